package main

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/memory"
)

func (a *app) statusCommand() *cobra.Command {
	var config cluster.Config
	command := &cobra.Command{
		Use:     "status --nats URL",
		Short:   "List a cluster's workers and running jobs",
		Example: `  tilegp status --nats nats://head:4222 --token-file token`,
		Args:    cobra.NoArgs,
		RunE:    a.action(false, func(*cobra.Command, []string) error { return a.status(interruptible(), config) }),
	}
	clientFlags(command.Flags(), &config, "nats://"+cluster.DefaultListen, "5s")
	return command
}

func (a *app) status(ctx context.Context, config cluster.Config) error {
	config.Log, config.Wait = a.log, cmp.Or(config.Wait, 5*time.Second)
	status, err := cluster.ReadStatus(ctx, config)
	if err != nil {
		return err
	}
	return show(a, status, func(p *page) {
		p.line("%d workers, %d jobs", len(status.Workers), len(status.Jobs))
		if len(status.Workers) > 0 {
			p.line("\nworker\tthreads\tkernels\tmemory\ttiles\tjobs\ttasks done\tstate")
		}
		for _, w := range status.Workers {
			p.line("%s\t%d\t%s\t%s\t%s\t%d\t%d\t%s", w.Name, w.Threads, w.Kernels, memory.Format(w.Memory), memory.Format(w.Held),
				w.Jobs, w.Tasks, map[bool]string{false: "ready", true: "draining"}[w.Draining])
		}
		if len(status.Jobs) > 0 {
			p.line("\njob\tdriver\tn\tworkers\tevaluation\tdone\trunning for")
		}
		for _, j := range status.Jobs {
			p.line("%.8s\t%s\t%d\t%d\t%d\t%.0f%%\t%v", j.Job, j.Host, j.N, j.Workers, j.Evaluation, 100*j.Fraction,
				time.Since(time.Unix(j.Started, 0)).Round(time.Second))
		}
	})
}
