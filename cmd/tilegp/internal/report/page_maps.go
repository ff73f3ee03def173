package report

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// Targets is where to map the prediction.
type Targets struct {
	// Sites may be none. Each observation's prediction from the others is then mapped.
	Sites likelihood.Data
	// Words say where they are, as in "on a grid", or why there are none.
	Words string
	// Chosen says that the user asked for these sites. Otherwise the map leaves out those that
	// the data say nothing of, and a prediction that fails costs only its map.
	Chosen bool
}

// predictor keeps a report quick: a costly tile method gives way to Vecchia's,
// unless it stands for another model.
func (p *page) predictor() likelihood.Options {
	options := p.Options
	if !options.Method.Faithful() {
		return options
	}
	options.Method = likelihood.Vecchia
	if len(p.Data.Values) <= 1000 {
		options.Method = likelihood.Exact
	}
	return options
}

func (p *page) maps(ctx context.Context) error {
	p.section("maps", "Maps", "Zoom with the wheel, a pinch, the buttons or the keys + and −, and move by dragging or with the arrow keys. Point at a map to read its value.")
	at := p.At.Sites.AsSites(p.Options)
	var predicted *kriging.Prediction
	if at.Len() > 0 {
		var err error
		if predicted, err = kriging.Predict(ctx, p.Data, at, p.Params, p.predictor()); errors.Is(err, likelihood.ErrInput) && !p.At.Chosen {
			p.At.Words = "The prediction " + p.At.Words + " fails: " + err.Error() + "."
		} else if err != nil {
			return err
		}
	}
	for _, v := range p.variables {
		scale := ScaleOf(v.data.Values)
		p.addMap(layer{
			Title: v.title("Observations"), Legend: v.quantity, Palette: valuePalette,
			Caption: "Values beyond the legend take its end colours, here and in the prediction." + v.ringWords() + p.absences(v),
		}, v.layout, v.data.Values, scale).Rings = v.layout.rings(v.outliers)
		if predicted == nil {
			p.predictionMaps(v, v.layout, v.leftOut, scale, "Each observation's prediction from its neighbours. "+p.At.Words)
		} else if own := at.OfVariable(v.index); len(own) > 0 {
			if err := p.targetMaps(v, at.Select(own), predicted.Select(own), scale); err != nil {
				return err
			}
		}
		if !p.Options.Model.VarianceVaries() {
			continue
		}
		sd, err := p.fieldSD(v.data)
		if err != nil {
			return err
		}
		p.addSpreadMap(layer{
			Title: v.title("The field's standard deviation"), Legend: "sd of the field",
			Caption: "That of the model at each observation, before any data, noise or transform.",
		}, v.layout, sd)
	}
	return nil
}

func (p *page) targetMaps(v *variable, at likelihood.Data, predicted *kriging.Prediction, scale Scale) error {
	box, room, words := p.Table.Extent(), 1.0, fmt.Sprintf("Kriging by the %s method, %s.", p.predictor().Method, p.At.Words)
	if p.At.Chosen {
		box, room = p.boxOf(at), 4
	} else if informed, err := p.informed(at, predicted); err != nil {
		return err
	} else if len(informed) < at.Len() {
		at, predicted = at.Select(informed), predicted.Select(informed)
		words += " It is blank where the data explain under a tenth of the field's variance."
	}
	p.predictionMaps(v, p.layOut(at, box, room, nil), predicted, scale, words)
	return nil
}

func (p *page) predictionMaps(v *variable, l *layout, predicted *kriging.Prediction, scale Scale, words string) {
	mean := p.addMap(layer{Title: v.title("Prediction"), Legend: v.quantity, Palette: valuePalette, Caption: words}, l, predicted.Mean, scale)
	if len(p.Data.Coordinates) == 1 && l != v.layout {
		mean.Band = slices.Concat(l.pack(predicted.Quantiles(0.025, false), scale), l.pack(predicted.Quantiles(0.975, false), scale))
		mean.Caption += " The band is the 95% interval of a new observation."
	}
	p.addSpreadMap(layer{Title: v.title("Standard deviation"), Legend: "sd of " + v.quantity, Caption: "That of a new observation, with the nugget."}, l, predicted.SD)
}

// addSpreadMap maps standard deviations.
func (p *page) addSpreadMap(words layer, l *layout, sd []float64) {
	scale, logarithmic := spreadScale(sd)
	words.Palette = spreadPalette
	if logarithmic && len(p.Data.Coordinates) > 1 {
		words.Logarithmic = true
		words.Caption += " The colours are on a logarithmic scale."
	}
	p.addMap(words, l, sd, scale)
}

// spreadScale is logarithmic, over at most three decades, if most values would share the lowest fifth of a linear one.
func spreadScale(sd []float64) (scale Scale, logarithmic bool) {
	scale = ScaleOf(sd)
	median := slices.Sorted(slices.Values(sd))[len(sd)/2]
	if median > 0 && scale.High > 10*scale.Low && median < scale.High/5 {
		return Scale{max(scale.Low, scale.High/1000), scale.High}, true
	}
	return scale, false
}

// boxOf returns the lowest x and y and the highest x and y of some sites.
func (p *page) boxOf(sites likelihood.Data) [4]float64 {
	plane := slices.Clone(sites.Coordinates[:min(2, len(sites.Coordinates))])
	if p.Table.Geographic {
		plane[0] = unwrap(plane[0])
	}
	box := spatial.FromAxes(plane...).Box()
	return [4]float64{box.Low[0], box.Low[1], box.High[0], box.High[1]}
}

// informed lists the sites where the data explain a tenth of the field's variance. Elsewhere
// the prediction is little but a constant mean. It lists all if the mean has more to say, or if few would be left.
func (p *page) informed(at likelihood.Data, predicted *kriging.Prediction) ([]int, error) {
	const unexplained, fewest = 0.9, 0.1
	all := spatial.Identity(at.Len())
	if len(at.Covariates) > 0 || p.Options.Mean == likelihood.LinearMean || len(at.Coordinates) == 1 || p.Options.Model.Intrinsic(p.space) {
		return all, nil
	}
	sd, err := p.fieldSD(at)
	if err != nil {
		return nil, err
	}
	if predicted.Normal != nil {
		predicted = predicted.Normal
	}
	informed := slices.DeleteFunc(slices.Clone(all), func(i int) bool { return predicted.LatentSD[i] > math.Sqrt(unexplained)*sd[i] })
	if float64(len(informed)) < fewest*float64(len(all)) {
		return all, nil
	}
	return informed, nil
}

// fieldSD returns the model's standard deviation at some sites.
func (p *page) fieldSD(sites likelihood.Data) ([]float64, error) {
	function, err := covariance.New(p.Options.Model, p.space, p.ofField)
	if err != nil {
		return nil, err
	}
	sd := function.Variances(p.space.Sites(sites.Coordinates, sites.WithAttributes(p.Options).Attributes))
	for i, variance := range sd {
		sd[i] = math.Sqrt(variance)
	}
	return sd, nil
}
