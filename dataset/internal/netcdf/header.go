package netcdf

import (
	"encoding/json"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// group is what gdalmdiminfo says of a file, or of a group in it.
type group struct {
	Arrays map[string]*variable
	Groups map[string]group
}

// variable is an array of numbers. Its name is its path from the root group.
type variable struct {
	name       string
	DataType   text
	Dimensions []text // their paths
	Shape      []int  `json:"dimension_size"`
	Attributes map[string]attribute
	SRS        struct{ WKT string }
}

type attribute struct {
	DataType text
	Value    json.RawMessage
}

// text is a JSON string, and empty where GDAL gives anything else.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	if data[0] != '"' {
		return nil
	}
	return json.Unmarshal(data, (*string)(t))
}

// readHeader lists a file's numeric variables that have dimensions, by name.
func readHeader(file string) ([]*variable, error) {
	// Only the detailed listing has every attribute, and their types.
	output, err := gdal.Run("gdalmdiminfo", "-detailed", "-limit", "1", "-nopretty", file)
	if err != nil {
		return nil, err
	}
	var root group
	if err := json.Unmarshal(output, &root); err != nil {
		return nil, err
	}
	return root.variables(""), nil
}

func (g group) variables(prefix string) (found []*variable) {
	for _, name := range slices.Sorted(maps.Keys(g.Arrays)) {
		v := g.Arrays[name]
		if v != nil && leastBytes[v.DataType] > 0 && len(v.Shape) > 0 && len(v.Shape) == len(v.Dimensions) {
			v.name = prefix + name
			found = append(found, v)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(g.Groups)) {
		found = append(found, g.Groups[name].variables(prefix+name+"/")...)
	}
	return found
}

// leastBytes is the stored size of each numeric type. GDAL before 3.7 calls signed bytes Int16.
var leastBytes = map[text]int{
	"Byte": 1, "Int8": 1, "Int16": 1, "UInt16": 2, "Int32": 4, "UInt32": 4, "Int64": 8, "UInt64": 8, "Float32": 4, "Float64": 8,
}

func isFloat(dataType text) bool { return strings.HasPrefix(string(dataType), "Float") }

// text returns an attribute in lower case, or "" if it is absent or no string.
func (v *variable) text(name string) string {
	var value string
	_ = json.Unmarshal(v.Attributes[name].Value, &value) // see above
	return strings.ToLower(strings.TrimSpace(value))
}

// numbers returns an attribute's values, exactly as they are stored. GDAL writes
// NaN and infinity as strings, and some files have their numbers so.
func (v *variable) numbers(name string) (values []float64) {
	a := v.Attributes[name]
	for _, word := range strings.FieldsFunc(string(a.Value), func(r rune) bool { return strings.ContainsRune(`[]", `, r) }) {
		value, err := strconv.ParseFloat(word, 64)
		if err != nil {
			continue
		}
		if a.DataType == "Float32" {
			value = float64(float32(value))
		}
		values = append(values, value)
	}
	return values
}

// lists reports whether an attribute that is a list of variables names the other.
func (v *variable) lists(attribute string, other *variable) bool {
	return slices.ContainsFunc(strings.Fields(v.text(attribute)), func(name string) bool {
		return strings.EqualFold(path.Base(name), path.Base(other.name))
	})
}

// isAxis reports whether this is what CF calls a coordinate variable: it has
// one dimension, of its own name.
func (v *variable) isAxis() bool {
	return len(v.Dimensions) == 1 && v.Dimensions[0] == text("/"+v.name)
}

// within reports whether all of the variable's dimensions are the other's too.
func (v *variable) within(other *variable) bool {
	return !slices.ContainsFunc(v.Dimensions, func(d text) bool { return !slices.Contains(other.Dimensions, d) })
}

// find takes a variable's path or its last part, in any letter case if none matches exactly.
func find(variables []*variable, name string) *variable {
	name = strings.TrimPrefix(strings.TrimSpace(name), "/")
	if i := slices.IndexFunc(variables, func(v *variable) bool { return v.name == name }); i >= 0 {
		return variables[i]
	}
	similar := slices.DeleteFunc(slices.Clone(variables), func(v *variable) bool {
		return !strings.EqualFold(v.name, name) && !strings.EqualFold(path.Base(v.name), name)
	})
	if len(similar) != 1 {
		return nil
	}
	return similar[0]
}

func names(variables []*variable) string {
	var all []string
	for _, v := range variables {
		all = append(all, v.name)
	}
	return strings.Join(all, ", ")
}
