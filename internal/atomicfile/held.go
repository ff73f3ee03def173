package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"github.com/tilegp/tilegp/internal/fault"
)

// Held is a file that one process at a time reads and replaces. The lock is the
// kernel's, on the file itself, so it ends with the process and leaves nothing behind.
type Held struct {
	// Unguarded says why the file has no lock, on a file system that offers none.
	Unguarded error

	path    string
	locked  *os.File // nil for a device or a pipe
	created bool     // by Hold, and still empty
}

// Hold locks a file and returns its content. It creates a missing one, empty.
func Hold(path string) (*Held, []byte, error) {
	if err := Check(path); err != nil {
		return nil, nil, err
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return &Held{path: path}, nil, nil
	}
	for {
		h, err := lock(path)
		if err != nil {
			return nil, nil, err
		}
		// The holder may have replaced or removed the file just before it let go.
		if !h.current() {
			_ = h.locked.Close() // nothing was written
			continue
		}
		data, err := io.ReadAll(h.locked)
		if err != nil {
			h.Release()
			return nil, nil, fault.Input("cannot read %s: %w", path, cause(err))
		}
		return h, data, nil
	}
}

func lock(path string) (h *Held, err error) {
	_, err = os.Stat(path)
	h = &Held{path: path, created: errors.Is(err, fs.ErrNotExist)}
	// NFS locks only a file that is open for writing.
	if h.locked, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666); errors.Is(err, fs.ErrPermission) {
		h.locked, err = os.Open(path)
	}
	if err != nil {
		return nil, fault.Input("cannot open %s: %w", path, cause(err))
	}
	h.Unguarded = unix.Flock(int(h.locked.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(h.Unguarded, unix.EWOULDBLOCK) {
		_ = h.locked.Close() // nothing was written
		return nil, fault.Input("%s is in use by another run of tilegp: wait for that to end, or name another file", path)
	}
	return h, nil
}

// current reports whether the locked file still has the name.
func (h *Held) current() bool {
	own, errOwn := h.locked.Stat()
	named, errNamed := os.Stat(h.path)
	return errOwn != nil || errNamed == nil && os.SameFile(own, named)
}

// Write replaces the file with data. The new one is locked before it takes the name.
func (h *Held) Write(data []byte) error {
	file, err := Create(h.path)
	if err != nil {
		return err
	}
	defer file.Discard()
	_, _ = file.Write(data) // Commit reports the error
	if file.pending == nil {
		return file.Commit()
	}
	next, err := os.OpenFile(file.pending.Name(), os.O_RDWR, 0)
	if errors.Is(err, fs.ErrPermission) {
		next, err = os.Open(file.pending.Name())
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", h.path, cause(err))
	}
	_ = unix.Flock(int(next.Fd()), unix.LOCK_EX|unix.LOCK_NB) // it fails only where Unguarded has said so
	if err = file.Commit(); err == nil {
		h.locked, next, h.created = next, h.locked, false
	}
	_ = next.Close() // nothing was written through it
	return err
}

// Release ends the hold, and removes a file that Hold created if nothing was written.
func (h *Held) Release() {
	if h.locked == nil {
		return
	}
	if info, err := os.Lstat(h.path); h.created && err == nil && info.Mode().IsRegular() && info.Size() == 0 {
		_ = os.Remove(h.path) // an empty file does no harm
	}
	_ = h.locked.Close() // nothing was written through it
	h.locked = nil
}
