package search

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// transformed is the likelihood of values that are a transform of the field, by a
// method that knows only the field. A method holds its values, so it is opened
// again whenever the transform changes.
type transformed struct {
	problem  *problem.Problem
	method   string
	settings problem.Settings
	// open is nil, or the likelihood of the field, whose values are the normalised ones.
	open       method.Likelihood
	field      *problem.Problem
	normalised problem.Normalised
}

// throughTransform replaces the likelihood that a method opened for a transformed problem.
func throughTransform(p *problem.Problem, name string, first method.Likelihood) (method.Likelihood, error) {
	return &transformed{problem: p, method: name, settings: first.Settings()}, first.Close()
}

func (l *transformed) Evaluate(ctx context.Context, params covariance.Params) (*problem.Terms, error) {
	t, others, err := tukey.Split(params)
	if err == nil && (l.open == nil || l.normalised.Transform != t) {
		err = l.reopen(ctx, t)
	}
	if err != nil {
		return nil, err
	}
	l.field.Status = l.problem.Status
	terms, err := l.open.Evaluate(ctx, others)
	if err != nil {
		return nil, err
	}
	terms.LogDet -= 2 * l.normalised.LogJacobian
	return terms, nil
}

func (l *transformed) reopen(ctx context.Context, t tukey.GH) (err error) {
	if err := l.Close(); err != nil {
		return err
	}
	if l.normalised, err = l.problem.Normalise(t); err != nil {
		return err
	}
	l.field = l.problem.OfField(l.normalised)
	l.field.Method = l.method
	opened, _, err := catalog.Likelihood(ctx, l.field, catalog.Choice{})
	if err == nil {
		l.open = opened
	}
	return err
}

// noteAccuracy passes on what a compressed likelihood has to say of the terms.
func (l *transformed) noteAccuracy(t *problem.Terms) {
	if compressed, ok := l.open.(method.Compressed); ok {
		l.field.Notes = nil
		compressed.NoteAccuracy(t)
		for _, note := range l.field.Notes {
			l.problem.Note("%s", note)
		}
	}
}

func (l *transformed) Settings() problem.Settings { return l.settings }

func (l *transformed) Close() (err error) {
	if l.open != nil {
		err = l.open.Close()
	}
	l.open = nil
	return err
}
