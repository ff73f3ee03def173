package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
)

// timedCommand stands in for the command, and appends the seconds of each run to a file.
const timedCommand = `#!/usr/bin/env bash
TIMEFORMAT=%R
{ time "$COMMAND" "$@" 2>&3; } 3>&2 2>>"$SECONDS_FILE"
`

// BenchmarkPackages reports how much longer a fit to a million points, and a prediction at a million,
// take from each kind of object in Python and R than the command takes within the same call.
// So the variation of the command's own time does not hide the difference.
func BenchmarkPackages(b *testing.B) {
	const checkout = "../../../.."
	data, sites := simulated(b, 1_000_000, "--method vecchia --neighbors 2"), simulated(b, 1_000_000, "--method vecchia --neighbors 2 --layout grid")
	folder := b.TempDir()
	timed, times := filepath.Join(folder, "timed"), filepath.Join(folder, "seconds")
	tilegp, err := binary()
	testkit.Must(b, err)
	testkit.Must(b, os.WriteFile(timed, []byte(timedCommand), 0o700))
	testkit.Must(b, exec.Command("R", "CMD", "INSTALL", "--library="+folder, checkout+"/r").Run())

	for _, kind := range []string{"py/pandas", "py/xarray", "R/data.frame", "R/sf", "R/terra"} {
		b.Run(kind, func(b *testing.B) {
			language, object, _ := strings.Cut(kind, "/")
			for b.Loop() {
				testkit.Must(b, os.WriteFile(times, nil, 0o600))
				script := exec.Command(map[string]string{"py": *python, "R": "Rscript"}[language], "testdata/million."+language, object, data, sites)
				script.Env = append(os.Environ(), "TILEGP_BINARY="+timed, "COMMAND="+tilegp, "SECONDS_FILE="+times, "LC_NUMERIC=C",
					"PYTHONPATH="+checkout+"/python/src", "R_LIBS="+folder)
				script.Stderr = os.Stderr
				ofCalls, err := script.Output()
				testkit.Must(b, err)
				ofCommand, err := os.ReadFile(times)
				testkit.Must(b, err)
				var call, command struct{ fit, predict float64 }
				_, err = fmt.Sscan(string(ofCalls)+" "+string(ofCommand), &call.fit, &call.predict, &command.fit, &command.predict)
				testkit.Must(b, err)
				b.ReportMetric(call.fit-command.fit, "more-s/fit")
				b.ReportMetric(call.predict-command.predict, "more-s/predict")
				b.ReportMetric(command.fit+command.predict, "command-s")
			}
		})
	}
}
