package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

func (a *app) assessCommand() *cobra.Command {
	j, at, truth := &job{app: a}, "", kriging.Truth{}
	command := &cobra.Command{
		Use:   "assess DATA --at SITES --true P --params P",
		Short: "Measure the prediction efficiency of an approximation",
		Long: `Compare simple kriging under --params, --kernel and --method with the best predictor
under the true model. LOE is the relative excess of its mean squared error, and
MOM the relative error of the one that it claims. Only DATA's locations are used.`,
		Example: `  tilegp assess soil.csv --at sites.csv --true variance=1,range=0.1,smoothness=0.5 --params variance=1.1,range=0.08,smoothness=1
  tilegp assess soil.csv --at sites.csv --fit fit.json --method vecchia --neighbors 10`,
		Args: oneFile,
	}
	command.RunE = a.action(false, func(command *cobra.Command, args []string) error {
		j.selection.SitesOnly = true
		if j.params == nil && j.fitFile == "" {
			j.params = truth.Params
		}
		data, err := j.load(command.Flags(), args[0])
		if err != nil {
			return err
		}
		return j.assess(interruptible(), data, at, truth)
	})
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&at, "at", "", "assess at the sites of `FILE`")
	flags.Var(paramsValue(&truth.Params), "true", "the true parameters (default: the same as --params)")
	flags.Var(word(&truth.Model.Kernel), "true-kernel", "the true family (default: --kernel, or matern if only --true has a smoothness)")
	_ = command.MarkFlagRequired("at") // the flag exists
	j.givenModelFlags(flags)
	return command
}

func (j *job) assess(ctx context.Context, data likelihood.Data, path string, truth kriging.Truth) error {
	j.table.Covariates = nil
	at, err := j.readSites(path)
	if err != nil {
		return err
	}
	if truth.Params == nil {
		truth.Params = j.params
	}
	has := func(name string) bool { _, given := truth.Params[name]; return given }
	if truth.Model.Kernel == "" && (!has("smoothness") || j.params["smoothness"] != 0) {
		truth.Model.Kernel = j.options.Model.Kernel
	}
	truth.Model.Anisotropy, truth.Model.AxisRanges = has("ratio"), has("range_y") || has("range_z")
	result, err := kriging.Assess(ctx, data, at, truth, j.params, j.options)
	if err != nil {
		return err
	}
	j.warn(result.Notes)
	j.warnOfIgnored(givenModelUsage("at", "true", "true-kernel").readsValues(false, "on assess, which uses simple kriging and only the locations").
		readsMethod(result.Method, likelihood.Predicting).reads(placementFlags...)) // the best predictor is found by tiles
	return show(j.app, result, func(p *page) {
		p.line("method\t%s\nMLOE\t%.6g\nMMOM\t%.6g\n\n%s\tLOE\tMOM", result.Method, result.MLOE, result.MMOM, strings.Join(at.Columns.Coordinates, "\t"))
		for i := range result.LOE {
			for _, axis := range at.Coordinates {
				fmt.Fprintf(p, "%g\t", axis[i])
			}
			p.line("%.6g\t%.6g", result.LOE[i], result.MOM[i])
		}
	})
}
