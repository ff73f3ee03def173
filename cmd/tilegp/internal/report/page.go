package report

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	_ "embed" // for the template, the style and the script
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/verdict"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle template.CSS
	//go:embed maps.js
	pageScript template.JS
)

// Input is a fit and its data.
type Input struct {
	Title string
	Fit   *likelihood.Result
	// Data are the observations of the Table.
	Table   *dataset.Table
	Data    likelihood.Data
	At      Targets
	Params  covariance.Params
	Options likelihood.Options
	// Names lists the parameters in the order to show.
	Names []string
	// Warnings are those of reading the files.
	Warnings []string
}

// Report is one HTML file that needs nothing else, and the verdicts that it opens with.
type Report struct {
	HTML     []byte
	Verdicts []verdict.Verdict
}

type page struct {
	Input
	Verdicts []verdict.Verdict
	Notes    []string
	Sections []*section
	Atlas    atlas

	variables []*variable
	space     covariance.Space
	// transform is the model's, or nil, and ofField the parameters without its own.
	transform *tukey.GH
	ofField   covariance.Params
	failure   error
}

type section struct {
	ID, Heading, Lead string
	Tables            []table
	Pictures          []picture
	Maps              []*layer
	// Upright says that the maps are tall enough to stand two abreast.
	Upright bool
}

// table has its header first. Numeric says that all columns but the first hold numbers.
type table struct {
	Rows    [][]string
	Numeric bool
}

type picture struct {
	Source         template.URL
	Title, Caption string
}

// Page judges a fit, and describes it.
func Page(ctx context.Context, in Input) (_ *Report, err error) {
	p := &page{Input: in, Notes: slices.Concat(in.Warnings, in.Fit.Notes), Atlas: atlas{Axes: axesOf(in.Table), Palettes: palettes()}}
	if p.transform, p.ofField, err = in.Options.Transform.Split(in.Params); err != nil {
		return nil, err
	}
	if p.space, err = covariance.NewSpace(in.Options.Distance, in.Data.Coordinates); err != nil {
		return nil, err
	}
	for _, part := range []func(context.Context) error{p.judge, p.estimates, p.maps, p.checks, p.computation} {
		if err := cmp.Or(part(ctx), p.failure); err != nil {
			return nil, err
		}
	}
	var buffer bytes.Buffer
	functions := template.FuncMap{"count": verdict.Count, "number": number}
	err = template.Must(template.New("").Funcs(functions).Parse(pageTemplate)).Execute(&buffer, p)
	return &Report{buffer.Bytes(), p.Verdicts}, err
}

func (p *page) judge(ctx context.Context) error {
	judgement, err := verdict.Judge(ctx, verdict.Input{
		Fit: p.Fit, Data: p.Data, Params: p.Params, Options: p.Options, Written: p.Table.Written(), Spell: p.spell,
		Place: func(observation int) string { return p.Table.Place(p.Data.Lines[observation]) },
	})
	if err != nil {
		return err
	}
	p.Verdicts = judgement.Verdicts
	for index, errors := range judgement.Errors {
		p.variables = append(p.variables, p.newVariable(index, errors))
	}
	return nil
}

// Style, Script, Policy, Headline and Ranked are for the template.

func (p *page) Style() template.CSS { return pageStyle }

func (p *page) Script() template.JS { return pageScript }

// Policy lets the browser run the page's own script, and fetch nothing.
func (p *page) Policy() string {
	hash := sha256.Sum256([]byte(pageScript))
	return fmt.Sprintf("default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-%s'", base64.StdEncoding.EncodeToString(hash[:]))
}

func (p *page) Headline() string { return verdict.Headline(p.Verdicts) }

func (p *page) Ranked() []verdict.Verdict { return verdict.Ranked(p.Verdicts) }

func (p *page) section(id, heading, lead string) {
	p.Sections = append(p.Sections, &section{ID: id, Heading: heading, Lead: lead})
}

func (p *page) last() *section { return p.Sections[len(p.Sections)-1] }

// draw adds a picture to the last section. Its title is the page's text, whose fonts have every script.
func (p *page) draw(title string, panel Panel, caption string) {
	data, err := Figure{panel}.encode(forPages, false)
	p.last().Pictures = append(p.last().Pictures, picture{template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(data)), title, caption})
	p.failure = cmp.Or(p.failure, err)
}
