package bench

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/testkit"
)

var (
	dataFolder = flag.String("data", "", "folder of the MODIS, soil-moisture and Mississippi files; without it their benchmarks are skipped")
	python     = flag.String("python", "python3", "a Python whose SciPy uses OpenBLAS")
	keep       = flag.String("keep", "", "folder that keeps the simulated inputs between runs")
	long       = flag.Bool("long", false, "include the benchmarks that take many minutes")
	scratch    string
)

func TestMain(m *testing.M) {
	if description := os.Getenv(nodeVariable); description != "" {
		if err := serveAsNode(description); err != nil {
			log.Fatal(err)
		}
		return
	}
	var err error
	if scratch, err = os.MkdirTemp("", "tilegp-bench-"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

var binary = sync.OnceValues(func() (string, error) {
	path := filepath.Join(scratch, "tilegp")
	return path, exec.Command("go", "build", "-o", path, "../..").Run()
})

func openBLAS(path linalg.Path) (float64, error) {
	output, err := exec.Command(*python, "yardstick.py", map[bool]string{true: "SkylakeX", false: "Haswell"}[path == linalg.AVX512 || path == linalg.AVX512Zen]).Output()
	if err != nil {
		return 0, fmt.Errorf("the yardstick needs SciPy on OpenBLAS: %w", err)
	}
	return strconv.ParseFloat(strings.TrimSpace(string(output)), 64)
}

// yardstick is Y, in seconds.
var yardstick = sync.OnceValues(func() (float64, error) {
	y, err := openBLAS(linalg.Paths()[0])
	fmt.Printf("yardstick-seconds: %.2f\n", y)
	return y, err
})

func command(b *testing.B, format string, args ...any) *exec.Cmd {
	path, err := binary()
	testkit.Must(b, err)
	return exec.Command(path, strings.Fields(fmt.Sprintf(format, args...))...)
}

// result is a command's JSON, by dotted keys.
type result map[string]float64

func (r result) add(key string, value json.RawMessage) {
	var number float64
	var object map[string]json.RawMessage
	if json.Unmarshal(value, &number) == nil {
		r[key] = number
	} else if json.Unmarshal(value, &object) == nil {
		for name, inner := range object {
			r.add(strings.TrimPrefix(key+"."+name, "."), inner)
		}
	}
}

// run executes tilegp, and adds its peak memory to the result.
func run(b *testing.B, format string, args ...any) result {
	process, messages := command(b, format+" --json", args...), new(strings.Builder)
	process.Stderr = messages
	// A child inherits this process's peak memory, so that is reset first.
	debug.FreeOSMemory()
	testkit.Must(b, os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
	output, err := process.Output()
	if err != nil {
		b.Fatalf("%v: %v\n%s", process, err, messages)
	}
	r := result{"MB": float64(process.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6}
	r.add("", output)
	return r
}

// measure times the whole process against the yardstick, and reports the listed keys.
func measure(b *testing.B, keys, format string, args ...any) (r result) {
	y, err := yardstick()
	testkit.Must(b, err)
	command(b, "")
	for b.Loop() {
		r = run(b, format, args...)
	}
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/y, "Y")
	for key := range strings.FieldsSeq("MB " + keys) {
		b.ReportMetric(r[key], key)
	}
	return r
}

func published(b *testing.B, name string) string {
	if *dataFolder == "" {
		b.Skip("give -data")
	}
	return filepath.Join(*dataFolder, name)
}

// model is that of the TLR case.
const model = "variance=1,range=0.1,smoothness=0.5,nugget=0.01"

// simulated returns a file of n points of the model.
func simulated(b *testing.B, n int, flags string) string {
	folder := scratch
	if *keep != "" {
		folder = *keep
	}
	path := filepath.Join(folder, fmt.Sprint(n, strings.ReplaceAll(flags, " ", ""), ".csv"))
	if _, err := os.Stat(path); err != nil {
		run(b, "simulate --n %d --params %s -o %s %s", n, model, path, flags)
	}
	return path
}

func requireLong(b *testing.B) {
	if !*long {
		b.Skip("give -long")
	}
}
