package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/kriging"
)

// summarising gathers the flags that say what to give of each site's distribution.
type summarising struct {
	latent             bool
	quantiles, exceeds []float64
}

func (s *summarising) summaryFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&s.latent, "latent", false, "leave the nugget and any known noise out of sd, and of all that follows from it")
	flags.Var(listOf(&s.quantiles, probability), "quantiles", "add these quantiles, such as 0.05,0.95, on the data's own scale")
	flags.Var(listOf(&s.exceeds, finiteNumber), "exceed", "add the probability of a value above each of these, on the data's own scale")
}

func probability(target *float64) parsed {
	return parsed{"P", func(text string) (err error) {
		if *target, err = parseNumber(text); err == nil && (*target <= 0 || *target >= 1) {
			return errors.New("a probability lies between 0 and 1, as 0.95 does")
		}
		return err
	}}
}

func finiteNumber(target *float64) parsed {
	return parsed{"X", func(text string) (err error) {
		if *target, err = parseNumber(text); math.IsInf(*target, 0) {
			return errors.New("it must be finite")
		}
		return err
	}}
}

// quantity is a column or a band of the results.
type quantity struct {
	raster.Quantity
	// variable counts from 0.
	variable int
	of       func(*kriging.Prediction) []float64
}

// quantitiesOf lists those of some variables, whose names are their columns' endings; the one value has none.
// The mean and sd of each come first.
func (p *prediction) quantitiesOf(variables []string, scale modelScale) (list []quantity) {
	for _, group := range [][]quantity{p.moments(), p.onOwnScale(scale)} {
		for v, name := range variables {
			subject := scale.of(name)
			for _, q := range group {
				q.Name, q.variable = q.Name+either(name == "", "", "_"+name), v
				q.Title = fmt.Sprintf(q.Title, cmp.Or(subject.quantity(), subject.value), subject.value)
				if !slices.ContainsFunc(list, func(other quantity) bool { return other.Quantity == q.Quantity }) {
					list = append(list, q)
				}
			}
		}
	}
	return list
}

// newQuantity takes a title in which %[1]s is what the model is of, and %[2]s the value itself.
func newQuantity(name, title string, of func(*kriging.Prediction) []float64) quantity {
	return quantity{Quantity: raster.Quantity{Name: name, Title: title}, of: of}
}

func (p *prediction) moments() []quantity {
	return []quantity{
		newQuantity("mean", "predicted mean of %[1]s", func(at *kriging.Prediction) []float64 { return at.Mean }),
		newQuantity("sd", "standard deviation of the prediction of %[1]s", func(at *kriging.Prediction) []float64 { return either(p.latent, at.LatentSD, at.SD) }),
	}
}

// onOwnScale lists the quantities that are in the units of the data.
func (p *prediction) onOwnScale(scale modelScale) (list []quantity) {
	const meanTitle, sdTitle = "predicted mean of %[2]s", "standard deviation of the prediction of %[2]s"
	logged := scale.Scale == "log"
	quantile := func(name string, probability float64) quantity {
		return newQuantity(name, fmt.Sprint(probability, " quantile of %[2]s"), func(at *kriging.Prediction) []float64 {
			values := at.Quantiles(probability, p.latent)
			for i := 0; logged && i < len(values); i++ {
				values[i] = math.Exp(values[i])
			}
			return values
		})
	}
	switch moments := p.moments(); {
	case logged && p.support != "": // the exponential of a block's mean is not the mean of the values
	case logged:
		list = append(list, quantile("median", 0.5),
			newQuantity("data_mean", meanTitle, func(at *kriging.Prediction) []float64 { means, _ := at.Lognormal(p.latent); return means }),
			newQuantity("data_sd", sdTitle, func(at *kriging.Prediction) []float64 { _, sds := at.Lognormal(p.latent); return sds }))
	case p.options.Transform != "":
		list = append(list, quantile("median", 0.5), quantile("lower95", 0.025), quantile("upper95", 0.975),
			newQuantity("data_mean", meanTitle, moments[0].of), newQuantity("data_sd", sdTitle, moments[1].of))
	}
	for _, probability := range p.quantiles {
		list = append(list, quantile("q"+strconv.FormatFloat(probability, 'f', -1, 64), probability))
	}
	for _, threshold := range p.exceeds {
		spelt := strconv.FormatFloat(threshold, 'f', -1, 64)
		if logged {
			threshold = math.Log(max(0, threshold))
		}
		list = append(list, newQuantity("exceed_"+spelt, "probability that %[2]s is above "+spelt,
			func(at *kriging.Prediction) []float64 { return at.Exceedance(threshold, p.latent) }))
	}
	return list
}
