package memory_test

import (
	"testing"

	"github.com/tilegp/tilegp/internal/memory"
)

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{
		"800MB": 800e6, "1.5g": 1.5e9, "16 GiB": 16 << 30, "4096": 4096, "2e9": 2e9, "": 0, "-1GB": 0, "0": 0, "lots": 0, "1e99": 0,
	} {
		if got, err := memory.Parse(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("Parse(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	for bytes, want := range map[int64]string{12: "12 B", 999_900: "1 MB", 1_234_000_000: "1.23 GB"} {
		if got := memory.Format(bytes); got != want {
			t.Errorf("Format(%d) = %q, want %q", bytes, got, want)
		}
	}
}
