package dataset

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

func writeSites(t *testing.T, name string, frame Frame) string {
	path := filepath.Join(t.TempDir(), name)
	w, err := CreateSites(path, frame)
	testkit.Must(t, err)
	for _, part := range [][2]float64{{1, 0.1}, {2, math.NaN()}, {3, 1.0 / 3}} {
		numbers := []Column{{"x", []float64{1000 * part[0]}}, {"y", []float64{5e6}}, {"when", []float64{18700}}, {"mean", part[1:]}}
		testkit.Must(t, w.WriteWithDates(numbers, []TextColumn{{"mean", []string{"007"}}, {"=a/b", []string{"=é"}}}, map[string]Dates{"when": {18700: "2021/03/14"}}))
	}
	testkit.Must(t, w.Commit())
	return path
}

func TestEveryFormatOfSitesReadsBack(t *testing.T) {
	for _, name := range []string{"sites.csv.gz", "sites.parquet", "sites.nc"} {
		t.Run(name, func(t *testing.T) {
			if name == "sites.nc" {
				needGDAL(t)
			}
			table, err := Read(writeSites(t, name, Frame{Coordinates: 3, CRS: "EPSG:32633"}), Selection{Value: "mean"})
			testkit.Must(t, err)
			if got, want := fmt.Sprint(table.Coordinates, table.Value.Values), fmt.Sprint([]Column{{"x", []float64{1000, 3000}}, {"y", []float64{5e6, 5e6}}}, []float64{0.1, 1.0 / 3}); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
			if name != "sites.csv.gz" && table.CRS != "EPSG:32633" {
				t.Errorf("the CRS is %q", table.CRS)
			}
		})
	}
}

func TestLabelsStayText(t *testing.T) {
	text, err := os.ReadFile(writeSites(t, "sites.csv", Frame{Coordinates: 3}))
	testkit.Must(t, err)
	const want = "x,y,when,mean,input_mean,'=a/b\n1000,5e+06,2021/03/14,0.1,007,'=é\n2000,5e+06,2021/03/14,,007,'=é\n3000,5e+06,2021/03/14,0.3333333333333333,007,'=é\n"
	if string(text) != want {
		t.Errorf("got %q", text)
	}
	data, err := Read(save(t, "x,y,z\n0,0,1\n"), Selection{})
	testkit.Must(t, err)
	sites, err := ReadSites(writeSites(t, "sites.parquet", Frame{Coordinates: 3}), data)
	testkit.Must(t, err)
	if got := fmt.Sprint(sites.Others[0], sites.Others[2:]); got != "{when [2021/03/14 2021/03/14 2021/03/14]} [{input_mean [007 007 007]} {=a/b [=é =é =é]}]" {
		t.Errorf("got %s", got)
	}
}
