// Package fault marks the errors that are the caller's to correct.
package fault

import (
	"errors"
	"fmt"
)

// ErrInput matches, by errors.Is, every error caused by data or settings.
var ErrInput = errors.New("invalid input")

type inputError struct{ error }

func (inputError) Is(target error) bool { return target == ErrInput }
func (e inputError) Unwrap() error      { return e.error }

// Input formats an error that matches ErrInput.
func Input(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }
