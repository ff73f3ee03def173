package dataset

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/dataset/internal/npy"
	"github.com/tilegp/tilegp/internal/testkit"
)

// NumPy 1.24 saved the fixture from an aligned type, which has padding, with both orders of bytes.
func TestNumPyRecordsKeepTheirValues(t *testing.T) {
	data, err := Read(save(t, "x,y,z\n1,2,3\n"), Selection{})
	testkit.Must(t, err)
	sites, err := ReadSites("testdata/records.npy", data)
	testkit.Must(t, err)
	want := `[{x [0.30000000000000004 5e-324]} {y [0.10000000149011612 -2]}] [{z [-7 32767]} {it's "höhe" µ\ [9223372036854775809 0]} ` +
		`{土 [a,"é NA]} {b [#1 NA]} {wet [1 0]} {day [2021-03-14 NA]} {at [1969-12-31T23:59:59.25Z 2021-03-14]} {month [2021-03-01 1969-12-01]}]`
	if got := fmt.Sprint(sites.Coordinates, sites.Others); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func numPyFile(description, shape, records string) string {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': %s, }\n", description, shape)
	return fmt.Sprintf("%s\x01\x00%c\x00%s%s", npy.Magic, len(header), header, records)
}

func TestBadNumPyFilesAreNamed(t *testing.T) {
	const bytesOfXYZ = "[('x', '|u1'), ('y', '|u1'), ('z', '|S2')]"
	for want, file := range map[string]string{
		"named fields":        numPyFile("'<f8'", "(2, 3)", strings.Repeat("\x00", 48)),
		`field x: NumPy's`:    numPyFile("[('x', '|O')]", "(1,)", ""),
		"itself an array":     numPyFile("[('x', '<f8', (2,))]", "(1,)", ""),
		"header is damaged":   numPyFile("[('x', '<f8']", "(1,)", ""),
		"1 of its 9999999999": numPyFile(bytesOfXYZ, "(9999999999,)", "\x01\x02ab\x01"),
		"row 2, column z: th": numPyFile(bytesOfXYZ, "(2,)", "\x01\x02ZA\x03\x04NA"),
		"no rows":             numPyFile(bytesOfXYZ, "(0,)", ""),
		"version 4":           npy.Magic + "\x04\x00",
	} {
		_, err := Read(save(t, file), Selection{SitesOnly: true, Covariates: []string{"z"}})
		testkit.Refused(t, err, want)
	}
}

func FuzzNumPy(f *testing.F) {
	seed, err := os.ReadFile("testdata/records.npy")
	testkit.Must(f, err)
	f.Add(seed)
	f.Add([]byte(numPyFile("[('x', '<i2'), ('', '|V1')]", "(1,)", "abc")))
	f.Fuzz(func(t *testing.T, file []byte) {
		content := bytes.NewReader(file)
		header, err := npy.ReadHeader(content)
		if err != nil || len(header.Shape) != 1 {
			return
		}
		held := content.Len() / header.RecordSize()
		if err := numPyToCSV(bufio.NewWriter(io.Discard), content, header, nil); err != nil && held >= header.Shape[0] {
			t.Errorf("a whole file is refused: %v", err)
		}
	})
}
