package features

import (
	"cmp"
	"errors"
	"fmt"
	"html"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// GDAL meets the files under plain names in a folder of their own, and a layer's
// name only as text in a virtual file, so that it can take neither for anything else.

// ReadShapefile reads a .shp file, with the files of its name beside it.
func (k Kind) ReadShapefile(path string) (*Layer, error) {
	stem, parts := strings.TrimSuffix(path, filepath.Ext(path)), map[string]string{}
	for _, extension := range []string{".shp", ".shx", ".dbf", ".prj", ".cpg"} {
		for _, name := range []string{stem + strings.ToUpper(extension), stem + extension} {
			if _, err := os.Stat(name); err == nil {
				parts[extension] = name
			}
		}
		if parts[extension] == "" && extension != ".prj" && extension != ".cpg" {
			return nil, fmt.Errorf("a shapefile is a .shp, a .shx and a .dbf file of one name, and the %s file is not there", extension)
		}
	}
	return inFolder(func(folder string) (*Layer, error) {
		for extension, name := range parts {
			if err := link(name, filepath.Join(folder, "input"+extension)); err != nil {
				return nil, err
			}
		}
		return k.convert(filepath.Join(folder, "input.shp"), "input")
	})
}

// ReadGeoPackage reads the named layer, or else the one layer of the kind.
func (k Kind) ReadGeoPackage(path, layer string) (*Layer, error) {
	return inFolder(func(folder string) (*Layer, error) {
		input := filepath.Join(folder, "input.gpkg")
		if err := link(path, input); err != nil {
			return nil, err
		}
		listing, err := gdal.Run("ogrinfo", "-ro", "-q", input)
		if err != nil {
			return nil, errors.New("the GeoPackage is damaged, or holds no features; a raster in it can be converted with `gdal_translate FILE raster.tif`")
		}
		if layer, err = k.chooseLayer(string(listing), layer); err != nil {
			return nil, err
		}
		return k.convert(input, layer)
	})
}

func inFolder(read func(folder string) (*Layer, error)) (*Layer, error) {
	if err := gdal.Require("ogr2ogr", "ogrinfo", "gdalsrsinfo"); err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "tilegp-features-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	return read(folder)
}

func link(path, name string) error {
	absolute, err := filepath.Abs(path)
	return cmp.Or(err, os.Symlink(absolute, name))
}

// listedLayer matches a line of ogrinfo's: a number, the name, and any title and kind of geometry.
var listedLayer = regexp.MustCompile(`(?m)^\d+: (.*?)(?: \(title: .*?\))?(?: \((?:3D )?(?:Measured )?(None|Unknown \(any\)|(?:Multi )?(?:Point|Line String|Polygon|Curve|Surface)|Geometry Collection|Curve Polygon|Compound Curve)\))?\r?$`)

func (k Kind) chooseLayer(listing, wanted string) (string, error) {
	var all, suited, mixed []string
	for _, match := range listedLayer.FindAllStringSubmatch(listing, -1) {
		name, kind := match[1], match[2]
		if wanted != "" && strings.EqualFold(name, wanted) {
			return name, nil
		}
		all = append(all, name)
		if k.includes(kind) {
			suited = append(suited, name)
		} else if kind == "" || strings.HasPrefix(kind, "Unknown") {
			mixed = append(mixed, name)
		}
	}
	if suited == nil {
		suited = mixed
	}
	switch {
	case wanted != "":
		return "", fmt.Errorf("there is no layer %q; the layers are %q", wanted, all)
	case suited == nil:
		return "", fmt.Errorf("no layer holds %s; the layers are %q", k.name, all)
	case len(suited) > 1:
		return "", fmt.Errorf("several layers hold %s (%s): choose one, as in FILE:%s", k.name, strings.Join(suited, ", "), suited[0])
	}
	return suited[0], nil
}

// convert reads a layer by way of GeoJSON, which keeps the kinds of geometry and every digit.
func (k Kind) convert(input, layer string) (*Layer, error) {
	virtual, converted := input+".vrt", input+".geojson"
	description := fmt.Sprintf(`<OGRVRTDataSource><OGRVRTLayer name="points"><SrcDataSource>%s</SrcDataSource><SrcLayer>%s</SrcLayer></OGRVRTLayer></OGRVRTDataSource>`,
		html.EscapeString(input), html.EscapeString(layer))
	if err := os.WriteFile(virtual, []byte(description), 0o600); err != nil {
		return nil, err
	}
	if err := gdal.RunCleanly("ogr2ogr", "-f", "GeoJSON", "-lco", "SIGNIFICANT_FIGURES=17", converted, virtual); err != nil {
		cause, _, _ := strings.Cut(strings.ReplaceAll(err.Error(), filepath.Dir(input), "."), "\n")
		return nil, errors.New("the file is damaged: " + cause)
	}
	file, err := os.Open(converted)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	l, err := k.decode(file)
	if err != nil {
		return nil, err
	}
	// The tool fails on a layer without a system, which a GeoPackage may also spell out.
	system, _ := gdal.Run("gdalsrsinfo", "--single-line", "-o", "wkt2", virtual)
	if l.CRS = crs.Identify(string(system)); strings.HasPrefix(strings.ToLower(crs.Name(l.CRS)), `"undefined `) {
		l.CRS = ""
	}
	return l, nil
}
