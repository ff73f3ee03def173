package dataset

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/tilegp/tilegp/internal/testkit"
)

func feature(geometry, properties string) string {
	return fmt.Sprintf(`{"properties": {%s}, "type": "Feature", "id": 7, "geometry": %s}`, properties, geometry)
}

func point(coordinates string) string {
	return `{"type": "Point", "coordinates": [` + coordinates + `]}`
}

func collection(members string, features ...string) string {
	return `{"type": "FeatureCollection", "features": [` + strings.Join(features, ",\n") + `]` + members + `}`
}

var threePoints = []string{
	feature(point("10.5, -3.25, 0"), `"name": "a,\n\"b", "sm": 0.125, "lon": 1`),
	feature("null", `"sm": 1`),
	feature(point("1, 1"), `"sm": null, "tags": {"a": [1]}`),
	feature(`{"type": "MultiPoint", "coordinates": [[11, 4]]}`, `"sm": 2e-3, "name": "c"`),
	feature(point("-170.75, 5.5"), `"sm": "7"`),
}

func TestGeoJSONGivesTheCleanTable(t *testing.T) {
	whole := collection("", threePoints...)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(whole)
	for _, content := range []string{whole, "\ufeff" + whole, wide, gzipped(whole), "\x1e" + strings.Join(threePoints, "\n\x1e")} {
		wantText(t, numbersOf(t, content, Selection{}), numbersOf(t, clean, Selection{}))
	}
	data, err := Read(save(t, whole), Selection{Decimal: ","})
	testkit.Must(t, err)
	wantText(t, data.CRS, "EPSG:4326")
	sites, err := ReadSites(save(t, collection("", threePoints[0])), data)
	testkit.Must(t, err)
	wantText(t, sites.Others, "[{name [a,\n\"b]} {sm [0.125]} {input_lon [1]}]")
	_, err = ReadSites(save(t, whole), data)
	testkit.Refused(t, err, "feature 2", "lon is missing")
}

func TestGeoJSONInAProjection(t *testing.T) {
	site := feature(point("5e5, 4e6, 12"), `"v": 1, "east": 3, "north": 4`)
	const utm = `, "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}`
	for _, c := range []struct {
		members   string
		selection Selection
		want      string
	}{
		{utm, Selection{Value: "z"}, "[{x [500000]} {y [4e+06]}] [12]EPSG:32633"},
		{"", Selection{Value: "v", CRS: "32632"}, "[{x [500000]} {y [4e+06]}] [1]EPSG:32632"},
		{utm, Selection{Value: "v", Coordinates: []string{"east", "north"}}, "[{east [3]} {north [4]}] [1]"},
	} {
		table, err := Read(save(t, collection(c.members, site)), c.selection)
		testkit.Must(t, err)
		wantText(t, fmt.Sprint(table.Coordinates, table.Value.Values, table.CRS), c.want)
	}
}

func TestGeoJSONRefusals(t *testing.T) {
	whole := collection("", threePoints...)
	for content, phrase := range map[string]string{
		whole[:len(whole)-2]: "damaged",
		collection("", feature(`{"type": "Polygon", "coordinates": []}`, "")):                    `feature 1 is a "Polygon"`,
		collection("", feature(`{"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]}`, "")):   "has 2 points",
		collection("", threePoints[0], feature(point("1"), "")):                                  "feature 2 has coordinates",
		collection(`, "crs": {"type": "link", "properties": {"href": "a.wkt"}}`, threePoints[0]): "--crs",
	} {
		_, err := Read(save(t, content), Selection{})
		testkit.Refused(t, err, phrase)
	}
}

func TestPointsThroughGDAL(t *testing.T) {
	needGDAL(t)
	t.Parallel()
	// These are the equator on the central meridian of UTM zone 33, and a site with every digit.
	source := save(t, collection("", feature(point("15, 0"), `"v": 0.1, "soil": "é"`), feature(point("15.123456789012344, 1"), `"v": 0.3333333333333333, "soil": "b"`)))
	const layer = `a -sql <b> & 'c' (d)`
	gpkg := converted(t, "ogr2ogr", ".gpkg", source, "-nln", layer)
	data, err := Read(gpkg, Selection{})
	testkit.Must(t, err)
	wantText(t, fmt.Sprint(data.Coordinates, data.Value, data.CRS), "[{lon [15 15.123456789012344]} {lat [0 1]}] {v [0.1 0.3333333333333333]}EPSG:4326")

	shapefile := converted(t, "ogr2ogr -t_srs EPSG:32633", ".shp", source)
	projected, err := Read(shapefile, Selection{})
	testkit.Must(t, err)
	wantText(t, projected.CRS, "EPSG:32633")
	sites, err := ReadSites(gpkg, projected)
	testkit.Must(t, err)
	testkit.Near(t, "the easting", sites.Coordinates[0].Values[0], 500_000, 1e-6)
	wantText(t, fmt.Sprint(sites.Coordinates[0].Name, sites.Others[0], sites.Others[3]), "x{lon [15 15.123456789012344]} {soil [é b]}")

	eastward, err := Read(save(t, "lon,lat,v\n200,0,1\n350,1,2\n"), Selection{})
	testkit.Must(t, err)
	sites, err = ReadSites(shapefile, eastward)
	testkit.Must(t, err)
	testkit.Near(t, "the longitude", sites.Coordinates[0].Values[0], 375, 1e-9)

	projected.CRS = ""
	_, err = ReadSites(source, projected)
	testkit.Refused(t, err, "not of the data's kind", "--crs")

	testkit.Must(t, exec.Command("ogr2ogr", "-update", gpkg, shapefile, "-nln", "utm").Run())
	_, err = Read(gpkg, Selection{})
	testkit.Refused(t, err, "several layers", layer)
	data, err = Read(gpkg+":utm", Selection{})
	testkit.Must(t, err)
	wantText(t, data.CRS, "EPSG:32633")

	testkit.Must(t, os.Truncate(shapefile, 140))
	_, err = Read(shapefile, Selection{})
	testkit.Refused(t, err, "damaged")
}

func TestWorkbooks(t *testing.T) {
	book := excelize.NewFile()
	defer book.Close()
	put := func(sheet, cell string, values ...any) { testkit.Must(t, book.SetSheetRow(sheet, cell, &values)) }
	for _, name := range []string{"survey", "later"} {
		_, err := book.NewSheet(name)
		testkit.Must(t, err)
	}
	put("Sheet1", "A1", "Read me")
	put("survey", "B2", "A title")
	put("survey", "B4", "x", "y", "zinc\n(ppm)", "day")
	put("survey", "B5", 1.234, 2, 0.123456789, time.Date(1970, 1, 3, 0, 0, 0, 0, time.UTC), nil, "a remark")
	put("survey", "B7", 3, 4, "5.5", time.Date(1970, 1, 3, 12, 0, 0, 0, time.UTC))
	put("survey", "B8", "Total", nil, 6)
	put("later", "A1", "x", "y", "z")
	put("later", "A2", 1, 2, 3)
	put("later", "A3", 1, 2, "#DIV/0!")
	put("later", "A4", 1, 2, 3)
	percent, err := book.NewStyle(&excelize.Style{NumFmt: 9})
	testkit.Must(t, err)
	testkit.Must(t, book.SetCellStyle("survey", "D5", "D5", percent))
	content, err := book.WriteToBuffer()
	testkit.Must(t, err)
	path := save(t, content.String())

	table, err := Read(path, Selection{Coordinates: []string{"x", "y", "day"}})
	testkit.Must(t, err)
	wantText(t, fmt.Sprint(table.Coordinates, table.Value, table.Lines, table.Dates),
		"[{x [1.234 3]} {y [2 4]} {day [2 2.5]}] {zinc (ppm) [0.123456789 5.5]} [5 7] map[day:map[2:1970-01-03 2.5:1970-01-03T12:00:00]]")
	wantNote(t, table, `the sheet "survey" is read, and not "later"`)
	_, err = Read(path+":later", Selection{})
	testkit.Refused(t, err, "row 3, column z", "#DIV/0!")
	_, err = Read(path+":absent", Selection{})
	testkit.Refused(t, err, "no sheet", "survey")
	damaged := content.Bytes()
	damaged[len(damaged)/2] ^= 0xff
	_, err = Read(save(t, string(damaged)), Selection{})
	testkit.Refused(t, err, "damaged")
}

// FuzzPoints checks that any GeoJSON or workbook is refused or gives whole columns of finite numbers.
func FuzzPoints(f *testing.F) {
	book, err := os.ReadFile("testdata/points.xlsx")
	testkit.Must(f, err)
	for _, seed := range []string{collection("", threePoints...), threePoints[0], string(book)} {
		f.Add(seed)
	}
	f.Setenv("PATH", "") // so that no input reaches GDAL
	f.Fuzz(func(t *testing.T, content string) {
		if table, err := Read(save(t, content), Selection{}); err == nil {
			checkColumns(t, table, append(table.Coordinates, table.Value))
		}
	})
}
