package atomicfile

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

func TestAFileChangesOnlyWhenCommitted(t *testing.T) {
	directory := t.TempDir()
	path := filepath.Join(directory, "result")
	testkit.Must(t, Write(path, []byte("old")))
	for _, want := range []string{"old", "new"} {
		file, err := Create(path)
		testkit.Must(t, err)
		_, err = file.WriteString("new")
		testkit.Must(t, err)
		if want == "new" {
			testkit.Must(t, file.Commit())
		}
		file.Discard()
		got, _ := os.ReadFile(path)
		if entries, _ := os.ReadDir(directory); string(got) != want || len(entries) != 1 {
			t.Errorf("the file holds %q among %d entries, want %q alone", got, len(entries), want)
		}
	}
}
