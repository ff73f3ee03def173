package netcdf

import (
	"encoding/binary"
	"errors"
	"fmt"
	"html"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// array is a part of a variable: one step along some dimensions, and all along the others.
type array struct {
	*variable
	offset, count []int
	values        []float64 // by rows
}

// sliceOf has no values yet.
func sliceOf(v *variable, steps map[text]int) *array {
	a := &array{variable: v, offset: make([]int, len(v.Shape)), count: slices.Clone(v.Shape)}
	for i, d := range v.Dimensions {
		if step, chosen := steps[d]; chosen {
			a.offset[i], a.count[i] = step, 1
		}
	}
	return a
}

func newArray(v *variable, steps map[text]int) (*array, error) {
	a, cells := sliceOf(v, steps), 1.0
	for _, count := range a.count {
		cells *= float64(count)
	}
	if cells > gdal.MaxCells || slices.Min(v.Shape) < 1 {
		return nil, fmt.Errorf("%s is empty or over the limit of %d cells", v.name, gdal.MaxCells)
	}
	a.values = make([]float64, int(cells))
	return a, nil
}

// strides gives, for each dimension, how far apart its steps are in the values:
// 0 if the array does not vary along it.
func (a *array) strides(dimensions []text) []int {
	strides, stride := make([]int, len(dimensions)), 1
	for i, d := range slices.Backward(a.Dimensions) {
		if at := slices.Index(dimensions, d); at >= 0 {
			strides[at] += stride
		}
		stride *= a.count[i]
	}
	return strides
}

// load reads the stored numbers of the arrays. GDAL copies them from a virtual
// file that has no attributes, so that it interprets nothing, to an uncompressed
// Zarr store, where an array of one chunk is a file of raw numbers.
func (f *file) load(arrays []*array) error {
	virtual, store := filepath.Join(f.folder, "arrays.vrt"), filepath.Join(f.folder, "arrays.zarr")
	args, description := []string{"-q", "-strict", "-of", "Zarr"}, ""
	for i, a := range arrays {
		description += a.describe(fmt.Sprint("a", i), f.path)
		args = append(args, "-co", fmt.Sprintf("ARRAY:IF(NAME=a%d):BLOCKSIZE=%s", i, commaList(a.count)))
	}
	if err := os.WriteFile(virtual, []byte(`<VRTDataset><Group name="/">`+description+`</Group></VRTDataset>`), 0o600); err != nil {
		return err
	}
	if _, err := gdal.Run("gdalmdimtranslate", append(args, virtual, store)...); err != nil {
		return err
	}
	for i, a := range arrays {
		if err := a.readChunk(filepath.Join(store, fmt.Sprint("a", i))); err != nil {
			return fmt.Errorf("%s cannot be read: %w", a.name, err)
		}
	}
	return nil
}

// unread is what the copy holds where GDAL could not read the file, which it
// does not always report. A chunk of nothing else is left out.
const unread float64 = -0x1p1000

var errUnread = errors.New("the file is damaged, or compressed in a way that this GDAL lacks")

// describe returns the array in GDAL's multidimensional VRT format.
func (a *array) describe(name, file string) string {
	var dimensions, references string
	for i, count := range a.count {
		dimensions += fmt.Sprintf(`<Dimension name="%s_%d" size="%d"/>`, name, i, count)
		references += fmt.Sprintf(`<DimensionRef ref="%s_%d"/>`, name, i)
	}
	source := fmt.Sprintf(`<SourceFilename>%s</SourceFilename><SourceArray>/%s</SourceArray><SourceSlab offset="%s" count="%s"/>`,
		html.EscapeString(file), html.EscapeString(a.name), commaList(a.offset), commaList(a.count))
	return fmt.Sprintf(`%s<Array name="%s"><DataType>Float64</DataType>%s<NoDataValue>%v</NoDataValue><Source>%s</Source></Array>`,
		dimensions, name, references, unread, source)
}

func (a *array) readChunk(folder string) error {
	chunk, err := os.Open(filepath.Join(folder, "0"+strings.Repeat(".0", len(a.count)-1)))
	if errors.Is(err, fs.ErrNotExist) {
		return errUnread
	}
	if err != nil {
		return err
	}
	defer chunk.Close()
	if err := gdal.ReadFloats(chunk, binary.LittleEndian, a.values); err != nil {
		return err
	}
	if slices.Contains(a.values, unread) {
		return errUnread
	}
	return nil
}

func commaList(numbers []int) string {
	var words []string
	for _, number := range numbers {
		words = append(words, strconv.Itoa(number))
	}
	return strings.Join(words, ",")
}
