package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/plan"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/likelihood"
)

type planning struct {
	job
	request plan.Request
}

func (a *app) planCommand() *cobra.Command {
	p := &planning{job: job{app: a, paramsOptional: true}}
	command := &cobra.Command{
		Use:   "plan {DATA | --n N}",
		Short: "Project the time and memory of a job on a cluster",
		Long: `Project one likelihood, and a fit, on clusters of several sizes, and recommend one.
It times real tasks on this machine and simulates the cluster, in about a minute
at most. Without --params or --fit, a Vecchia fit of a sample gives the parameters.`,
		Example: `  tilegp plan soil.csv --accuracy 1e-6
  tilegp plan --n 1000000 --method exact --nodes 16,64 --threads 48 --bandwidth 100Gbit/s --memory 256GB`,
		Args: cobra.MaximumNArgs(1),
		RunE: a.action(false, func(command *cobra.Command, args []string) error {
			return p.run(interruptible(), command.Flags(), args)
		}),
	}
	flags, tiles := command.Flags(), &p.options.Tiles
	flags.SortFlags = false
	flags.Var(positiveCount(&p.request.N), "n", "without DATA, the number of sites in the unit square")
	flags.Var(listOf(&p.request.Nodes, positiveCount), "nodes", "numbers of nodes to project for (default 4,16,64)")
	flags.Var(bandwidthValue(&p.request.Hardware.Bandwidth), "bandwidth", "of a node's link, such as 100Gbit/s or 700MB/s (default 25Gbit/s)")
	flags.Var(latencyValue(&p.request.Hardware.Latency), "latency", "of a message between nodes (default 50us)")
	flags.Var(word(&p.options.Method), "method", strings.Join(plan.MethodNames(), ", ")+" (default tlr)")
	flags.Var(positiveCount(&tiles.Size), "tile", "side of a tile (default: chosen from n); multilevel: most sites in a leaf (default 128)")
	flags.Var(positiveNumber(&tiles.Accuracy), "accuracy", "tlr, multilevel: error of a compression, as a fraction of the variance (default 1e-9)")
	flags.Var(positiveCount(&tiles.MaxRank), "max-rank", "tlr: keep tiles of higher rank dense")
	flags.Var(paramsValue(&p.options.Fix), "fix", "parameters that the fit holds at these values")
	p.paramsFlags(flags)
	p.columnFlags(flags)
	p.modelFlags(flags)
	flags.Lookup("threads").Usage = "cores of a node (default 32)"
	flags.Lookup("memory").Usage = "a node's memory for tiles, such as 256GB (default: enough)"
	return command
}

var bitRate = regexp.MustCompile(`^(.*?)((?i:bits?(/s)?)|b/s|bps|b)$`)

// bandwidthValue takes bits a second, as in 25Gbit/s, 25Gb/s or 25Gbps, or else bytes a second.
func bandwidthValue(target *float64) parsed {
	return parsed{"RATE", func(text string) error {
		size, bitsPerUnit := strings.TrimSuffix(strings.TrimSuffix(text, "/s"), "ps"), 8.0
		if match := bitRate.FindStringSubmatch(text); match != nil {
			size, bitsPerUnit = match[1], 1
		}
		units, err := memory.Parse(size)
		if err != nil {
			return errors.New("write it like 25Gbit/s or 700MB/s")
		}
		*target = float64(units) * bitsPerUnit / 8
		return nil
	}}
}

// latencyValue stores seconds.
func latencyValue(target *float64) parsed {
	return parsed{"DURATION", func(text string) error {
		latency, err := time.ParseDuration(text)
		if err != nil || latency <= 0 {
			return errors.New("it must be a positive time, such as 50us")
		}
		*target = latency.Seconds()
		return nil
	}}
}

func (p *planning) run(ctx context.Context, flags *pflag.FlagSet, args []string) (err error) {
	r, o := &p.request, &p.options
	if hasData := len(args) > 0; hasData == (r.N > 0) {
		return fault.Input("give either a data file, or the number of points with --n")
	}
	if err := p.requireParams(flags); err != nil {
		return err
	}
	p.inheritMethod(flags)
	if len(args) > 0 {
		if r.Data, err = p.read(args[0]); err != nil {
			return err
		}
	} else if o.Distance == "auto" {
		o.Distance = covariance.Euclidean
	}
	// These two flags describe a node, and not this machine.
	r.Hardware.Threads, r.Hardware.Memory = o.Cluster.Threads, o.Cluster.Memory
	r.Params, r.Options = p.params, *o
	result, err := plan.Run(ctx, *r, func(stage string) { p.log.Info(stage) })
	if err != nil {
		return err
	}
	p.warn(result.Notes)
	u := givenModelUsage("n", "nodes", "bandwidth", "latency", "fix", "reml", "mean").readsMethod(result.Method, likelihood.Evaluating)
	p.warnOfIgnored(u.readsValues(len(args) > 0, "without a data file"))
	return show(p.app, result, func(page *page) { describePlan(page, result) })
}

// inheritMethod takes a fit file's method and accuracy, if that is one for a cluster.
func (p *planning) inheritMethod(flags *pflag.FlagSet) {
	o := &p.options
	if p.stored == nil || !plan.Covers(p.stored.Method) || flags.Changed("method") && o.Method != p.stored.Method {
		return
	}
	stored := p.stored.Options()
	o.Method, o.Tiles.Accuracy, o.Tiles.MaxRank = stored.Method, cmp.Or(o.Tiles.Accuracy, stored.Tiles.Accuracy), cmp.Or(o.Tiles.MaxRank, stored.Tiles.MaxRank)
}

func describePlan(p *page, r *plan.Result) {
	method := likelihood.Summary{Method: r.Method, Tiles: &r.Tiles}
	p.line("Projections, not measurements, for %d points by %s", r.N, method.DescribeMethod())
	p.line("at %s\n", formatParams(r.Params))
	p.line("nodes\tlikelihood\tefficiency\tmemory a node\tfit\tmemory in a fit")
	for _, row := range r.Projections {
		verdict := ""
		if !row.Fits {
			verdict = " (too much)"
		}
		p.line("%d\t%s\t%s%%\t%s%s\t%s\t%s", row.Nodes, roughTime(row.Seconds), twoDigits(100*row.Efficiency),
			memory.Format(row.PeakBytes), verdict, roughTime(row.FitSeconds), memory.Format(row.FitPeakBytes))
	}
	p.line("\nA likelihood is %s of one core's work, on a critical path of %s. A fit includes a start of %s.",
		roughTime(r.WorkSeconds), roughTime(r.SpanSeconds), roughTime(r.StartSeconds))
	p.line("Recommended: %s.\n\nAssumptions:", r.Recommendation.Reason)
	for _, assumption := range r.Assumptions {
		p.line("- %s.", assumption)
	}
}

// roughTime has no more digits than a projection deserves.
func roughTime(seconds float64) string {
	const minute, hour, day = 60, 3600, 86400
	switch {
	case seconds < 10*minute:
		return twoDigits(seconds) + " s"
	case seconds < 2*hour:
		return twoDigits(seconds/minute) + " min"
	case seconds < 3*day:
		return twoDigits(seconds/hour) + " h"
	}
	return twoDigits(seconds/day) + " days"
}

// twoDigits keeps any further ones before the point.
func twoDigits(value float64) string {
	return fmt.Sprintf("%.*f", int(min(max(0, 1-math.Floor(math.Log10(value))), 6)), value)
}
