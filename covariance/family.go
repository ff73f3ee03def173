package covariance

import (
	"maps"
	"regexp"
	"slices"
	"sync"

	"github.com/tilegp/tilegp/internal/fault"
)

// Family is a parametric family of kernels.
type Family struct {
	// Parameters lists those of one term of a model, or says why the family is
	// not valid in that form. [Form.Parameters] gives the usual list. The first
	// has the role [Variance], and multiplying all that have this role must
	// multiply the kernel by as much. The nugget is not the family's.
	Parameters func(Form) ([]Parameter, error)
	// New returns the kernel at valid parameters.
	New func(Term) (Kernel, error)
	// Attributes names the numbers that every site must have besides its coordinates.
	Attributes []string
	// Stationary says that the kernel depends only on the lag between two sites,
	// as a variogram and CGEM-EV require.
	Stationary bool
	// Oscillates says that the kernel changes sign again and again, and Compact that
	// it is 0 beyond its range. Either gives the likelihood narrow peaks in the
	// range, and a fit then looks for them more closely.
	Oscillates, Compact bool

	intrinsic bool // the kernel is a constant less a variogram, and has no range
	spaceTime bool // the last coordinate is time
	stretches bool // the kernel is radial and a mixture of Gaussians, so its range may vary
	builtIn   bool // the tests check the contract, so [Function.Check] need not
}

// Term is what a kernel is made from: one term of a model, at its parameters.
type Term struct {
	Form
	// Params has the names that the family listed, wherever the term stands in a sum.
	Params Params
	// Metric measures lags in units of the term's ranges.
	Metric Metric
}

// families is the table of covariance families.
var families = struct {
	sync.RWMutex
	byName map[string]Family
}{byName: map[string]Family{
	"matern":              maternFamily.family(),
	"exponential":         exponentialFamily.family(),
	"gaussian":            gaussianFamily.family(),
	"powered-exponential": poweredExponentialFamily.family(),
	"spherical":           sphericalFamily.family(),
	"wave":                waveFamily.family(),
	"gneiting":            gneitingFamily,
	"power":               powerFamily.family(),
}}

var familyName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)

// Register adds a family under a name that [Model.Kernel] then accepts, alone
// and in sums. On a cluster, the workers' program must register it too.
func Register(name string, family Family) error {
	switch {
	case !familyName.MatchString(name):
		return fault.Input("%q cannot name a kernel: use lower-case letters, and then also digits, - and _", name)
	case family.Parameters == nil || family.New == nil:
		return fault.Input("the kernel %s needs both Parameters and New", name)
	case family.Stationary && len(family.Attributes) > 0:
		return fault.Input("the kernel %s reads attributes of the sites, so it cannot be stationary", name)
	}
	families.Lock()
	defer families.Unlock()
	if _, taken := families.byName[name]; taken {
		return fault.Input("there is already a kernel named %s", name)
	}
	families.byName[name] = family
	return nil
}

// Families lists the names that [Model.Kernel] accepts.
func Families() []string {
	families.RLock()
	defer families.RUnlock()
	return slices.Sorted(maps.Keys(families.byName))
}

func findFamily(name string) (family Family, known bool) {
	families.RLock()
	defer families.RUnlock()
	family, known = families.byName[name]
	return family, known
}
