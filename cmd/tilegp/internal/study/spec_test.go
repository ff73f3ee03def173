package study

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
)

func TestEveryShippedSpecHasSitesAndValidCases(t *testing.T) {
	paths, _ := filepath.Glob("../../../../studies/*.toml")
	if len(paths) == 0 {
		t.Fatal("there are none")
	}
	for _, path := range paths {
		spec, err := Read(path)
		testkit.Must(t, err)
		sites, distance, err := spec.Layout.sites(spec.Seed, spec.columns())
		testkit.Must(t, err)
		space, err := covariance.NewSpace(distance, sites.Coordinates)
		testkit.Must(t, err)
		for _, c := range spec.Cases {
			_, ofField, err := c.Transform.Split(c.Params)
			testkit.Must(t, err)
			_, err = covariance.New(c.model(), space, ofField)
			testkit.Must(t, err)
		}
	}
}

func FuzzSpec(f *testing.F) {
	seed, err := os.ReadFile("testdata/spec-v1.toml")
	testkit.Must(f, err)
	f.Add(seed)
	f.Add([]byte("version = 2\nlater = true"))
	f.Fuzz(func(t *testing.T, data []byte) {
		spec, err := parse("spec.toml", data)
		if err != nil {
			testkit.Refused(t, err, "spec.toml")
			return
		}
		for _, c := range spec.Cases {
			for _, e := range spec.Estimators {
				if options := e.options(c, likelihood.Options{}); c.Name == "" || e.Name == "" || options.Model.Kernel == "" {
					t.Fatalf("the accepted case %+v and estimator %+v lack a name or a kernel", c, e)
				}
			}
		}
	})
}
