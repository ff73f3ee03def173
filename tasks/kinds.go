package tasks

import (
	"math"
	"regexp"
	"slices"
	"sync"

	"github.com/tilegp/tilegp/internal/fault"
)

// Kind is what a task computes: a row of this process's table of kinds. Between
// processes a kind travels by name, so they may register in any order.
type Kind uint8

// Unknown is a kind that is never registered.
const Unknown Kind = math.MaxUint8

// Function computes a task. It runs on many threads at once, and again after a
// worker is lost, so its effect must depend on the context alone. An error or a
// panic ends the run of the graph, and leaves the worker serving.
type Function func(*Context) error

type definition struct {
	name     string
	function Function
}

var table = struct {
	sync.RWMutex
	kinds []definition
}{kinds: builtIn()}

var kindName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._/-]{0,63}$`)

// Register adds a kind to the table. The driver and every worker that is to run
// it must register the same function by the same name, before the job is opened.
func Register(name string, function Function) (Kind, error) {
	table.Lock()
	defer table.Unlock()
	switch {
	case !kindName.MatchString(name):
		return Unknown, fault.Input("%q cannot name a task kind: use up to 64 letters, digits and the signs . _ / -", name)
	case function == nil:
		return Unknown, fault.Input("the task kind %q has no function", name)
	case slices.ContainsFunc(table.kinds, func(d definition) bool { return d.name == name }):
		return Unknown, fault.Input("the task kind %q is already registered", name)
	case len(table.kinds) == int(Unknown):
		return Unknown, fault.Input("no room for the task kind %q: the table holds %d", name, len(table.kinds))
	}
	table.kinds = append(table.kinds, definition{name, function})
	return Kind(len(table.kinds) - 1), nil
}

// MustRegister is [Register] for a package's variables. It panics on an error.
func MustRegister(name string, function Function) Kind {
	kind, err := Register(name, function)
	if err != nil {
		panic(err)
	}
	return kind
}

// Kinds returns the name of every kind, indexed by [Kind].
func Kinds() []string {
	table.RLock()
	defer table.RUnlock()
	names := make([]string, len(table.kinds))
	for kind, d := range table.kinds {
		names[kind] = d.name
	}
	return names
}

// Lookup returns the kind of that name, or [Unknown].
func Lookup(name string) Kind {
	if index := slices.Index(Kinds(), name); index >= 0 {
		return Kind(index)
	}
	return Unknown
}

// definition has no function if the kind is not registered.
func (k Kind) definition() definition {
	table.RLock()
	defer table.RUnlock()
	if int(k) >= len(table.kinds) {
		return definition{name: "unknown"}
	}
	return table.kinds[k]
}

// String returns the kind's name.
func (k Kind) String() string { return k.definition().name }
