package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/plan"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/likelihood"
)

// version is set by the release build.
var version string

func currentVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and the kernels in use",
		Example: `  tilegp version --json`,
		Args:    cobra.NoArgs,
		RunE: a.action(false, func(*cobra.Command, []string) error {
			path, _ := linalg.Active()
			about := map[string]string{"version": currentVersion(), "go": runtime.Version(), "platform": runtime.GOOS + "/" + runtime.GOARCH, "kernels": string(path)}
			return show(a, about, func(p *page) {
				p.line("tilegp %s (%s, %s, %s kernels)", about["version"], about["go"], about["platform"], path)
			})
		}),
	}
}

// addCompletion gives cobra's command the examples that every other has.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	completion, _, _ := root.Find([]string{"completion"})
	completion.Example = "  source <(tilegp completion bash)"
	for _, shell := range completion.Commands() {
		shell.Example = fmt.Sprintf("  tilegp completion %s > tilegp.%[1]s", shell.Name())
	}
	choices := map[string][]string{
		"kernel": covariance.Families(), "mean": {"zero", "constant", "linear"}, "distance": {"auto", "euclidean", "chordal", "great-circle"},
		"method": likelihood.MethodNames(likelihood.Evaluating), "order": {"maxmin", "sum", "random", "given"},
		"weights": {"cressie", "sample", "log"}, "layout": {"jittered", "grid", "random"}, "preset": {"estimation", "prediction"},
	}
	for _, command := range root.Commands() {
		for name, words := range choices {
			if name == "method" && command.Name() == "fit" {
				words = likelihood.MethodNames(likelihood.Fitting)
			} else if name == "method" && command.Name() == "plan" {
				words = plan.MethodNames()
			}
			_ = command.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)) // the command may lack the flag
		}
	}
}
