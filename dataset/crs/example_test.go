package crs_test

import (
	"fmt"
	"log"

	"github.com/tilegp/tilegp/dataset/crs"
)

func Example() {
	system, err := crs.Parse("urn:ogc:def:crs:EPSG::28992")
	if err != nil {
		log.Fatal(err)
	}
	// Between two spellings of one system, points stay where they are.
	transform, err := crs.Between(system, "28992")
	if err != nil {
		log.Fatal(err)
	}
	x, y, err := transform.Apply([]float64{155000}, []float64{463000})
	fmt.Println(system, x, y, err)
	// Output: EPSG:28992 [155000] [463000] <nil>
}
