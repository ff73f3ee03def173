// Command tilegp fits Gaussian processes to large spatial data.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/internal/fault"
)

// Exit statuses.
const (
	exitFailed       = 1
	exitInput        = 2
	exitNotConverged = 3
)

var errNotConverged = errors.New("the fit did not converge")

func main() {
	paceCollector()
	os.Exit(run(os.Args[1:]))
}

func run(args []string) int {
	a := &app{}
	root := a.rootCommand()
	root.SetArgs(args)
	command, err := root.ExecuteC()
	a.close()
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errNotConverged):
		fmt.Fprintln(os.Stderr, "tilegp:", err)
		return exitNotConverged
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(os.Stderr, "tilegp: interrupted before there was a result")
		return exitFailed
	case !a.started:
		fmt.Fprintf(os.Stderr, "tilegp: %v\nSee '%s --help'.\n", err, command.CommandPath())
		return exitInput
	}
	fmt.Fprintln(os.Stderr, "tilegp:", err)
	if errors.Is(err, fault.ErrInput) {
		return exitInput
	}
	return exitFailed
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "tilegp",
		Short: "Gaussian-process geostatistics for very large spatial data",
		Long: `tilegp estimates Gaussian-process models of spatial data by exact, tile low-rank
(TLR), multilevel or Vecchia likelihood, on one machine or on a cluster.

Results go to standard output, progress to standard error. The exit status is
0 when done, 1 on failure, 2 for wrong usage or input, and 3 when a result was
written but the fit did not converge.`,
		Example: `  tilegp simulate --n 3600 --params variance=1,range=0.1,smoothness=0.5 -o field.csv
  tilegp fit field.csv`,
		Version:       currentVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	a.register(root.PersistentFlags())
	root.AddCommand(a.fitCommand(), a.loglikCommand(), a.predictCommand(), a.compareCommand(), a.simulateCommand(), a.variogramCommand(),
		a.assessCommand(), a.designCommand(), a.tuneCommand(), a.planCommand(), a.studyCommand(), a.reportCommand(),
		a.brokerCommand(), a.workerCommand(), a.statusCommand(), a.versionCommand())
	addCompletion(root)
	return root
}

func stopSignals() chan os.Signal {
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	return signals
}

// interruptible returns a context that Ctrl-C or SIGTERM ends. If the command
// is still running shortly after, or at a second signal, the process exits.
func interruptible() context.Context {
	const grace = 1800 * time.Millisecond
	ctx, cancel := context.WithCancel(context.Background())
	signals := stopSignals()
	go func() {
		<-signals
		cancel()
		select {
		case <-signals:
		case <-time.After(grace):
		}
		fmt.Fprintln(os.Stderr, "tilegp: interrupted")
		os.Exit(exitFailed)
	}()
	return ctx
}
