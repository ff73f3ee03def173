package dataset

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

func wantNote(t *testing.T, table *Table, phrase string) {
	t.Helper()
	if notes := strings.Join(table.Notes, "\n"); !strings.Contains(notes, phrase) || phrase == "" && notes != "" {
		t.Errorf("the notes are %q, want %q", notes, phrase)
	}
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	const want = "[1448.5 2.5] [1.234567e+06 12] [1234 7] false"
	for content, note := range map[string]string{
		"x,y,z\n\"1,448.5\",\"1,234,567\",\"1,234\"\n2.5,12,7\n":                                "",
		"x,y,z\n1448.5,\"12,34,567\",1234\n2.5,12,7\n":                                          "",
		"x;y;z\n1.448,5;1.234.567;1.234\n2,5;12;7\n":                                            "",
		"x;y;z\n1\u00a0448,5;1 234 567;1\u202f234\n2,5;12;7\n":                                  "",
		"x\ty\tz\n1'448.5\t1’234’567\t1234\n２．５\t12\t7\n":                                       "",
		"x\ty\tz\n1448.5\t1234567\t1,234\n2.5\t12\t7\n":                                         `line 2, column 3 (z): "1,234" is read with a thousands separator`,
		"x,y,z\nm,m,1\n1448.5,1234567,1234\n2.5,12,7\n":                                         "line 2 is taken as a row of units",
		"id,x,y,z\n,,,mg/kg\n,,,Avg\na,1448.5,1234567,1234\nb,2.5,12,7\n":                       "line 3 is taken as a row of units",
		"id,x,y,z\na,1448.5,1234567,1234\nb,2.5,12,7\nTotal,1451,1234579,1241\n":                "line 4 is taken as a row of totals",
		"kind,x,y,z\nmean,1448.5,1234567,1234\nmean,2.5,12,7\n":                                 "",
		"id,x,y,z\na,1448.5,1234567,1234\n#3,1,1,1\nb,2.5,12,7\n":                               "line 3 looks like a row of the table",
		"```csv\nx,y,z\n1448.5,1234567,1234\n2.5,12,7\n```\n":                                   "",
		"x,y,\"zinc\n(ppm)\"\n1448.5,1234567,1234\n2.5,12,7\n":                                  "",
		"2 holes\n3 1 1 1\nXlocation  m\nYlocation\tm\nZinc ppm\n1448.5 1234567 1234\n2.5 12 7": "",
	} {
		if got := numbersOf(t, content, Selection{}); got != want {
			t.Errorf("%q: got %s", content, got)
		}
		table, _ := Read(save(t, content), Selection{})
		wantNote(t, table, note)
	}
	series, err := Read(save(t, "1,2,\n3,4,\n"), Selection{})
	testkit.Must(t, err)
	wantNote(t, series, "column 3 is empty")
	if got := numbersOf(t, "x\ty\tz\n1\t2\t1,234\n", Selection{Decimal: "."}); got != "[1] [2] [1234] false" {
		t.Errorf("got %s", got)
	}
}

func TestRefusalsNameTheCauseAndAWayForward(t *testing.T) {
	for content, phrases := range map[string][]string{
		"x;y;z\n1.5;2.5;1,5\n":                      {"line 2, column 3", "decimal comma"},
		"x\ty\tz\n1.5\t2\t4.25\n2.5\t3\t4,862\n":    {"line 3, column 3", "--decimal"},
		"x;y;z\n10.865;47.901;4,86\n":               {"line 2, column 1", "--decimal"},
		"lon,lat,z\n10°30'E,47°N,1\n11°E,48°N,2\n":  {"decimal degrees"},
		"x,y,z\n1,2,oops\n3,4,5\n5,6,7\n":           {"line 2, column 3", "--missing"},
		"x,y,z\n1,2,(0.5)\n3,4,5\n":                 {"leading minus"},
		`{"type": "FeatureCollection"}`:             {"no features"},
		"PK\x03\x04\x14\x00[Content_Types].xml\x00": {"xlsx", "CSV"},
		"SQLite format 3\x00":                       {"GeoPackage", "ogr2ogr"},
		"\x00\x00\x27\x0a\x00":                      {"shapefile"},
	} {
		_, err := Read(save(t, content), Selection{})
		testkit.Refused(t, err, phrases...)
	}
	_, err := Read("testdata/survey.csv", Selection{Value: "zinc", Attributes: []string{"soil"}})
	testkit.Refused(t, err, "soil", "only --covariates takes classes")
	_, err = Read("testdata/survey.csv", Selection{Value: "zinc", Covariates: []string{"date"}})
	testkit.Refused(t, err, "is a date", "days since")
}

func TestStraySitesAndOutliersAreNamed(t *testing.T) {
	stray, err := Read("testdata/stray.csv", Selection{})
	testkit.Must(t, err)
	wantNote(t, stray, "line 152: the site (0, 0)")
	if extent := stray.Extent(); extent[2]-extent[0] > 5000 || extent[3]-extent[1] > 5000 {
		t.Errorf("the extent %v spans the stray site", extent)
	}
	outlier, err := Read("testdata/outlier.csv", Selection{})
	testkit.Must(t, err)
	wantNote(t, outlier, "line 72: z is 431.88")
}

func TestOrdinaryDataDrawNoWarning(t *testing.T) {
	random := testkit.Random(1)
	for _, value := range []func() float64{
		random.NormFloat64, random.ExpFloat64,
		func() float64 { return math.Exp(random.NormFloat64()) },
		func() float64 { return max(0, random.ExpFloat64()-3.5) }, // rain: mostly none
	} {
		for _, rows := range []int{100, 20_000} {
			text := []byte("lon,lat,z\n")
			for range rows { // across the date line
				text = fmt.Appendln(text, fmt.Sprint(nearestTurn(172+10*random.Float64()), ",", -40+2*random.NormFloat64(), ",", value()))
			}
			table, err := Read(save(t, string(text)), Selection{})
			testkit.Must(t, err)
			wantNote(t, table, "")
		}
	}
}

func TestSitesWithoutAHeaderFollowTheData(t *testing.T) {
	data, err := Read("testdata/latlon.csv", Selection{})
	testkit.Must(t, err)
	for content, note := range map[string]string{
		"48,8\n":           "column 2 is longitude",
		"8,48,1\n":         "column 1 is longitude",
		"lon,lat\n8,48\n":  "",
		"lon,lat\n-352,48": "",
	} {
		sites, err := ReadSites(save(t, content), data)
		testkit.Must(t, err)
		if longitude := sites.Coordinates[0].Values[0]; nearestTurn(longitude) != 8 {
			t.Errorf("%q: the longitude is %v", content, longitude)
		}
		wantNote(t, sites, note)
	}
	sites, err := ReadSites("testdata/swapped-sites.csv", data)
	testkit.Must(t, err)
	wantNote(t, sites, "if lon and lat were swapped")

	square, err := Read(save(t, "y,x,z\n0,0,1\n1,1,2\n"), Selection{})
	testkit.Must(t, err)
	_, err = ReadSites(save(t, "0.2,0.7\n"), square)
	testkit.Refused(t, err, "add a header")
}

func TestWrittenTablesComeBack(t *testing.T) {
	for name, start := range map[string]string{"a.csv": "x,y,", "a.TSV": "x\ty\t", "a.csv.gz": "\x1f\x8b"} {
		path := filepath.Join(t.TempDir(), name)
		columns := []Column{{"x", []float64{1.234, 2}}, {"y", []float64{3, 4}}, {`depth "A", m`, []float64{0.1, 1e-300}}}
		w, err := Create(path)
		testkit.Must(t, err)
		testkit.Must(t, w.Write(columns, nil))
		testkit.Must(t, w.Commit())
		table, err := Read(path, Selection{})
		testkit.Must(t, err)
		content, _ := os.ReadFile(path)
		if got := []Column{table.Coordinates[0], table.Coordinates[1], table.Value}; fmt.Sprint(got) != fmt.Sprint(columns) || !strings.HasPrefix(string(content), start) {
			t.Errorf("%s: got %v from %q", name, got, content)
		}
	}
}
