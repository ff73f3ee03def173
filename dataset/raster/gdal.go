package raster

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Driver returns GDAL's name for the format that begins with head, or "". Only
// these two are ever opened: others can refer to further files or to the network.
func Driver(head []byte) string {
	for magic, driver := range map[string]string{
		"II*\x00": "GTiff", "MM\x00*": "GTiff", "II+\x00": "GTiff", "MM\x00+": "GTiff",
		"CDF\x01": "netCDF", "CDF\x02": "netCDF", "CDF\x05": "netCDF", "\x89HDF": "netCDF",
	} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return driver
		}
	}
	return ""
}

func requireGDAL() error {
	for _, tool := range []string{"gdalinfo", "gdal_translate"} {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("NetCDF and GeoTIFF need GDAL's %s, which is not on the PATH: install gdal-bin (Debian, Ubuntu) or gdal (Homebrew, conda)", tool)
		}
	}
	return nil
}

func gdal(tool string, args ...string) ([]byte, error) {
	command := exec.Command(tool, args...)
	command.Env = append(os.Environ(), "GDAL_PAM_ENABLED=NO", "GDAL_NETCDF_ASSUME_LONGLAT=NO")
	output, err := command.Output()
	if failure, ok := errors.AsType[*exec.ExitError](err); ok {
		return nil, fmt.Errorf("%s failed: %s", tool, bytes.TrimSpace(failure.Stderr))
	}
	return output, err
}

// description is what gdalinfo says of a file or a variable.
type description struct {
	Size             [2]int
	GeoTransform     *[6]float64
	CoordinateSystem struct{ WKT string }
	Metadata         map[string]json.RawMessage
	Bands            []struct {
		Type          string
		NoDataValue   json.RawMessage
		Scale, Offset float64
		Metadata      map[string]json.RawMessage
	}
}

func describe(driver, name string) (d description, err error) {
	output, err := gdal("gdalinfo", "-json", "-if", driver, name)
	if err != nil {
		return d, err
	}
	return d, json.Unmarshal(output, &d)
}

func items(metadata map[string]json.RawMessage, domain string) (found map[string]string) {
	_ = json.Unmarshal(metadata[domain], &found) // an absent domain has no items
	return found
}

// ReadWithGDAL reads one band, counted from 1, of a variable. Both may be left
// out if there is only one. With anyVariable, the name is only a preference.
func ReadWithGDAL(path, driver, variable string, band int, anyVariable bool) (*Image, error) {
	name, err := filepath.Abs(path)
	if err = cmp.Or(requireGDAL(), err); err != nil {
		return nil, err
	}
	d, err := describe(driver, name)
	if err != nil {
		return nil, err
	}
	image := &Image{}
	if driver == "netCDF" {
		if image.Name, err = d.choose(variable, anyVariable); err != nil {
			return nil, err
		}
		name = fmt.Sprintf(`NETCDF:"%s":%s`, name, image.Name)
		if d, err = describe(driver, name); err != nil {
			return nil, err
		}
	}
	if band == 0 && len(d.Bands) != 1 || band > len(d.Bands) {
		return nil, fmt.Errorf("the raster has %d time steps or bands: choose one with --time, counting from 1", len(d.Bands))
	}
	if d.GeoTransform == nil {
		return nil, errors.New("the raster's cells have no regular coordinates: project it with gdalwarp, or export it as a table")
	}
	image.Grid = Grid{d.Size[0], d.Size[1], *d.GeoTransform, d.geographic()}
	if err := image.check(); err != nil {
		return nil, err
	}
	if err := image.load(driver, name, max(1, band)); err != nil {
		return nil, err
	}
	d.unpack(image.Values, max(1, band))
	return image, nil
}

func (d description) choose(variable string, anyVariable bool) (string, error) {
	var names []string
	for key, value := range items(d.Metadata, "SUBDATASETS") {
		if name := value[strings.LastIndexByte(value, ':')+1:]; strings.HasSuffix(key, "_NAME") && !strings.HasSuffix(name, "_bnds") {
			names = append(names, name)
		}
	}
	if slices.Sort(names); len(d.Bands) > 0 {
		names = []string{items(d.Bands[0].Metadata, "")["NETCDF_VARNAME"]}
	}
	if i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, variable) }); i >= 0 {
		return names[i], nil
	}
	if len(names) == 1 && variable == "" || len(names) > 0 && anyVariable {
		return names[0], nil
	}
	return "", fmt.Errorf("choose a variable with --value from: %s", strings.Join(names, ", "))
}

// geographic also goes by CF's units, since many NetCDF files name no datum.
func (d description) geographic() bool {
	if d.CoordinateSystem.WKT != "" {
		return isGeographic(d.CoordinateSystem.WKT)
	}
	for key, value := range items(d.Metadata, "") {
		if strings.HasSuffix(key, "#units") && strings.HasPrefix(value, "degree") && strings.HasSuffix(value, "east") {
			return true
		}
	}
	return false
}

func (image *Image) load(driver, name string, band int) error {
	folder, err := os.MkdirTemp("", "tilegp-raster-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "cells.bin")
	if _, err := gdal("gdal_translate", "-q", "-if", driver, "-of", "ENVI", "-ot", "Float64", "-b", strconv.Itoa(band), name, path); err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	image.Values = make([]float64, image.Columns*image.Rows)
	for part := range slices.Chunk(image.Values, 1<<16) {
		if err := binary.Read(file, binary.NativeEndian, part); err != nil {
			return err
		}
	}
	return nil
}

// unpack applies the fill values, scale and offset.
func (d description) unpack(values []float64, band int) {
	b := d.Bands[band-1]
	var fills []float64
	for _, text := range []string{strings.Trim(string(b.NoDataValue), `"`), items(b.Metadata, "")["missing_value"]} {
		if fill, err := strconv.ParseFloat(text, 64); err == nil {
			fills = append(fills, fill)
		}
	}
	for i, v := range values {
		values[i] = v*cmp.Or(b.Scale, 1) + b.Offset
		for _, fill := range fills {
			// GDAL prints a single-precision fill value with few digits.
			if v == fill || b.Type == "Float32" && math.Abs(v-fill) <= 2e-7*math.Abs(fill) {
				values[i] = math.NaN()
			}
		}
	}
}
