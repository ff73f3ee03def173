package main

import (
	"github.com/spf13/pflag"
)

func (j *job) clusterFlags(flags *pflag.FlagSet) {
	config := &j.options.Cluster
	flags.Var(positiveCount(&config.Workers), "workers", "start this many workers over an embedded NATS server")
	flags.Var(positiveCount(&config.MinWorkers), "min-workers", "with --nats, wait for this many workers before starting (default 1)")
	flags.StringVar(&config.Spill, "spill", "", "`DIR` for tiles beyond --memory, or none (default: the temporary folder, for tlr and multilevel)")
	flags.DurationVar(&config.SnapshotEvery, "snapshot-every", 0, "how much work a lost worker may cost (default: a tenth of an evaluation, from 30s to 2m)")
	clientFlags(flags, config, "", "2m")
	j.monitor.register(flags)
}
