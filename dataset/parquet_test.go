package dataset

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"

	"github.com/tilegp/tilegp/internal/testkit"
)

func TestParquetLogicalTypes(t *testing.T) {
	type row struct {
		Name    string           `parquet:"name"`
		X       float64          `parquet:"x"`
		Y       float64          `parquet:"y"`
		Small   uint32           `parquet:"small"`
		Large   uint64           `parquet:"large"`
		Price   int32            `parquet:"price,decimal(2:9)"`
		Wide    [5]byte          `parquet:"wide,decimal(3:10)"`
		Day     int32            `parquet:"day,date"`
		Instant int64            `parquet:"instant,timestamp(millisecond)"`
		Legacy  deprecated.Int96 `parquet:"legacy"`
		Single  float32          `parquet:"z"`
	}
	var file bytes.Buffer
	testkit.Must(t, parquet.Write(&file, []row{{
		"#1", 1, 2, 1<<32 - 1, 1<<63 + 1, -12345, [5]byte{255, 255, 255, 255, 254}, 18700, 1615680000250, deprecated.Int96{1e9, 0, 2459288}, -999.9,
	}}))
	data, err := Read(save(t, "x,y,z\n1,2,3\n"), Selection{Missing: []string{"-999.9"}})
	testkit.Must(t, err)
	sites, err := ReadSites(save(t, file.String()), data)
	testkit.Must(t, err)
	want := "[{name [#1]} {small [4294967295]} {large [9223372036854775809]} {price [-12345e-2]} {wide [-2e-3]} {day [2021-03-14]} " +
		"{instant [2021-03-14T00:00:00.25Z]} {legacy [2021-03-14T00:00:01]}] [NaN]"
	if got := fmt.Sprint(sites.Others[:8], sites.Value.Values); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestHalfPrecision(t *testing.T) {
	for bits, want := range map[uint16]string{0x3c00: "1", 0xc100: "-2.5", 0x7bff: "65504", 0x0001: "5.960464477539063e-08", 0x7e00: "NaN"} {
		if got := string(spellFloat16(nil, parquet.FixedLenByteArrayValue([]byte{byte(bits), byte(bits >> 8)}))); got != want {
			t.Errorf("%#x: got %s, want %s", bits, got, want)
		}
	}
}
