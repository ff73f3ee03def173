package dataset

import (
	"bytes"
	"math"
	"testing"
)

// FuzzTable checks that any text is refused or gives whole columns of finite
// numbers, as data and as sites.
func FuzzTable(f *testing.F) {
	for _, seed := range []string{
		clean, "1 2 3\n4 5 6\n", "# x;y;z\n1,5;2;1.234,5\n", "title\n3\nx\ny\nz\n1 2 3\n", "x,y,z\nm,m,-\n1,2,\"1,234\"\nTotal,1,2\n",
		"\"\",\"lat\",\"lon\",\"a \"\"b\"\"\nc\"\n\"1\",1,2,NA\n2,3,4,5\n", "x y z\n1 1 2 3\n2 4 5 6\n", "a,y,a\n1,0,0\n7,1,1\n",
	} {
		f.Add([]byte(seed))
	}
	data := &Table{
		Coordinates: []Column{{"x", []float64{0, 1}}, {"y", []float64{5, 6}}}, Value: Column{Name: "z"},
		origin: origin{header: true, width: 3, coordinates: []int{2, 1}},
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if table, err := (&source{format: Text, text: bytes.NewReader(text)}).readTable(Selection{}); err == nil {
			checkColumns(t, table, append(table.Coordinates, table.Value))
		}
		classes := Selection{Covariates: []string{"1", "3"}, Categorical: []string{"3"}, Coordinates: []string{"2"}, SitesOnly: true}
		if table, err := (&source{format: Text, text: bytes.NewReader(text), selection: classes}).readTable(classes); err == nil {
			checkColumns(t, table, table.Covariates)
		}
		_ = newSiteReader(data).eachPart(&source{format: Text, text: bytes.NewReader(text), selection: data.siteSelection()}, 1, func(sites *Table) bool {
			checkColumns(t, sites, sites.Coordinates)
			return true
		})
	})
}

func checkColumns(t *testing.T, table *Table, columns []Column) {
	for _, column := range columns {
		if len(column.Values) != len(table.Lines) || len(table.Lines) == 0 {
			t.Fatalf("%s has %d values on %d lines", column.Name, len(column.Values), len(table.Lines))
		}
		for _, value := range column.Values {
			if math.IsNaN(value) || math.IsInf(value, 0) {
				t.Fatalf("%s holds %v", column.Name, value)
			}
		}
	}
}
