package dataset

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	parquetformat "github.com/parquet-go/parquet-go/format"
)

// spelling appends a Parquet value to a line of CSV.
type spelling func(line []byte, v parquet.Value) []byte

// spellingOf follows the specification's "Logical Types", which say what a stored
// integer or string of bytes means. Dates and times become ISO 8601 text.
func spellingOf(t parquet.Type, float16 bool) spelling {
	if float16 && t.Kind() == parquet.FixedLenByteArray {
		return spellFloat16
	}
	if t.LogicalType() == nil {
		return spellPhysical
	}
	switch logical := t.LogicalType().Value.(type) {
	case *parquetformat.IntType:
		if !logical.IsSigned {
			return spellUnsigned
		}
	case *parquetformat.DecimalType:
		return func(line []byte, v parquet.Value) []byte {
			return fmt.Appendf(line, "%ve%d", unscaled(v), -logical.Scale)
		}
	case *parquetformat.DateType:
		return func(line []byte, v parquet.Value) []byte {
			return time.Unix(secondsPerDay*signed(v), 0).UTC().AppendFormat(line, time.DateOnly)
		}
	case *parquetformat.TimeType:
		return spellTime(logical.Unit, "15:04:05.999999999")
	case *parquetformat.TimestampType:
		if logical.IsAdjustedToUTC {
			return spellTime(logical.Unit, time.RFC3339Nano)
		}
		return spellTime(logical.Unit, localTimestamp)
	case *parquetformat.UUIDType:
		return func(line []byte, v parquet.Value) []byte {
			b := v.ByteArray()
			return fmt.Appendf(line, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	}
	return spellPhysical
}

const (
	secondsPerDay  = 24 * 60 * 60
	localTimestamp = "2006-01-02T15:04:05.999999999"
)

func spellPhysical(line []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Float:
		return appendNumbers(line, float64(v.Float()))
	case parquet.Double:
		return appendNumbers(line, v.Double())
	case parquet.Int96: // Spark's and Impala's timestamp: nanoseconds, then a Julian day
		const julianDayOf1970 = 2440588
		words := v.Int96()
		instant := time.Unix(secondsPerDay*(int64(words[2])-julianDayOf1970), int64(words[1])<<32|int64(words[0]))
		return instant.UTC().AppendFormat(line, localTimestamp)
	case parquet.ByteArray, parquet.FixedLenByteArray:
		text := string(v.ByteArray())
		if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
			return append(line, "binary"...)
		}
		return append(line, quote(strings.Map(func(r rune) rune { return max(r, ' ') }, text))...)
	}
	return append(line, v.String()...)
}

func signed(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func spellUnsigned(line []byte, v parquet.Value) []byte {
	if v.Kind() == parquet.Int32 {
		return strconv.AppendUint(line, uint64(v.Uint32()), 10)
	}
	return strconv.AppendUint(line, v.Uint64(), 10)
}

// unscaled returns a decimal's digits. Bytes hold them in two's complement, the most significant first.
func unscaled(v parquet.Value) *big.Int {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return big.NewInt(signed(v))
	}
	digits := new(big.Int).SetBytes(v.ByteArray())
	if bits := 8 * len(v.ByteArray()); bits > 0 && digits.Bit(bits-1) == 1 {
		digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(bits)))
	}
	return digits
}

func spellTime(unit parquetformat.TimeUnit, layout string) spelling {
	instant := func(nanoseconds int64) time.Time { return time.Unix(0, nanoseconds) }
	switch unit.Value.(type) {
	case *parquetformat.MilliSeconds:
		instant = time.UnixMilli
	case *parquetformat.MicroSeconds:
		instant = time.UnixMicro
	}
	return func(line []byte, v parquet.Value) []byte { return instant(signed(v)).UTC().AppendFormat(line, layout) }
}

// spellFloat16 reads IEEE 754's half precision: a sign, 5 bits of exponent and 10 of fraction.
func spellFloat16(line []byte, v parquet.Value) []byte {
	bits := binary.LittleEndian.Uint16(v.ByteArray())
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	value := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		value = math.Inf(1)
	case exponent == 31:
		value = math.NaN()
	}
	if bits>>15 == 1 {
		value = -value
	}
	return appendNumbers(line, value)
}
