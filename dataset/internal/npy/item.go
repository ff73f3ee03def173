package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Field is a column of a table of records.
type Field struct {
	Name string
	Type
}

// Kind is NumPy's letter for a class of types.
type Kind byte

// The kinds that are read.
const (
	Float    Kind = 'f'
	Signed   Kind = 'i'
	Unsigned Kind = 'u'
	Boolean  Kind = 'b'
	Bytes    Kind = 'S' // taken as UTF-8
	Unicode  Kind = 'U'
	Datetime Kind = 'M'
	Padding  Kind = 'V'
)

// Type says how an item is stored.
type Type struct {
	Kind Kind
	// Size is in bytes.
	Size      int
	BigEndian bool
	// Unit is what a Datetime counts since 1970.
	Unit string
}

// String returns NumPy's spelling of a little-endian type that is not Unicode.
func (t Type) String() string {
	if t.Kind == Datetime {
		return "<M8[" + t.Unit + "]"
	}
	return fmt.Sprintf("<%c%d", t.Kind, t.Size)
}

var typeSpelling = regexp.MustCompile(`^[<>|](?:f[48]|[iu][1248]|b1|[SUV]\d{1,6}|M8\[(?:[YMWDhms]|[mun]s)\])$`)

func parseType(text string) (Type, error) {
	if !typeSpelling.MatchString(text) {
		return Type{}, fmt.Errorf("NumPy's type %q is not read: convert it to float64, an integer, text or datetime64", text)
	}
	size, unit, _ := strings.Cut(strings.TrimSuffix(text[2:], "]"), "[")
	t := Type{Kind: Kind(text[1]), BigEndian: text[0] == '>', Unit: unit}
	t.Size, _ = strconv.Atoi(size) // a few digits
	if t.Kind == Unicode {
		t.Size *= 4
	}
	return t, nil
}

// bits returns an item of up to eight bytes as an unsigned number.
func (t Type) bits(item []byte) (bits uint64) {
	if len(item) == 8 && !t.BigEndian {
		return binary.LittleEndian.Uint64(item)
	}
	for i := range item {
		if !t.BigEndian {
			i = len(item) - 1 - i
		}
		bits = bits<<8 | uint64(item[i])
	}
	return bits
}

// Number returns an item of a Float, Signed, Unsigned or Boolean type.
func (t Type) Number(item []byte) float64 {
	switch {
	case t.Kind == Signed:
		return float64(t.signed(item))
	case t.Kind != Float:
		return float64(t.bits(item))
	case t.Size == 4:
		return float64(math.Float32frombits(uint32(t.bits(item))))
	}
	return math.Float64frombits(t.bits(item))
}

func (t Type) signed(item []byte) int64 {
	spare := 64 - 8*t.Size
	return int64(t.bits(item)<<spare) >> spare
}

// Append spells an item: a number with all its digits, and a time as ISO 8601 does.
// It appends nothing for a missing time.
func (t Type) Append(text, item []byte) []byte {
	switch t.Kind {
	case Float:
		return strconv.AppendFloat(text, t.Number(item), 'g', -1, 64)
	case Signed:
		return strconv.AppendInt(text, t.signed(item), 10)
	case Unsigned, Boolean:
		return strconv.AppendUint(text, t.bits(item), 10)
	case Bytes:
		return append(text, bytes.TrimRight(item, "\x00")...)
	case Unicode:
		for ; len(item) > 0 && t.bits(item[:4]) != 0; item = item[4:] {
			text = append(text, string(rune(t.bits(item[:4])))...)
		}
	case Datetime:
		return t.appendTime(text, t.signed(item))
	}
	return text
}

func (t Type) appendTime(text []byte, count int64) []byte {
	const notATime, day = math.MinInt64, 24 * 60 * 60
	if count == notATime {
		return text
	}
	var instant time.Time
	switch t.Unit {
	case "Y":
		instant = time.Date(1970+int(count), time.January, 1, 0, 0, 0, 0, time.UTC)
	case "M":
		instant = time.Date(1970, time.January+time.Month(count), 1, 0, 0, 0, 0, time.UTC)
	case "ms":
		instant = time.UnixMilli(count)
	case "us":
		instant = time.UnixMicro(count)
	case "ns":
		instant = time.Unix(0, count)
	default:
		instant = time.Unix(count*secondsIn[t.Unit], 0)
	}
	if instant.Unix()%day == 0 && instant.Nanosecond() == 0 {
		return instant.UTC().AppendFormat(text, time.DateOnly)
	}
	return instant.UTC().AppendFormat(text, time.RFC3339Nano)
}

var secondsIn = map[string]int64{"W": 7 * 24 * 60 * 60, "D": 24 * 60 * 60, "h": 60 * 60, "m": 60, "s": 1}
