package linalg

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// Path is a set of kernels for one instruction set.
type Path string

// The code paths. Portable runs everywhere.
const (
	AVX512Zen Path = "avx512-zen" // AVX512, with the vector adders of AMD's cores put to use in packed products
	AVX512    Path = "avx512"
	AVX2      Path = "avx2"
	NEON      Path = "neon"
	Portable  Path = "portable"
)

// PathVariable names the environment variable that forces a path.
const PathVariable = "TILEGP_KERNELS"

// registerBlock is the largest block of C that a micro-kernel computes.
type registerBlock struct {
	path       Path
	lanes      int // values in a vector; 1 on the portable path
	rows, cols int
	adders     bool // the vector adders work beside the multipliers
}

var registerBlocks = map[Path]registerBlock{
	AVX512Zen: {AVX512Zen, 8, 24, 8, true},
	AVX512:    {AVX512, 8, 24, 8, false},
	AVX2:      {AVX2, 4, 12, 4, false},
	NEON:      {NEON, 2, 8, 4, false},
	Portable:  {Portable, 1, 4, 2, false},
}

var (
	active    = registerBlocks[Paths()[0]]
	errForced error
)

func init() {
	if name := os.Getenv(PathVariable); name != "" {
		if err := Use(Path(name)); err != nil {
			errForced = fmt.Errorf("%s: %w", PathVariable, err)
		}
	}
}

// Active returns the path in use, and an error if the environment asks for one
// that this processor lacks.
func Active() (Path, error) { return active.path, errForced }

// Use switches the process to a path. No kernel may be running.
func Use(path Path) error {
	if !slices.Contains(Paths(), path) {
		var names []string
		for _, known := range Paths() {
			names = append(names, string(known))
		}
		return fmt.Errorf("kernels %q are not available; this processor runs %s", path, strings.Join(names, ", "))
	}
	active, errForced = registerBlocks[path], nil
	return nil
}

// vectorPart returns how many of n values the vector kernels take.
func vectorPart(n int) int {
	if active.lanes == 1 {
		return 0
	}
	return n &^ 7
}
