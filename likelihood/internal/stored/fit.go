package stored

import (
	"encoding/json"
	"os"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/fileformat"
)

// FitFormat is that of the fit file, whose keys are those of package likelihood's Result.
var FitFormat = fileformat.Format{Name: "tilegp-fit", Version: 1}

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
