// Package fault holds the kinds of error that several packages raise and tell apart.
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

// SingularError says that a covariance matrix is not positive definite to
// working precision: the site with this index adds nothing to those before it.
type SingularError struct{ Site int }

func (e SingularError) Error() string {
	return fmt.Sprintf("the covariance matrix is not positive definite at site %d", e.Site)
}
