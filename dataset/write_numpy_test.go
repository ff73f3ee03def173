package dataset

import (
	"math"
	"path/filepath"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/testkit"
)

func TestANumPyTableWrittenInPartsReadsBack(t *testing.T) {
	path := filepath.Join(t.TempDir(), "table.npy")
	data, err := Read(save(t, "x,day,z\n1,2021-03-14,3\n"), Selection{Coordinates: []string{"x", "day"}})
	testkit.Must(t, err)
	const name = `it's "土"\`
	testkit.Check(t, func(t *rapid.T) {
		writer, err := Create(path)
		testkit.Must(t, err)
		var x, days []float64
		var labels []string
		for range rapid.IntRange(1, 3).Draw(t, "parts") {
			from := len(x)
			for range rapid.IntRange(1, 4).Draw(t, "rows") {
				x = append(x, rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64).Draw(t, "x"))
				days = append(days, float64(rapid.Int32().Draw(t, "second"))/secondsPerDay)
				labels = append(labels, rapid.StringMatching(`[a-cé,"]{1,9}`).Draw(t, "label"))
			}
			numbers := []Column{{"x", x[from:]}, {"day", days[from:]}}
			testkit.Must(t, writer.WriteWithDates(numbers, []TextColumn{{name, labels[from:]}}, map[string]Dates{"day": {}}))
		}
		testkit.Must(t, writer.Commit())
		got, err := ReadSites(path, data)
		testkit.Must(t, err)
		if !reflect.DeepEqual(got.Coordinates, []Column{{"x", x}, {"day", days}}) || !reflect.DeepEqual(got.Others, []TextColumn{{name, labels}}) {
			t.Fatalf("read %v %v", got.Coordinates, got.Others)
		}
	})
}
