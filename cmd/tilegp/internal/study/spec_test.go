package study

import (
	"path/filepath"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
)

func TestEveryShippedSpecHasSitesAndValidCases(t *testing.T) {
	paths, _ := filepath.Glob("../../../../studies/*.toml")
	if len(paths) == 0 {
		t.Fatal("there are none")
	}
	for _, path := range paths {
		spec, err := Read(path)
		testkit.Must(t, err)
		sites, distance, err := spec.Layout.sites(spec.Seed)
		testkit.Must(t, err)
		space, err := covariance.NewSpace(distance, sites.Coordinates)
		testkit.Must(t, err)
		for _, c := range spec.Cases {
			_, err := covariance.New(c.model(), space, c.Params)
			testkit.Must(t, err)
		}
	}
}
