package main

import (
	"fmt"
	"maps"
	"math"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
)

// FuzzParameterFlags checks that any text is refused or gives usable values, and
// that parameters come back from their own spelling.
func FuzzParameterFlags(f *testing.F) {
	for _, seed := range []string{"variance=1, Range=0.1,nugget=1e-2", "range=0.01:5,power=1:inf", "depth=2", "16GB", "1.5 GiB", "100,200"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var params, again covariance.Params
		if paramsValue(&params).Set(text) == nil {
			var items []string
			for name, value := range params {
				items = append(items, fmt.Sprintf("%s=%v", name, value))
			}
			if err := paramsValue(&again).Set(strings.Join(items, ",")); err != nil || !maps.Equal(params, again) {
				t.Errorf("%v came back as %v, %v", params, again, err)
			}
		}
		var bounds map[string]likelihood.Interval
		_ = boundsValue(&bounds).Set(text) // what it accepted before an error must be sound too
		for name, interval := range bounds {
			if name == "" || math.IsNaN(interval.Low) || math.IsNaN(interval.High) {
				t.Errorf("%q has the bounds %v", name, interval)
			}
		}
		var counts []int
		_ = listOf(&counts, positiveCount).Set(text)
		for _, count := range counts {
			if count < 1 {
				t.Errorf("a count of %d", count)
			}
		}
		var size int64
		if sizeValue(&size).Set(text) == nil && size <= 0 {
			t.Errorf("a size of %d", size)
		}
	})
}
