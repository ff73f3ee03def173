package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

func (a *app) loglikCommand() *cobra.Command {
	j := &job{app: a}
	command := &cobra.Command{
		Use:   "loglik DATA --params P",
		Short: "Evaluate the log-likelihood once",
		Example: `  tilegp loglik soil.csv --params variance=0.03,range=200,smoothness=0.7 --method tlr --accuracy 1e-7
  tilegp loglik soil.csv --fit fit.json --method exact`,
		Args: oneFile,
		RunE: a.action(false, func(command *cobra.Command, args []string) error {
			return j.loglik(interruptible(), command.Flags(), args[0])
		}),
	}
	flags := command.Flags()
	flags.SortFlags = false
	j.givenModelFlags(flags)
	j.extendedModelFlags(flags)
	return command
}

func (j *job) loglik(ctx context.Context, flags *pflag.FlagSet, path string) error {
	data, err := j.load(flags, path)
	if err != nil {
		return err
	}
	e, err := likelihood.Evaluate(ctx, data, j.params, j.options)
	if err != nil {
		return err
	}
	j.warn(e.Notes)
	j.warnOfIgnored(givenModelUsage("reml").readsValues(true, "").readsMethod(e.Method, likelihood.Evaluating))
	shown := struct {
		*likelihood.Evaluation
		rowCounts
	}{e, rowCounts{j.table.Dropped}}
	return show(j.app, shown, func(p *page) {
		p.model(&e.Summary, j.table.Dropped)
		if e.TileStats != nil && e.TileRanks != nil {
			p.line("ranks\tmean %.1f, max %d; %d tiles compressed, %d dense", e.Ranks.Mean, e.Ranks.Max, e.Ranks.Compressed, e.Ranks.Dense)
		}
		if e.TileStats != nil && e.TileRanks == nil && e.Ranks.Compressed > 0 {
			p.line("skeletons\tmean %.1f, max %d sites, in %d boxes", e.Ranks.Mean, e.Ranks.Max, e.Ranks.Compressed)
		}
		if e.TileStats != nil && e.Tiles.Precision == tlr.Mixed {
			p.line("tiles in float32\t%d of %d", e.SingleTiles, e.Ranks.Dense)
		}
		if e.TileStats != nil {
			p.line("peak tile bytes\t%s", memory.Format(e.PeakTileBytes))
			p.line("bytes sent\t%s", memory.Format(e.BytesSent))
			if e.TasksRepeated > 0 {
				p.line("tasks repeated\t%d", e.TasksRepeated)
			}
			if e.SpilledBytes > 0 {
				p.line("spilled to disk\t%s", memory.Format(e.SpilledBytes))
			}
		}
		p.coefficients(&e.Summary)
	})
}
