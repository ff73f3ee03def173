//go:build slurm && linux

package deploy

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tilegp/tilegp/internal/testkit"
)

// folderVariable is set within the namespaces, to the folder that holds the binary.
const folderVariable = "TILEGP_SLURM_TEST"

const slurmConfig = `ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=DIR/munge.socket
StateSaveLocation=DIR/state
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/%n.pid
SlurmdSpoolDir=DIR/%n
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
NodeName=n[1-4] NodeHostname=localhost NodeAddr=127.0.0.1 Port=[7001-7004] CPUs=1 RealMemory=1000
PartitionName=all Nodes=ALL Default=YES State=UP
`

// runIsolated runs the test again with its own network, which has only loopback,
// and its own processes, which all end when it does.
func runIsolated(t *testing.T) {
	for _, tool := range []string{"slurmctld", "slurmd", "munged", "unshare", "ip"} {
		if _, err := exec.LookPath(tool); err != nil || os.Getuid() != 0 {
			t.Skipf("this needs root and %s", tool)
		}
	}
	folder := t.TempDir()
	run(t, "go", "build", "-o", folder, "../cmd/tilegp")
	// With no address but 127.0.0.1, the C library resolves no name at all. The
	// shell stays as process 1, to collect the orphans.
	const script = `ip link set lo up && ip address add 127.0.0.2/8 dev lo && hostname localhost && "$@"; exit $?`
	command := exec.Command("unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child",
		"sh", "-c", script, "sh", os.Args[0], "-test.v", "-test.timeout=5m", "-test.run=^"+t.Name()+"$")
	command.Env = append(os.Environ(), folderVariable+"="+folder)
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	output, err := command.CombinedOutput()
	t.Logf("%s", output)
	testkit.Must(t, err)
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return string(data)
}

// startSlurm starts four nodes in the current folder, and waits until they are idle.
func startSlurm(t *testing.T, folder string) {
	t.Setenv("SLURM_CONF", filepath.Join(folder, "slurm.conf"))
	testkit.Must(t, os.WriteFile("slurm.conf", []byte(strings.ReplaceAll(slurmConfig, "DIR", folder)), 0o600))
	testkit.Must(t, os.WriteFile("munge.key", []byte(rand.Text()+rand.Text()), 0o600))
	munge := []string{"--force", "--socket=" + filepath.Join(folder, "munge.socket")}
	for _, file := range []string{"key", "pid", "log", "seed"} {
		munge = append(munge, "--"+file+"-file="+filepath.Join(folder, "munge."+file))
	}
	run(t, "munged", munge...)
	run(t, "mkdir", "state", "n1", "n2", "n3", "n4")
	run(t, "slurmctld", "-L", filepath.Join(folder, "slurmctld.log"))
	for _, node := range []string{"n1", "n2", "n3", "n4"} {
		run(t, "slurmd", "-N", node, "-L", filepath.Join(folder, node+".log"))
	}
	for deadline := time.Now().Add(time.Minute); run(t, "sinfo", "-h", "-o", "%D %t") != "4 idle"; time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the nodes never came up:\n%s\n%s", read(t, "slurmctld.log"), read(t, "n1.log"))
		}
	}
}

func TestSlurm(t *testing.T) {
	folder := os.Getenv(folderVariable)
	if folder == "" {
		runIsolated(t)
		return
	}
	script, err := filepath.Abs("slurm.sh")
	testkit.Must(t, err)
	t.Chdir(folder)
	t.Setenv("PATH", folder+":"+os.Getenv("PATH"))
	t.Setenv("TMPDIR", folder)
	t.Setenv("TILEGP_WORKER_FLAGS", "--threads 1 --memory 500MB")
	startSlurm(t, folder)
	run(t, "tilegp", "simulate", "--n", "1000", "--params", "variance=1,range=0.1,smoothness=0.5,nugget=0.05", "-o", "field.csv")
	fit := []string{"fit", "field.csv", "--method", "tlr", "--tile", "250", "--fix", "smoothness=0.5"}
	run(t, "tilegp", append(fit, "-o", "want.json")...)

	for _, c := range []struct {
		nodes   int
		flags   []string
		status  int
		wantLog string
	}{
		{1, nil, 0, "worker n1 is ready: 1 threads"},
		{2, []string{"--min-workers=2"}, 0, `"workers": 2`},
		{4, []string{"--min-workers", "4"}, 0, `"workers": 4`},
		{2, []string{"--min-workers", "3", "--wait", "5s"}, 1, "of 3 workers"},
	} {
		t.Run(fmt.Sprint(c.nodes, " nodes ", c.flags), func(t *testing.T) {
			output := filepath.Join(t.TempDir(), "got.json")
			submit := []string{"--wait", "--nodes", fmt.Sprint(c.nodes), "--output", "job.log", script}
			command := exec.Command("sbatch", slices.Concat(submit, fit, c.flags, []string{"-o", output})...)
			said, _ := command.CombinedOutput() // the status is checked
			log := read(t, "job.log")
			if status := command.ProcessState.ExitCode(); status != c.status || !strings.Contains(log, c.wantLog) {
				t.Fatalf("status %d, want %d and %q:\n%s%s", status, c.status, c.wantLog, said, log)
			}
			if c.status == 0 && read(t, output) != read(t, "want.json") {
				t.Errorf("got\n%s\nwant\n%s", read(t, output), read(t, "want.json"))
			}
			if left, _ := filepath.Glob("tilegp-*"); left != nil {
				t.Errorf("the job left %v behind:\n%s", left, log)
			}
		})
	}
}
