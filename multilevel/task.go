package multilevel

import (
	"slices"
	"sync"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tasks"
)

// The kinds. A task's tile row is its box, and its arguments are lists of numbers, each after its length.
var (
	eliminateKind = register("eliminate", (*task).eliminate)
	sumKind       = register("sum", (*task).sumPart)
	panelKind     = register("panel", (*task).panelPart)
	mergeKind     = register("merge", (*task).merge)
	krigeKind     = register("krige", (*task).krige)
	keepKind      = register("keep", (*task).keep)
	colourKind    = register("colour", (*task).colour)
	invertKind    = register("invert", (*task).invert)
)

// Kinds lists the task kinds of a plan's graph. Importing this package registers them.
func Kinds() []tasks.Kind {
	return []tasks.Kind{eliminateKind, sumKind, panelKind, mergeKind, krigeKind, keepKind, colourKind, invertKind}
}

func register(name string, function func(*task) error) tasks.Kind {
	return tasks.MustRegister("multilevel-"+name, func(c *tasks.Context) error {
		t := idleTasks.Get().(*task)
		defer idleTasks.Put(t)
		defer t.close()
		t.open(c)
		return function(t)
	})
}

// idleTasks keeps their lists from the collector: a task may read hundreds of tiles.
var idleTasks = sync.Pool{New: func() any { return new(task) }}

// settings are the evaluation's arguments.
type settings struct {
	use    tasks.Use
	layout []float64
}

// task is a context with its tiles opened.
type task struct {
	*tasks.Context
	settings
	w          *linalg.Workspace
	covariance *covariance.Function
	tree       *tree
	box        int
	lists      [][]float64

	rows      []ofBox[row]
	pivots    []ofBox[pivot]
	panels    []ofBox[panel]
	sums      []partialSum
	solutions []solution
}

// ofBox is a tile's content and the box that it belongs to.
type ofBox[T row | pivot | panel] struct {
	box     int
	content T
}

// find returns the first that belongs to a box, or nil.
func find[T row | pivot | panel](list []ofBox[T], box int) *T {
	for i := range list {
		if list[i].box == box {
			return &list[i].content
		}
	}
	return nil
}

func (t *task) open(c *tasks.Context) {
	kernels, settings := c.Kernels(), c.Evaluation.Args
	t.Context, t.w, t.covariance, t.box = c, kernels.Workspace, kernels.Covariance, int(c.Op.Tile.Row)
	t.use, t.layout = tasks.Use(settings[0]), settings[1:]
	t.tree = tasks.PerRun(c, "", func() *tree { return treeOf(c.Problem, t.layout) })
	for args := c.Args; len(args) > 0; args = args[1+int(args[0]):] {
		t.lists = append(t.lists, args[1:][:int(args[0])])
	}
	var p parts
	for _, tile := range c.Reads {
		switch what, box := p.read(tile); what {
		case holdsRow:
			t.rows = append(t.rows, ofBox[row]{box, p.row()})
		case holdsPivot:
			t.pivots, t.panels = append(t.pivots, ofBox[pivot]{box, p.pivot()}), append(t.panels, ofBox[panel]{box, p.panelAt(pivotParts)})
		case holdsPanel:
			t.panels = append(t.panels, ofBox[panel]{box, p.panelAt(0)})
		case holdsSum:
			t.sums = append(t.sums, p.partialSum())
		case holdsSolution:
			t.solutions = append(t.solutions, p.solution())
		}
	}
}

// close lets go of everything but the room in the lists.
func (t *task) close() {
	*t = task{rows: emptied(t.rows), pivots: emptied(t.pivots), panels: emptied(t.panels)}
}

func emptied[T row | pivot | panel](list []ofBox[T]) []ofBox[T] {
	clear(list)
	return list[:0]
}

// boxes returns one of the task's lists, which names boxes.
func (t *task) boxes(list int) []int {
	boxes := make([]int, len(t.lists[list]))
	for i, box := range t.lists[list] {
		boxes[i] = int(box)
	}
	return boxes
}

func (t *task) node(box int) *spatial.BoxNode { return &t.tree.boxes[box] }

// remaining returns a box's sites that are not eliminated, as far as the task's
// tiles tell. A box that no elimination has touched has no tile.
func (t *task) remaining(box int) siteList {
	if p := find(t.pivots, box); p != nil {
		return p.skeleton
	}
	return t.atStart(box)
}

// atStart returns the sites that a box had when the level began.
func (t *task) atStart(box int) siteList {
	if r := find(t.rows, box); r != nil {
		return r.sites
	}
	return t.allSites(box)
}

// panelColumns returns P(sites) from the panel of an eliminated box, if it has them.
// They are remaining sites of one box that existed then.
func (t *task) panelColumns(eliminated int, sites siteList) (columns linalg.Matrix, found bool) {
	for i := range t.panels {
		if p := &t.panels[i].content; t.panels[i].box == eliminated && p.cols.has(sites[0]) {
			return gatherColumns(t.w, p.Matrix, p.cols, sites), true
		}
	}
	return columns, false
}

func (t *task) allSites(box int) siteList {
	node := t.node(box)
	sites := t.w.Floats(node.Len())
	for i := range sites {
		sites[i] = float64(node.From + i)
	}
	return sites
}

// vectorsAt returns the problem's vectors at observed sites, a column each.
func (t *task) vectorsAt(sites siteList) linalg.Matrix {
	values := t.w.Matrix(len(sites), len(t.Problem.Vectors))
	for v, vector := range t.Problem.Vectors {
		for i, site := range sites {
			values.Set(i, v, vector[t.tree.order[int(site)]])
		}
	}
	return values
}

// valuesOf returns what was left of the vectors at a box's sites when the level began.
func (t *task) valuesOf(box int) (sites siteList, values linalg.Matrix) {
	for _, r := range t.rows {
		if r.box == box && r.content.values.Cols > 0 {
			return r.content.sites, r.content.values
		}
	}
	sites = t.allSites(box)
	if t.use == tasks.Colour || !t.tree.observed(box) {
		return sites, t.w.Zeros(len(sites), len(t.Problem.Vectors))
	}
	return sites, t.vectorsAt(sites)
}

func (t *task) reportMatrix(m linalg.Matrix) {
	for j := range m.Cols {
		t.Report(m.Col(j)...)
	}
}

// positions returns where some of a list's sites stand in it.
func positions(all, some siteList) []int {
	at, found := 0, make([]int, len(some))
	for i, site := range some {
		at += slices.Index(all[at:], site)
		found[i] = at
	}
	return found
}
