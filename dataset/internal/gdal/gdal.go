// Package gdal runs GDAL's command-line tools, and reads what they leave.
package gdal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
)

// MaxCells bounds a raster or an array that is read.
const MaxCells = 500_000_000

// Window is a rectangle of a raster's cells, from its first column and row.
type Window struct{ Column, Row, Columns, Rows int }

// ErrMissing ends the error of a tool that is not installed.
var ErrMissing = errors.New("which is not on the PATH: install gdal-bin (Debian, Ubuntu) or gdal (Homebrew, conda)")

// Require reports the first of the tools that is not installed.
func Require(tools ...string) error {
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("this needs GDAL's %s, %w", tool, ErrMissing)
		}
	}
	return nil
}

// Run returns a tool's standard output.
func Run(tool string, args ...string) ([]byte, error) { return Feed(nil, tool, args...) }

// Feed is [Run] with a standard input.
func Feed(input []byte, tool string, args ...string) ([]byte, error) {
	output, _, err := run(input, tool, args)
	return output, err
}

var errorLine = regexp.MustCompile(`(?m)^ERROR \d+: .*`)

// RunCleanly also fails if the tool reports an error and goes on, as some do past damage.
func RunCleanly(tool string, args ...string) error {
	_, messages, err := run(nil, tool, args)
	for _, line := range errorLine.FindAll(messages, -1) {
		if !bytes.Contains(line, []byte("PROJ")) { // which has no bearing on the numbers that are copied
			return fmt.Errorf("%s failed: %s", tool, line)
		}
	}
	return err
}

func run(input []byte, tool string, args []string) (output, messages []byte, err error) {
	if err := Require(tool); err != nil {
		return nil, nil, err
	}
	var stderr bytes.Buffer
	command := exec.Command(tool, args...)
	command.Stdin, command.Stderr = bytes.NewReader(input), &stderr
	command.Env = append(os.Environ(),
		"GDAL_PAM_ENABLED=YES",                // a .aux.xml file can hold NoData, the scale and the place
		"CPL_VSIL_CURL_ALLOWED_FILENAME=none", // but nothing that it names is fetched
		"PROJ_NETWORK=OFF",
		"ZARR_ALLOW_BIG_TILE_SIZE=YES")
	output, err = command.Output()
	if _, failed := errors.AsType[*exec.ExitError](err); failed {
		const most = 1000
		return nil, stderr.Bytes(), fmt.Errorf("%s failed: %.*s", tool, most, bytes.TrimSpace(stderr.Bytes()))
	}
	return output, stderr.Bytes(), err
}

// ReadFloats fills values from raw 64-bit numbers.
func ReadFloats(source io.Reader, order binary.ByteOrder, values []float64) error {
	const partSize = 1 << 16
	buffer := make([]byte, 8*min(partSize, len(values)))
	for part := range slices.Chunk(values, partSize) {
		if _, err := io.ReadFull(source, buffer[:8*len(part)]); err != nil {
			return err
		}
		for i := range part {
			part[i] = math.Float64frombits(order.Uint64(buffer[8*i:]))
		}
	}
	return nil
}

var (
	geographic = regexp.MustCompile(`^\s*((COMPOUNDCRS|COMPD_CS)\["[^"]*",\s*|BOUNDCRS\[\s*SOURCECRS\[\s*)*GEO`)
	epsgCode   = regexp.MustCompile(`(?:ID|AUTHORITY)\["EPSG",\s*"?(\d+)"?\]\]\s*$`)
)

// IsGeographic reports whether the horizontal part of a coordinate reference
// system, in well-known text, is longitude and latitude.
func IsGeographic(wkt string) bool { return geographic.MatchString(strings.TrimPrefix(wkt, "\ufeff")) }

// ShortCRS returns a system's EPSG code, such as EPSG:32633, or else its text.
func ShortCRS(wkt string) string {
	if match := epsgCode.FindStringSubmatch(wkt); match != nil {
		return "EPSG:" + match[1]
	}
	return strings.TrimSpace(wkt)
}
