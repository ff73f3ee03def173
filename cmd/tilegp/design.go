package main

import (
	"maps"

	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
)

func (a *app) designCommand() *cobra.Command {
	j := &job{app: a}
	command := &cobra.Command{
		Use:   "design DATA --params P",
		Short: "Measure the statistical efficiency of a Vecchia design",
		Long: `Compare the variance of exact REML estimates with that of the estimates from a
Vecchia design, at the sites of DATA and under the given parameters, as in Stein,
Chi and Welty (2004). The observed values are not used. A nugget counts as
estimated if --params gives it.`,
		Example: `  tilegp design sites.csv --kernel exponential --params variance=1,range=50 --neighbors 32 --far 8 --order sum`,
		Args:    oneFile,
	}
	command.RunE = a.action(false, func(command *cobra.Command, args []string) error {
		ctx := interruptible()
		j.selection.SitesOnly = true
		data, err := j.load(command.Flags(), args[0])
		if err != nil {
			return err
		}
		e, err := likelihood.DesignEfficiency(ctx, data, j.params, j.options)
		if err != nil {
			return err
		}
		j.warn(e.Notes)
		j.warnOfIgnored(givenModelUsage("fix", "mean", "covariates").reads(likelihood.Vecchia.Settings(likelihood.Evaluating)...).
			readsIf(false, "on design, which always uses REML and no values", "reml", "transform", "values"))
		return show(a, e, func(p *page) {
			d, values := e.Vecchia, maps.Clone(e.Params)
			values[covariance.MicroergodicName] = e.Microergodic
			p.line("n\t%d\ndesign\tD(%d, %d), blocks of %d, %s order", e.N, d.Neighbors, d.Neighbors-d.Far, d.Block, d.Order)
			p.line("\nparameter\tvalue\tefficiency\texact sd\tdesign sd\tnaive sd")
			for _, name := range inOrder(e.Efficiency) {
				p.line("%s\t%.6g\t%.1f%%\t%.4g\t%.4g\t%.4g", name, values[name], 100*e.Efficiency[name], e.Exact[name], e.Robust[name], e.Naive[name])
			}
		})
	})
	flags := command.Flags()
	flags.SortFlags = false
	j.paramsFlags(flags)
	flags.Var(paramsValue(&j.options.Fix), "fix", "parameters that count as known")
	j.vecchiaFlags(flags)
	j.columnFlags(flags)
	j.modelFlags(flags)
	return command
}
