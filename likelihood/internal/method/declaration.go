package method

import (
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/tlr"
)

// Task is something that a method may be able to do.
type Task string

// The tasks.
const (
	Evaluating Task = "evaluate"
	Fitting    Task = "fit"
	Predicting Task = "predict"
	Simulating Task = "simulate"
)

// Declaration is what a method or an estimator says of itself.
type Declaration struct {
	Name string
	// Tasks holds what it can do, each with the settings that it then reads,
	// under the names of their flags.
	Tasks map[Task][]string
	// Implied lists the settings that make it the choice of auto, and Because says so.
	Implied []string
	Because string
	// Distributed says that it runs on the scheduler, and so on workers.
	Distributed bool
	// Faithful says that it computes the model's own likelihood, or one that tends
	// to it, and not that of a simpler model. Only such a method takes a power law.
	Faithful bool
	// Tiles, if it has any, fills in the defaults of their settings for n sites.
	Tiles func(given tlr.Settings, n int) tlr.Settings
	// Describe words resolved settings for people. It may be nil.
	Describe func(problem.Settings) string
}

// Can reports whether the method declares the task.
func (d Declaration) Can(task Task) bool {
	_, declared := d.Tasks[task]
	return declared
}

// SearchSettings returns a likelihood's settings with those of the search for its maximum.
func SearchSettings(own ...string) []string {
	return append([]string{"start", "tolerance", "max-evaluations", "checkpoint"}, own...)
}

// NoteIfLocal tells a user who asked for workers or a trace that the method has neither.
func (d Declaration) NoteIfLocal(p *problem.Problem) {
	if !d.Distributed && (p.HasWorkers() || p.Cluster.Trace != "") {
		p.Note("the %s method runs on this machine's cores: it uses no workers and writes no trace", d.Name)
	}
}
