package dataset

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/testkit"
)

func withClasses(cells ...string) string {
	text := "x,y,z,c\n"
	for i, cell := range cells {
		text += fmt.Sprintf("%d,0,1,%s\n", i, quote(cell))
	}
	return text
}

var (
	textClasses     = Selection{Value: "z", Covariates: []string{"c"}}
	declaredClasses = Selection{Covariates: []string{"c"}, Categorical: []string{"C"}, Missing: []string{"-9"}}
)

func TestClassesBecomeIndicators(t *testing.T) {
	for _, c := range []struct {
		cells     string
		selection Selection
		want      string
	}{
		{"sand|clay|NA|none|clay", textClasses, "[{c=none [0 0 1 0]} {c=sand [1 0 0 0]}]"},
		{"e\u0301|a|\u00e9", textClasses, "[{c=é [1 0 1]}]"},
		{"TRUE|FALSE|TRUE", textClasses, "[{c=TRUE [1 0 1]}]"},
		{"10|9|-9.0|2.0|02|None", declaredClasses, "[{c=9 [0 1 0 0]} {c=10 [1 0 0 0]}]"},
		{"-0|0|1", declaredClasses, "[{c=1 [0 0 1]}]"},
		{"2021-03-14|2021-03-15|2021-03-15", declaredClasses, "[{c=2021-03-15 [0 1 1]}]"},
		{"a|b\tc|a", textClasses, `[{c="b\tc" [0 1 0]}]`},
	} {
		table, err := Read(save(t, withClasses(strings.Split(c.cells, "|")...)), c.selection)
		testkit.Must(t, err)
		wantText(t, table.Covariates, c.want)
	}
	for cells, phrase := range map[string]string{
		"a|a|a": "one class", "1 m|2 m|3 m": "too many", "1|2|oops": "not a finite number", "2021-03-14|2021-03-15": "is a date",
	} {
		_, err := Read(save(t, withClasses(strings.Split(cells, "|")...)), textClasses)
		testkit.Refused(t, err, phrase)
	}
	_, err := Read(save(t, withClasses("1", "2", "2")), Selection{Covariates: []string{"c"}, Categorical: []string{"k"}})
	testkit.Refused(t, err, `no column "k"`)
	mixed, err := Read(save(t, withClasses("<0.5", "<0.5", "1.2")), textClasses)
	testkit.Must(t, err)
	wantNote(t, mixed, "both numbers and text")
	alike, err := Read(save(t, withClasses("clay", "clay", "Clay.")), textClasses)
	testkit.Must(t, err)
	wantNote(t, alike, `"Clay." and "clay"`)
}

func TestSitesTakeTheDatasClasses(t *testing.T) {
	label := rapid.SampledFrom([]string{"1", "01", "2", "10", "a", "B", "a,b", `"q"`, "=1+1", "none", "é"})
	testkit.Check(t, func(r *rapid.T) {
		cells := append(rapid.SliceOfN(label, 1, 12).Draw(r, "cells"), "x", "x", "y")
		data, err := Read(save(t, withClasses(cells...)), declaredClasses)
		testkit.Must(r, err)
		classes, row := slices.Compact(slices.Sorted(slices.Values(cells))), rapid.IntRange(0, len(cells)-1).Draw(r, "row")
		sites, err := ReadSites(save(t, withClasses(cells[row])), data)
		testkit.Must(r, err)
		for i, class := range classes[1:] {
			want := 0.0
			if class == cells[row] {
				want = 1
			}
			testkit.Near(r, "the data's indicator", data.Covariates[i].Values[row], want, 0)
			testkit.Near(r, "the site's indicator", sites.Covariates[i].Values[0], want, 0)
		}
	})
}

func TestAnUnseenClassIsRefused(t *testing.T) {
	data, err := Read(save(t, withClasses("1", "2", "2")), declaredClasses)
	testkit.Must(t, err)
	_, err = ReadSites(save(t, withClasses("2.0", "3")), data)
	testkit.Refused(t, err, "line 3", `class "3"`, "unseen")

	selection := sampling(save(t, sixCells))
	selection.Categorical = []string{"r"}
	data, err = Read(save(t, "x,y,z\n10.5,41.5,5\n11.5,41.5,6\n11.5,40.5,7\n"), selection)
	testkit.Must(t, err)
	sites, _, err := data.SitesAt([][]float64{{10.5, 11.5}, {40.5, 40.5}})
	testkit.Must(t, err)
	wantText(t, sites.Covariates, "[{r=2 [1 0]}]")
	_, _, err = data.SitesAt([][]float64{{12.5}, {41.5}})
	testkit.Refused(t, err, "(12.5, 41.5)", `class "3"`, "unseen")
}
