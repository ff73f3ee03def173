package main

import (
	"slices"
	"testing"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/likelihood"
)

func TestAFlagThatNothingDeclaresDrawsAWarning(t *testing.T) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	for _, name := range []string{"new", "neighbors", "tile", "unset"} {
		flags.Int(name, 0, "")
	}
	if err := flags.Parse([]string{"--new=1", "--neighbors=1", "--tile=1"}); err != nil {
		t.Fatal(err)
	}
	got := newUsage().readsMethod(likelihood.Exact, likelihood.Evaluating).ignored(flags)
	if want := []string{"--neighbors has no effect with the exact method", "--new has no effect on this command"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// A flag of fit that no method reads would draw a warning however it was used.
func TestEveryFlagOfFitIsReadBySomeMethodAndEverySettingIsAFlag(t *testing.T) {
	command, _, err := (&app{}).rootCommand().Find([]string{"fit"})
	if err != nil {
		t.Fatal(err)
	}
	read := map[string]bool{}
	for _, name := range likelihood.MethodNames(likelihood.Fitting) {
		u := (&job{}).fitUsage(&likelihood.Result{Summary: likelihood.Summary{Method: likelihood.Method(name)}}).readsRows([]dataset.Format{dataset.NetCDF})
		for flag, isRead := range u.read {
			read[flag] = read[flag] || isRead
		}
	}
	flags := command.Flags()
	flags.AddFlagSet(command.InheritedFlags())
	flags.VisitAll(func(flag *pflag.Flag) {
		if !read[flag.Name] {
			t.Errorf("nothing reads --%s", flag.Name)
		}
	})
	for name := range read {
		if flags.Lookup(name) == nil {
			t.Errorf("--%s is declared, and is no flag", name)
		}
	}
}
