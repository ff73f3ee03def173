package dataset

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"golang.org/x/text/encoding/unicode"

	"github.com/tilegp/tilegp/internal/testkit"
)

func save(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "table")
	testkit.Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func gzipped(text string) string {
	var buffer bytes.Buffer
	writer := gzip.NewWriter(&buffer)
	_, _ = writer.Write([]byte(text)) // a buffer takes any write
	_ = writer.Close()
	return buffer.String()
}

func numbersOf(t *testing.T, content string, selection Selection) string {
	t.Helper()
	table, err := Read(save(t, content), selection)
	testkit.Must(t, err)
	return fmt.Sprint(table.Coordinates[0].Values, table.Coordinates[1].Values, table.Value.Values, table.Geographic)
}

const clean = "lon,lat,sm\n10.5,-3.25,0.125\n11,4,2e-3\n-170.75,5.5,7\n"

func TestEveryFormGivesTheCleanTable(t *testing.T) {
	type row struct {
		Lat   float32  `parquet:"lat"`
		Lon   float64  `parquet:"lon"`
		Name  string   `parquet:"name"`
		Value *float64 `parquet:"sm,optional"`
	}
	var columnar bytes.Buffer
	testkit.Must(t, parquet.Write(&columnar, []row{{-3.25, 10.5, "a,\n\"b", new(0.125)}, {1, 1, "", nil}, {4, 11, "c", new(2e-3)}, {5.5, -170.75, "d", new(7.0)}}))
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	testkit.Must(t, err)
	for name, content := range map[string]string{
		"clean": clean, "BOM": "\ufeff" + clean, "UTF-16": wide, "gzip": gzipped(clean), "upper case": strings.ToUpper(clean),
		"Parquet": columnar.String(), "gzipped Parquet": gzipped(columnar.String()),
		"CRLF": strings.ReplaceAll(clean, "\n", "\r\n"), "CR": strings.ReplaceAll(clean, "\n", "\r"), "no last end": strings.TrimSpace(clean),
		"tabs": strings.ReplaceAll(clean, ",", "\t"), "spaces": strings.ReplaceAll(clean, ",", "   "),
		"decimal commas": strings.NewReplacer(",", ";", ".", ",").Replace(clean),
		"title":          "Soil survey, 2016\n# a comment\n\n" + clean, "empty rows": strings.ReplaceAll(clean, "\n", "\n,,\n\n"),
		"missing":      clean + "1,1,NA\n2,2,NaN\n3,3,\n4,4,-9999\n",
		"Windows-1252": strings.Replace(clean, "sm", "humidit\xe9", 1),
		"R":            "\"\",\"Latitude\",\"Longitude\",\"sm\"\n\"1\",-3.25,10.5,0.125\n\"2\",4,11,0.002\n\"3\",5.5,-170.75,7\n",
		"pandas":       ",sm,lon,lat,site\n0,0.125,10.5,-3.25,\"a, b\"\n1,0.002,11,4,c\n2,7,-170.75,5.5,d\n",
	} {
		if got := numbersOf(t, content, Selection{Missing: []string{"-9999"}}); got != "[10.5 11 -170.75] [-3.25 4 5.5] [0.125 0.002 7] true" {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestSeparateFilesGridsAndFilters(t *testing.T) {
	for _, c := range []struct {
		content   string
		selection Selection
		want      string
	}{
		{"1,2,3\n4,5,6\n", Selection{}, "[1 4] [2 5] [3 6] false"},
		{"1,2\n4,5\n7,8\n", Selection{ValuesFile: save(t, "3\nNA\n9\n")}, "[1 7] [2 8] [3 9] false"},
		{"NCOLS 2\nnrows 2\nxllcorner 10\nyllcenter 21\ncellsize 2\nNODATA_value -1\n5 -1\n7 8\n", Selection{}, "[11 11 13] [23 21 21] [5 7 8] false"},
		{clean, Selection{Box: []float64{170, 0, -160, 10}}, "[-170.75] [5.5] [7] true"},
		{clean, Selection{Box: []float64{180, 0, 200, 10}, Transform: "log", Sample: 5}, fmt.Sprint("[-170.75] [5.5] [", math.Log(7), "] true")},
	} {
		if got := numbersOf(t, c.content, c.selection); got != c.want {
			t.Errorf("%+v: got %s, want %s", c.selection, got, c.want)
		}
	}
	if table, err := Read(save(t, clean+"1,1,-9999\n"), Selection{Sample: 2}); err != nil || len(table.Lines) != 2 || !strings.Contains(fmt.Sprint(table.Notes), "--missing -9999") {
		t.Errorf("got %+v, %v", table, err)
	}
}

func TestBadAndAmbiguousFilesAreNamed(t *testing.T) {
	for content, phrase := range map[string]string{
		"": "empty", "x,y,z\n": "no rows", clean + "1,2,1.2.3\n": "line 5, column 3", clean + "1,2\n": "line 5 has 2 fields",
		"x,y,a,b\n1,2,3,4\n": "(a, b)", "a,b,c\n1,2,3\n": "--coords", "x\ty\tz\n1\t2\t1,234\n": "thousands",
		strings.Repeat("1", 2<<20): "1 MiB", gzipped(strings.Repeat("\n", maxRows+1)): "more rows", gzipped(clean)[:30]: "to its end",
		"PK\x03\x04\x00\x00x": "not a text table", "PAR1 and no more": "damaged", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3": "do not fill",
	} {
		_, err := Read(save(t, content), Selection{})
		testkit.Refused(t, err, "table: ", phrase)
	}
	_, err := Read(save(t, clean+"1,1,0\n"), Selection{Transform: "log"})
	testkit.Refused(t, err, "line 5", "no logarithm")
	_, err = Read(save(t, "1,2\n3,4\n"), Selection{ValuesFile: save(t, "1\n")})
	testkit.Refused(t, err, "one column of 2 values")
}

func TestSitesStreamInOrderWithTheirText(t *testing.T) {
	const rows = 400_000
	var text strings.Builder
	text.WriteString("name,latitude,longitude\r\n")
	for i := range rows {
		fmt.Fprintf(&text, "\"site\r\n%d\",%d,%d\r\n", i, i%90, i)
	}
	data, err := Read(save(t, clean), Selection{})
	testkit.Must(t, err)
	parts, seen := 0, 0
	for part, err := range SitesInParts(save(t, text.String()), data, 1000) {
		testkit.Must(t, err)
		for i, longitude := range part.Coordinates[0].Values {
			if longitude != float64(seen) || part.Others[0].Cells[i] != fmt.Sprint("site\n", seen) || part.Lines[i] != 2+2*seen {
				t.Fatalf("row %d came as %v, %q on line %d", seen, longitude, part.Others[0].Cells[i], part.Lines[i])
			}
			seen++
		}
		parts++
	}
	if parts < 2 || seen != rows {
		t.Errorf("%d rows in %d parts", seen, parts)
	}
}
