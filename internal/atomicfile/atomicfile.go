// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"

	"github.com/tilegp/tilegp/internal/fault"
)

// File is a buffered file that takes its name when committed.
type File struct {
	*bufio.Writer
	path    string
	pending *renameio.PendingFile // nil for a device or a pipe, which is written directly
	target  io.Closer
}

// Create starts a file. Until Commit, whatever has that name is untouched.
func Create(path string) (*File, error) {
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		return nil, fault.Input("cannot write %s: it is a directory", path)
	}
	if err == nil && !info.Mode().IsRegular() {
		device, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return nil, fault.Input("cannot write %s: %w", path, cause(err))
		}
		return &File{Writer: bufio.NewWriter(device), path: path, target: device}, nil
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	pending, err := renameio.NewPendingFile(path,
		renameio.WithTempDir(filepath.Dir(path)), renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
	if err != nil {
		return nil, fault.Input("cannot write %s: %w", path, cause(err))
	}
	return &File{Writer: bufio.NewWriterSize(pending, 1<<16), path: path, pending: pending}, nil
}

// cause leaves out the name of the temporary file.
func cause(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}

// Commit flushes the file to disk and gives it its name. It reports the first
// error of any write.
func (f *File) Commit() error {
	defer f.Discard()
	err := f.Flush()
	if err == nil && f.pending != nil {
		err = f.pending.CloseAtomicallyReplace()
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", f.path, cause(err))
	}
	return nil
}

// Discard removes a file that is not committed.
func (f *File) Discard() {
	if f.pending != nil {
		_ = f.pending.Cleanup() // at worst a hidden temporary file stays
	} else {
		_ = f.target.Close()
	}
}

// Write replaces a file with data.
func Write(path string, data []byte) error {
	file, err := Create(path)
	if err != nil {
		return err
	}
	_, _ = file.Write(data) // Commit reports the error
	return file.Commit()
}

// Fill replaces a file with what a function writes, unless that fails.
func Fill(path string, write func(io.Writer) error) error {
	file, err := Create(path)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := write(file); err != nil {
		return err
	}
	return file.Commit()
}

// Check reports now what would stop Create later, so that no long run is wasted.
func Check(path string) error {
	if info, err := os.Stat(path); err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		return nil // opening a pipe would block, and closing it would end it
	}
	file, err := Create(path)
	if err == nil {
		file.Discard()
	}
	return err
}
