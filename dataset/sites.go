package dataset

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/likelihood"
)

// ReadSites reads a file of sites at which to predict from the data. They have the
// data's columns. The value may be absent, or NaN in some rows. So may its known
// noise, which then counts as 0. Nothing else may be missing.
func ReadSites(path string, data *Table) (sites *Table, err error) {
	for sites, err = range SitesInParts(path, data, math.MaxInt) {
		break
	}
	return sites, err
}

// SitesInParts is [ReadSites] for a file of any length. It yields parts of at
// least the given number of rows, but for the last.
func SitesInParts(path string, data *Table, rows int) iter.Seq2[*Table, error] {
	return func(yield func(*Table, error) bool) {
		source, err := open(path, data.siteSelection().ofFile())
		if err == nil {
			defer source.close()
			err = newSiteReader(data).eachPart(source, rows, func(t *Table) bool { return yield(t, nil) })
		}
		if err != nil {
			yield(nil, inFile(path, err))
		}
	}
}

// siteSelection reads sites as the data were read, and keeps every row.
func (t *Table) siteSelection() Selection {
	s := Selection{
		SitesOnly: true, Value: t.Value.Name, Missing: t.selection.Missing, Decimal: t.selection.Decimal,
		Transform: t.selection.Transform, Step: t.selection.Step, Slices: t.selection.Slices, borrowed: true,
	}
	s.Coordinates, _ = namesAndValues(t.Coordinates)
	indicators, _ := namesAndValues(t.Covariates)
	s.Covariates = likelihood.Columns{Covariates: indicators, Categories: t.categories}.Sources()
	for _, category := range t.categories {
		s.Categorical = append(s.Categorical, category.Name)
		if !allNumbers(category.Classes) {
			s.worded = append(s.worded, category.Name)
		}
	}
	for _, l := range t.layers {
		s.Rasters = append(s.Rasters, l.Raster)
	}
	s.Attributes, _ = namesAndValues(t.Attributes)
	s.NoiseSD = t.NoiseSD.Name
	return s
}

type siteReader struct {
	data         *Table
	region       region
	scanner      *scanner
	parts        int
	notedOutside bool
	// variables lists those of the data's that the sites have.
	variables []int
	// toData is nil if the sites are in the data's coordinate reference system.
	toData *crs.Transform
}

func newSiteReader(data *Table) *siteReader {
	return &siteReader{data: data, region: region{data.Extent(), data.Geographic}}
}

func (r *siteReader) eachPart(source *source, rows int, use func(*Table) bool) error {
	for text, err := range chunks(source.text) {
		if err == nil && r.scanner == nil {
			err = r.start(source, text)
		}
		if err != nil {
			return err
		}
		if len(r.scanner.lines) >= rows && len(bytes.TrimSpace(text)) > 0 {
			part, err := r.take()
			if err != nil || !use(part) {
				return err
			}
		}
		if err := r.scanner.scan(text); err != nil {
			return err
		}
	}
	return r.last(use)
}

func (r *siteReader) last(use func(*Table) bool) error {
	r.scanner.finish()
	if len(r.scanner.lines) == 0 {
		if r.parts == 0 {
			return errNoRows
		}
		return nil
	}
	part, err := r.take()
	if err == nil {
		use(part)
	}
	return err
}

// start finds the data's columns in the first chunk of the sites.
func (r *siteReader) start(from *source, text []byte) error {
	l, err := from.layout(text)
	if err != nil {
		return err
	}
	wanted := from.selection
	if !l.header && len(l.names) >= len(wanted.Coordinates) {
		if err := r.nameBareColumns(&l); err != nil {
			return err
		}
	}
	switch _, absent := l.findAll(wanted.Coordinates); {
	case (l.placed || from.crs != "") && len(wanted.Coordinates) > 1 && len(l.names) > 1 && (absent != nil || r.data.System() != ""):
		wanted.Coordinates = slices.Concat(l.names[:2], wanted.Coordinates[2:]) // the file's own, whatever other columns are named
	case absent != nil:
		wanted.Coordinates = nil
	}
	for _, name := range wanted.Covariates {
		if _, err := l.find(name); err != nil {
			return fmt.Errorf("the model's mean needs the covariate %s at every site, but %w", name, err)
		}
	}
	for _, name := range wanted.Attributes {
		if _, err := l.find(name); err != nil {
			return fmt.Errorf("the model's covariance needs the covariate %s at every site, but %w", name, err)
		}
	}
	if _, err := l.find(wanted.NoiseSD); err != nil {
		wanted.NoiseSD = ""
	}
	_, absent := l.find(wanted.Value)
	wanted.SitesOnly = wanted.Value == "" || absent != nil
	chosen, err := l.choose(wanted)
	if err != nil {
		return err
	}
	for i, variable := range r.data.Variables {
		if index, err := l.find(variable.Name); err == nil {
			chosen.values, chosen.several, r.variables = append(chosen.values, index), true, append(r.variables, i)
		}
	}
	if err := r.reconcile(from.systemOf(chosen), &chosen, l); err != nil {
		return err
	}
	r.scanner = newScanner(from, l, chosen)
	r.scanner.noteReplaced()
	// Coordinates that are transformed are also kept as they came.
	r.scanner.others = l.matching(func(index int, _ string) bool {
		axis := slices.Index(chosen.coordinates, index)
		return axis < 0 || axis < 2 && r.toData != nil
	})
	r.scanner.cells = make([][]string, len(r.scanner.others))
	return nil
}

func (r *siteReader) take() (*Table, error) {
	t, err := r.scanner.take()
	if err != nil {
		return nil, err
	}
	if err := t.requireAll(slices.Concat(t.Coordinates, t.Covariates, t.Attributes), "a prediction"); err != nil {
		return nil, err
	}
	t.noteFillValues()
	if err := r.derive(t); err != nil {
		return nil, err
	}
	for axis, column := range t.Coordinates {
		_, isDate := t.Dates[column.Name]
		if _, dataHaveDates := r.data.Dates[r.data.Coordinates[axis].Name]; isDate != dataHaveDates {
			return nil, fmt.Errorf("%s holds dates in only one of the data and the sites: write it in the same way in both", column.Name)
		}
	}
	for i := range t.Attributes { // the letter case may differ
		t.Attributes[i].Name = r.data.Attributes[i].Name
	}
	r.completeVariables(t)
	r.completeNoise(t)
	r.parts++
	if !r.notedOutside {
		r.notedOutside = r.noteOutside(t)
	}
	return t, t.transform()
}

// derive puts sites in the data's system, and gives them the columns that come from rasters and from classes.
func (r *siteReader) derive(sites *Table) error {
	if err := r.reproject(sites); err != nil {
		return err
	}
	sites.CRS, sites.categories = cmp.Or(r.data.CRS, sites.CRS), r.data.categories
	if err := sites.addRasters(r.data.layers, r.data.siteSelection()); err != nil {
		return err
	}
	return sites.expandCategories()
}

// completeNoise gives a known noise of 0 to the sites that have none. It warns if
// they have values to be scored, whose errors are then larger than their sd allows.
func (r *siteReader) completeNoise(sites *Table) {
	name, unknown := r.data.NoiseSD.Name, false
	if name == "" {
		return
	}
	if sites.NoiseSD.Values == nil {
		sites.NoiseSD.Values = slices.Repeat([]float64{math.NaN()}, len(sites.Lines))
	}
	sites.NoiseSD.Name = name
	for row, sd := range sites.NoiseSD.Values {
		if !isKnown(sd) {
			sites.NoiseSD.Values[row], unknown = 0, unknown || sites.hasValue(row)
		}
	}
	if unknown {
		sites.notef("some sites have a value and no %s, so their sd and their scores leave out the known noise", name)
	}
}

// noteOutside warns, and reports true, if most sites are not where the data are.
func (r *siteReader) noteOutside(sites *Table) bool {
	const near, far = 0.1, 1 // margins
	if len(sites.Coordinates) < 2 {
		return false
	}
	x, y := sites.Coordinates[0], sites.Coordinates[1]
	switch {
	case r.region.share(x.Values, y.Values, near) >= 0.5:
		return false
	case r.region.share(y.Values, x.Values, near) >= 0.9:
		sites.notef("the sites lie far outside the data's region, and would fit it if %s and %s were swapped; check the order and the names of the columns", x.Name, y.Name)
	case r.region.share(x.Values, y.Values, far) < 0.1:
		e := r.region.extent
		sites.notef("the sites lie far outside the data's region (%s %g to %g, %s %g to %g), where the data say little; check their units and coordinate system",
			x.Name, e[0], e[2], y.Name, e[1], e[3])
	default:
		return false
	}
	return true
}
