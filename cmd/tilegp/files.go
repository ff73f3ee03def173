package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
)

// checkOutputs refuses, before any work, files that cannot be written or that
// would replace an input or each other.
func checkOutputs(inputs []string, outputs ...string) error {
	earlier := slices.Clone(inputs)
	for _, path := range outputs {
		if path == "" || path == "-" {
			continue
		}
		for _, other := range earlier {
			if sameFile(path, other) {
				return fault.Input("writing %s would overwrite %s: choose another name", path, other)
			}
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
		earlier = append(earlier, path)
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA != nil || errB != nil {
		return filepath.Clean(a) == filepath.Clean(b)
	}
	return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
}

// writeOutput fills a file whole or not at all, or standard output for "-".
func writeOutput(path string, write func(io.Writer) error) error {
	if path == "-" {
		return write(os.Stdout)
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := write(file); err != nil {
		return err
	}
	return file.Commit()
}
