package netcdf

import (
	"math"
	"slices"
	"strings"
)

// defaultFill is what the netCDF library leaves where nothing was written. Bytes have none.
var defaultFill = map[text]float64{
	"Int16": -32767, "UInt16": 65535, "Int32": -2147483647, "UInt32": 4294967295,
	"Int64": -9223372036854775806, "UInt64": 18446744073709551614,
	"Float32": 9.969209968386869e36, "Float64": 9.969209968386869e36,
}

// unpack turns stored numbers into values, with NaN for those that are missing.
// By CF 2.5.1 and 8.1, _FillValue, missing_value and the valid range describe the
// stored numbers, and a value is stored × scale_factor + add_offset. Many packed
// files give the range or missing_value of the values instead, which shows in
// their being floating-point numbers on a variable of integers.
func (v *variable) unpack(values []float64) {
	scale, offset := v.first("scale_factor", 1), v.first("add_offset", 0)
	packed := !isFloat(v.DataType) && (scale != 1 || offset != 0)
	missing := slices.Concat(v.asStored("_FillValue"), v.asStored("missing_value"))
	if fill, has := defaultFill[v.DataType]; has && v.numbers("_FillValue") == nil && v.text("_Unsigned") != "true" {
		missing = append(missing, fill)
	}
	if packed && isFloat(v.Attributes["missing_value"].DataType) {
		for _, value := range v.numbers("missing_value") {
			if stored := (value - offset) / scale; value != math.Trunc(value) && math.Abs(stored-math.Round(stored)) < 0.01 {
				missing = append(missing, math.Round(stored))
			}
		}
	}
	low, high, floating := v.validRange()
	if packed && floating { // with half a step's allowance for rounding
		low, high = (low-offset)/scale, (high-offset)/scale
		low, high = min(low, high)-0.5, max(low, high)+0.5
	}
	if v.isAxis() { // which has no missing values, whatever its attributes say
		missing, low, high = nil, math.Inf(-1), math.Inf(1)
	}
	wrap := v.unsignedWrap()
	for i, stored := range values {
		if stored < 0 {
			stored += wrap
		}
		if stored < low || stored > high || slices.Contains(missing, stored) {
			values[i] = math.NaN()
		} else {
			values[i] = stored*scale + offset
		}
	}
}

func (v *variable) first(attribute string, otherwise float64) float64 {
	if values := v.numbers(attribute); values != nil {
		return values[0]
	}
	return otherwise
}

// unsignedWrap is what to add to a negative integer that _Unsigned says is not
// one. GDAL itself converts bytes and shorts, and then names an unsigned type.
func (v *variable) unsignedWrap() float64 {
	if v.text("_Unsigned") != "true" {
		return 0
	}
	return map[text]float64{"Int8": 1 << 8, "Int16": 1 << 16, "Int32": 1 << 32, "Int64": 1 << 64}[v.DataType]
}

// asStored returns an attribute's numbers as the variable's own type holds them.
func (v *variable) asStored(attribute string) []float64 {
	values := v.numbers(attribute)
	for i, value := range values {
		if v.DataType == "Float32" {
			values[i] = float64(float32(value))
		} else if value < 0 && !isFloat(v.Attributes[attribute].DataType) {
			values[i] += v.unsignedWrap()
		}
	}
	return values
}

// validRange also reports whether the limits are floating-point numbers.
func (v *variable) validRange() (low, high float64, floating bool) {
	low, high = math.Inf(-1), math.Inf(1)
	if limits := v.asStored("valid_range"); len(limits) == 2 {
		return limits[0], limits[1], isFloat(v.Attributes["valid_range"].DataType)
	}
	if limit := v.asStored("valid_min"); limit != nil {
		low = limit[0]
	}
	if limit := v.asStored("valid_max"); limit != nil {
		high = limit[0]
	}
	return low, high, isFloat(v.Attributes["valid_min"].DataType) || isFloat(v.Attributes["valid_max"].DataType)
}

// toDegrees converts a longitude or latitude that is stored in radians.
func (v *variable) toDegrees(values []float64) {
	if strings.HasPrefix(v.text("units"), "rad") && (v.isLongitude() || v.isLatitude()) {
		for i := range values {
			values[i] *= 180 / math.Pi
		}
	}
}
