// Package memory finds how much memory the process may use, and reads and writes sizes.
package memory

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/tilegp/tilegp/internal/fault"
)

// assumed stands in for a machine that does not tell its size.
const assumed = 8 << 30

// Available returns the bytes that tiles may take: nine tenths of the machine's
// memory, or of its control group's limit if that is lower.
func Available() int64 {
	limit, err := memlimit.FromSystem()
	if err != nil || limit == 0 {
		limit = assumed
	}
	if group, err := memlimit.FromCgroup(); err == nil && group > 0 {
		limit = min(limit, group)
	}
	return int64(limit / 10 * 9)
}

const prefixes = "kMGTP"

// Format writes a size in decimal units.
func Format(bytes int64) string {
	size, unit := float64(bytes), ""
	for i := 0; size >= 999.5 && i < len(prefixes); i++ {
		size, unit = size/1000, prefixes[i:i+1]
	}
	return fmt.Sprintf("%.3g %sB", size, unit)
}

var sizePattern = regexp.MustCompile(`^([0-9.]+(?:E[0-9]+)?) *(?:([KMGTP])(I?))?B?$`)

// Parse reads a positive size such as 800MB, 1.5G or 16GiB.
func Parse(text string) (int64, error) {
	if match := sizePattern.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text))); match != nil {
		size, err := strconv.ParseFloat(match[1], 64)
		base := 1000.0
		if match[3] != "" {
			base = 1024
		}
		if match[2] != "" {
			for range strings.Index(strings.ToUpper(prefixes), match[2]) + 1 {
				size *= base
			}
		}
		if err == nil && size >= 1 && size < 1<<62 {
			return int64(size), nil
		}
	}
	return 0, fault.Input("%q is not a size: write it like 800MB or 16GiB", text)
}
