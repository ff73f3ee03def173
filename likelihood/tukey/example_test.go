package tukey_test

import (
	"fmt"

	"github.com/tilegp/tilegp/likelihood/tukey"
)

func ExampleGH() {
	t := tukey.GH{Location: 10, Scale: 2, Skew: 0.4, Tail: 0.15}
	fmt.Printf("%.2f %.2f %.2f\n", t.Value(-2), t.Value(2), t.Normal(t.Value(2)))
	// Output: 6.28 18.27 2.00
}
