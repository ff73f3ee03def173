package cluster_test

import (
	"errors"
	"path/filepath"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/fault"
)

func TestFailuresOfAccessAreToldFromFaultsOfTheData(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{Credentials: cluster.Credentials{TokenFile: r.file("right")}})
	absent := filepath.Join(t.TempDir(), "absent")
	for name, config := range map[string]cluster.Config{
		"wrong token":     {NATS: r.config.NATS, Credentials: cluster.Credentials{TokenFile: r.file("wrong")}},
		"no token file":   {NATS: r.config.NATS, Credentials: cluster.Credentials{TokenFile: absent}},
		"no seed":         {NATS: r.config.NATS, Credentials: cluster.Credentials{NKeyFile: absent}},
		"no creds":        {NATS: r.config.NATS, Credentials: cluster.Credentials{CredsFile: absent}},
		"no authority":    {NATS: r.config.NATS, Credentials: cluster.Credentials{CAFile: absent}},
		"half of a pair":  {NATS: r.config.NATS, Credentials: cluster.Credentials{CertFile: absent}},
		"a URL, mistyped": {NATS: "nats://:4222"},
	} {
		if _, err := r.run(config, standard, nil); !errors.Is(err, cluster.ErrAccess) || !errors.Is(err, fault.ErrInput) {
			t.Errorf("%s: %v", name, err)
		}
	}
	_, err := r.run(cluster.Config{NATS: r.freeAddress(), Wait: time.Millisecond}, standard, nil)
	if !errors.Is(err, cluster.ErrAccess) || errors.Is(err, fault.ErrInput) {
		t.Errorf("no broker: %v", err)
	}
	if _, err := r.run(cluster.Config{Threads: -1}, standard, nil); err == nil || errors.Is(err, cluster.ErrAccess) {
		t.Errorf("a bad number of threads: %v", err)
	}
}
