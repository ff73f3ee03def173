package dataset

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

func fileOf(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "table.csv")
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestDatesAreDaysSince1970(t *testing.T) {
	for text, want := range map[string]float64{
		"1970-01-02": 1, "1969-12-31": -1, "2021-03-14": 18700, "2021/03/14": 18700, "2020-02-29T06:00": 18321.25, "2021-03-14 6:00:00": 18700.25,
		"2021-03-14T00:00:43.2Z": 18700.0005, "2021-03-14 12:00:00 UTC": 18700.5, "2021-03-14T06:00+06": 18700, "2021-03-14T00:00:00-01:30": 18700.0625,
	} {
		got, ok := parseDate(text)
		if !ok {
			t.Errorf("%s is no date", text)
		}
		testkit.Near(t, text, got, want, 1e-11)
	}
	for _, text := range []string{"2021-02-29", "2021-13-01", "2021-03-14T25:00", "14/03/2021", "2021-03-14 CET", "2021-03-14T"} {
		if _, ok := parseDate(text); ok {
			t.Errorf("%s is taken as a date", text)
		}
	}
}

func TestACoordinateOfDatesKeepsItsSpellingAndMixesWithNothing(t *testing.T) {
	selection := Selection{Coordinates: []string{"x", "y", "day"}, Missing: []string{"18700"}}
	data, err := Read(fileOf(t, "x,y,day,z\n0,0,2021-03-14,1\n1,0,NA,2\n0,1,2021-03-15T12:00Z,3\n"), selection)
	testkit.Must(t, err)
	if got := data.Coordinates[2].Values; !slices.Equal(got, []float64{18700, 18701.5}) || data.Dates["day"][18701.5] != "2021-03-15T12:00Z" {
		t.Errorf("got %v, spelled %v", got, data.Dates)
	}
	_, err = ReadSites(fileOf(t, "x,y,day\n0,0,2\n"), data)
	testkit.Refused(t, err, "day holds dates in only one")
	for cell, phrase := range map[string]string{"3": "is a number", "2021-02-30": "no date of the calendar"} {
		_, err = Read(fileOf(t, "x,y,day,z\n0,0,2021-03-14,1\n1,0,"+cell+",2\n"), selection)
		testkit.Refused(t, err, "line 3", phrase)
	}
	_, err = Read(fileOf(t, "x,y,day,z\n0,0,01/02/2021,1\n1,0,02/02/2021,2\n"), selection)
	testkit.Refused(t, err, "line 2", "ISO 8601")
}
