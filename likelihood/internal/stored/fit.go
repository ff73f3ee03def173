package stored

import (
	"encoding/json"
	"os"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/fileformat"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// FitFormat is that of the fit file, whose keys are those of package likelihood's Result.
// Version 2 adds keys that extend the model, and version 3 rasters and categories, so an earlier file reads as it is.
var FitFormat = fileformat.Format{Name: "tilegp-fit", Version: 3}

// FitVersion returns the oldest version that holds a fit, so that earlier releases
// open all that they can compute, and refuse the rest.
func FitVersion(p *problem.Problem, hasRastersOrCategories bool) int {
	switch {
	case hasRastersOrCategories:
		return 3
	case p.Extensions() != nil:
		return 2
	}
	return 1
}

// WriteFit writes the fit file, whole or not at all.
func WriteFit[Result any](path string, result *Result) error {
	data, err := json.MarshalIndent(result, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(path, append(data, '\n'))
}

// ReadFit reads a fit file of this or an earlier release.
func ReadFit[Result any](path string) (*Result, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fault.Input("reading the fit: %w", err)
	}
	return fileformat.DecodeJSON[Result](FitFormat, path, data)
}
