package transport

import (
	"errors"

	"github.com/tilegp/tilegp/internal/fault"
)

// ErrAccess is cluster.ErrAccess.
var ErrAccess = errors.New("the cluster cannot be used")

type accessError struct{ error }

func (accessError) Is(target error) bool { return target == ErrAccess }
func (e accessError) Unwrap() error      { return e.error }

// AccessError returns err, with its message and its kinds, as one that also matches [ErrAccess].
func AccessError(err error) error {
	if err == nil {
		return nil
	}
	return accessError{err}
}

// badAccess formats an error in the settings by which a broker is reached.
func badAccess(format string, args ...any) error { return AccessError(fault.Input(format, args...)) }
