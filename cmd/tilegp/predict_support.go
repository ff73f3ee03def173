package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
)

// resolveSupport gives the model the blocks of --support: W,H or one side in units of distance, or the grid's own cells.
func (p *prediction) resolveSupport(at *targets, scale modelScale) (err error) {
	support := &p.options.Model.Support
	switch {
	case p.support == "":
		return nil
	case scale.Scale != "" && len(p.quantiles)+len(p.exceeds) > 0:
		return fault.Input("under --transform log a block's mean on the data's own scale has no known distribution, so --support goes without --quantiles and --exceed: " +
			"average the draws of simulate --given on a fine grid instead")
	case strings.EqualFold(p.support, "cell"):
		*support, err = p.cellSupport(at.cells)
	default:
		var sides []float64
		if err := listOf(&sides, positiveNumber).Set(p.support); err != nil || len(sides) > 2 {
			return fault.Input("--support takes a positive width and height, such as 40,40, or the word cell, and not %q", p.support)
		}
		*support = covariance.Support{Width: sides[0], Height: sides[len(sides)-1]}
		if p.options.Distance.Spherical() {
			p.warn([]string{fmt.Sprintf("the blocks are %g by %g km, and not degrees; --support cell takes a grid's own cells", support.Width, support.Height)})
		}
	}
	if scale.Scale != "" && err == nil {
		p.warn([]string{fmt.Sprintf("the results are of each block's mean of %s, whose exponential is a geometric mean; "+
			"median, data_mean and data_sd are left out, since they do not follow from it", scale.quantity())})
	}
	return err
}

func (p *prediction) cellSupport(cells *cellGrid) (covariance.Support, error) {
	if cells == nil || cells.toData != nil || cells.Transform[2] != 0 || cells.Transform[4] != 0 {
		return covariance.Support{}, fault.Input("--support cell needs a grid whose rows and columns run along the data's coordinates: give a width and a height instead")
	}
	return covariance.Support{Width: math.Abs(cells.Transform[1]), Height: math.Abs(cells.Transform[5]), Degrees: p.options.Distance.Spherical()}, nil
}

func describeSupport(s covariance.Support, distance covariance.Distance) string {
	unit := either(s.Degrees, " degrees", either(distance.Spherical(), " km", ""))
	return fmt.Sprintf("means over blocks of %g by %g%s", s.Width, s.Height, unit)
}
