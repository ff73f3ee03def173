package main

import (
	"os"
	"runtime"
	"runtime/pprof"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
)

// app is what all commands share.
type app struct {
	json, quiet                           bool
	kernels, logLevel, logFormat, profile string
	progressEvery                         time.Duration

	started  bool // the command line was accepted
	log      *zap.Logger
	display  *display
	cleanUps []func()

	// flags are the running command's, and formats those of the files that it has read.
	flags   *pflag.FlagSet
	formats []dataset.Format
	// warnings are all that this run has printed, for the JSON result to repeat.
	warnings []string
}

func (a *app) register(flags *pflag.FlagSet) {
	flags.BoolVar(&a.json, "json", false, "print the result as one JSON object")
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "print no progress, only warnings and errors")
	flags.StringVar(&a.kernels, "kernels", "", "force the code path: avx512-zen, avx512, avx2, neon or portable (or set "+linalg.PathVariable+")")
	flags.StringVar(&a.logLevel, "log-level", "info", "debug, info, warn or error")
	flags.StringVar(&a.logFormat, "log-format", "text", "text or json")
	flags.DurationVar(&a.progressEvery, "progress-every", plainInterval, "the time between lines of progress, where there is no bar")
	flags.StringVar(&a.profile, "cpu-profile", "", "write a pprof profile to `FILE`")
}

// action wraps a command's work with the shared set-up. A daemon's log has times.
func (a *app) action(daemon bool, work func(command *cobra.Command, args []string) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		if err := a.setUp(daemon); err != nil {
			return err
		}
		a.started, a.flags = true, command.Flags()
		a.warn(unusedClusterFlags(a.flags))
		return work(command, args)
	}
}

func (a *app) setUp(daemon bool) error {
	if a.kernels != "" {
		if err := linalg.Use(linalg.Path(a.kernels)); err != nil {
			return err
		}
	}
	if _, err := linalg.Active(); err != nil {
		return err
	}
	if err := a.openLog(daemon); err != nil || a.profile == "" {
		return err
	}
	file, err := atomicfile.Create(a.profile)
	if err != nil {
		return err
	}
	a.cleanUps = append(a.cleanUps, func() {
		pprof.StopCPUProfile()
		if err := file.Commit(); err != nil {
			a.log.Error(err.Error())
		}
	})
	return pprof.StartCPUProfile(file)
}

func (a *app) openLog(daemon bool) error {
	level, err := zapcore.ParseLevel(a.logLevel)
	if err != nil {
		return fault.Input("unknown log level %q: choose from debug, info, warn, error", a.logLevel)
	}
	if a.progressEvery < 0 {
		return fault.Input("--progress-every must not be negative")
	}
	if a.quiet {
		level = max(level, zap.WarnLevel)
	}
	config := zapcore.EncoderConfig{MessageKey: "message", ConsoleSeparator: " "}
	if daemon || a.logFormat == "json" {
		config.TimeKey, config.EncodeTime = "time", zapcore.ISO8601TimeEncoder
		config.LevelKey, config.EncodeLevel = "level", zapcore.LowercaseLevelEncoder
	}
	encoder := zapcore.NewConsoleEncoder(config)
	if a.logFormat == "json" {
		encoder = zapcore.NewJSONEncoder(config)
	} else if a.logFormat != "text" {
		return fault.Input("unknown log format %q: choose from text, json", a.logFormat)
	}
	a.display = newDisplay(os.Stderr, level <= zap.InfoLevel && a.logFormat == "text")
	a.log = zap.New(zapcore.NewCore(encoder, zapcore.AddSync(a.display), level))
	a.display.log, a.display.interval, a.display.structured = a.log, a.progressEvery, a.logFormat == "json"
	return nil
}

func (a *app) close() {
	if a.display != nil {
		a.display.close()
	}
	for _, cleanUp := range a.cleanUps {
		cleanUp()
	}
}

// reserveThreads lets so many threads compute, and leaves Go spare ones for messages
// if other processes wait for them: a kernel does not yield, so replies would wait for
// whole tasks. Within a process, a thread that has to wait moves the messages itself,
// and spare ones would only interrupt the kernels.
func reserveThreads(computing int, networked bool) {
	spare := 0
	if networked {
		spare = 2
	}
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), computing+spare))
}
