//go:build docker

package deploy

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tilegp/tilegp/internal/testkit"
)

func uniqueName() string { return "tilegp-test-" + strings.ToLower(rand.Text()[:8]) }

// lab is an image, a field to fit, and the undisturbed fit.
type lab struct{ image, data, want string }

var fit = []string{"fit", "field.csv", "--method", "tlr", "--tile", "250", "--fix", "smoothness=0.8"}

func newLab(t *testing.T) lab {
	l := lab{image: uniqueName(), data: t.TempDir()}
	t.Setenv("TILEGP_TOKEN", rand.Text())
	t.Setenv("CGO_ENABLED", "0")
	run(t, "go", "build", "-ldflags=-s -w", "-o", "tilegp", "../cmd/tilegp")
	run(t, "docker", "build", "-q", "-t", l.image, ".")
	t.Cleanup(func() { run(t, "docker", "rmi", l.image) })
	field := filepath.Join(l.data, "field.csv")
	run(t, "./tilegp", "simulate", "--n", "8000", "--params", "variance=1,range=0.1,smoothness=0.8,nugget=0.05", "-o", field)
	run(t, "./tilegp", slices.Concat([]string{"fit", field, "-o", filepath.Join(l.data, "want.json")}, fit[2:])...)
	l.want = l.read(t, "want.json")
	return l
}

func (l lab) read(t *testing.T, name string) string {
	data, err := os.ReadFile(filepath.Join(l.data, name))
	testkit.Must(t, err)
	return string(data)
}

func (l lab) mount() []string {
	return []string{"-u", fmt.Sprint(os.Getuid()), "-v", l.data + ":/data"}
}

// cluster is containers on a private network, named after it.
type cluster struct {
	*testing.T
	lab
	network string
}

func (c cluster) name(role string) string { return c.network + "-" + role }

func (c cluster) docker(role string, args ...string) string {
	c.Helper()
	return run(c.T, "docker", append(args, c.name(role))...)
}

func (c cluster) start(role string, args ...string) {
	options := []string{"run", "-d", "--name", c.name(role), "--network", c.network, "-e", "TILEGP_TOKEN"}
	if role == "driver" {
		options = slices.Concat(options, c.mount(), []string{"-w", "/data"})
	}
	if role != "broker" {
		args = slices.Concat(args, []string{"--nats", c.name("broker"), "--lease", "2s", "--threads", "1"})
	}
	run(c.T, "docker", slices.Concat(options, []string{c.image}, args)...)
	c.Cleanup(func() {
		if c.Failed() {
			c.Logf("%s:\n%s", role, c.docker(role, "logs"))
		}
		c.docker(role, "rm", "-f")
	})
}

// await waits for a pattern in a container's log.
func (c cluster) await(role, pattern string) {
	c.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !regexp.MustCompile(pattern).MatchString(c.docker(role, "logs")); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.Fatalf("the %s never logged %q", role, pattern)
		}
	}
}

func TestDisturbedFitsEndWithTheSameBits(t *testing.T) {
	l := newLab(t)
	const lost, rejoined = "a worker was lost", "(?s)a worker was lost.*a worker joined"
	const addWorker = "add a worker and drain another"
	for name, disturb := range map[string]func(c cluster){
		"kill a worker": func(c cluster) { c.docker("b", "kill"); c.await("driver", lost) },
		"pause a worker": func(c cluster) {
			c.docker("b", "pause")
			c.await("driver", lost)
			c.docker("b", "unpause")
			c.await("driver", rejoined)
		},
		"cut off a worker": func(c cluster) {
			c.docker("b", "network", "disconnect", c.network)
			c.await("driver", lost)
			c.docker("b", "network", "connect", c.network)
			c.await("driver", rejoined)
		},
		addWorker: func(c cluster) {
			c.docker("c", "unpause")
			c.await("driver", `joined.*"workers": 3`)
			c.docker("a", "stop", "-t", "60")
			c.await("a", "drained")
		},
		"restart the broker": func(c cluster) {
			c.docker("broker", "restart", "-t", "0")
			c.await("driver", "reconnected")
		},
		"kill and resume the driver": func(c cluster) {
			c.docker("driver", "kill")
			c.await("a", "freeing its tiles")
			c.docker("driver", "start")
			c.await("driver", "(?s)resuming.*converged")
			finished := regexp.MustCompile(`evaluation \d+: log-likelihood`) // a slow evaluation also logs its progress
			evaluations := finished.FindAllString(c.docker("driver", "logs"), -1)
			if len(slices.Compact(slices.Sorted(slices.Values(evaluations)))) != len(evaluations) {
				c.Errorf("an evaluation was repeated: %v", evaluations)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := cluster{t, l, uniqueName()}
			run(t, "docker", "network", "create", "--internal", c.network)
			t.Cleanup(func() { run(t, "docker", "network", "rm", c.network) })
			c.start("broker", "broker", "--listen", "0.0.0.0:4222", "--store", "/state")
			if name == addWorker {
				// On a busy machine, starting a container can take as long as the fit.
				c.start("c", "worker")
				c.docker("c", "pause")
			}
			c.start("a", "worker")
			c.start("b", "worker")
			c.start("driver", slices.Concat(fit, []string{"--min-workers", "2", "--checkpoint", c.network + ".ckpt", "-o", c.network + ".json"})...)
			c.await("driver", "evaluation 1: log-likelihood")
			disturb(c)
			c.await("driver", "converged +yes")
			if got := l.read(t, c.network+".json"); got != l.want {
				t.Errorf("got\n%s\nwant\n%s", got, l.want)
			}
		})
	}
}

func TestCompose(t *testing.T) {
	command := []string{"docker", "compose"}
	if exec.Command("docker", "compose", "version").Run() != nil {
		command = []string{"docker-compose"}
		if exec.Command("docker-compose", "version").Run() != nil {
			t.Skip("Compose is not installed")
		}
	}
	compose := func(args ...string) string { return run(t, command[0], slices.Concat(command[1:], args)...) }
	l := newLab(t)
	t.Setenv("TILEGP_IMAGE", l.image)
	t.Setenv("COMPOSE_PROJECT_NAME", l.image)
	t.Cleanup(func() { compose("down", "--volumes", "--timeout", "5") })
	run(t, "./up", "3")
	compose(slices.Concat([]string{"run", "--rm", "-T"}, l.mount(), []string{"driver"}, fit, []string{"--nats", "broker", "--min-workers", "3", "-o", "got.json"})...)
	if got := l.read(t, "got.json"); got != l.want {
		t.Errorf("got\n%s\nwant\n%s", got, l.want)
	}
}
