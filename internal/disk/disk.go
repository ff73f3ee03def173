// Package disk writes to files in a way that a test can make fail or hang, which
// on a real disk would need root.
package disk

import (
	"os"
	"path/filepath"
	"sync"
)

var faults sync.Map // a func() error for each folder

// Inject calls fault before each write to a file in the folder, until remove is
// called. An error from it is the write's.
func Inject(folder string, fault func() error) (remove func()) {
	folder = filepath.Clean(folder)
	faults.Store(folder, fault)
	return func() { faults.Delete(folder) }
}

// WriteAt writes all of data at an offset in the file.
func WriteAt(file *os.File, data []byte, offset int64) error {
	stored, _ := faults.Load(filepath.Dir(file.Name()))
	if fault, injected := stored.(func() error); injected {
		if err := fault(); err != nil {
			return err
		}
	}
	_, err := file.WriteAt(data, offset)
	return err
}
