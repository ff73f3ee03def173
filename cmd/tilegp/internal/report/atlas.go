package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/verdict"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// atlas is what the page's script draws. maps.js describes the same types.
type atlas struct {
	Axes     []axis              `json:"axes"`
	Palettes map[string][]string `json:"palettes"`
	Layouts  []*layout           `json:"layouts"`
	Maps     []*layer            `json:"maps"`
}

// layout is the places of some sites, which several maps may share.
type layout struct {
	// Box is the lowest x and y and the highest x and y in view.
	Box [4]float64 `json:"box"`
	// Stretch is the length of a unit of y over that of a unit of x, or 0 if they are unrelated.
	Stretch float64 `json:"stretch"`
	Slices  []marks `json:"slices"`

	index, sites int
}

// layer is one map: values at the marks of a layout.
type layer struct {
	Layout  int     `json:"layout"`
	Palette string  `json:"palette"`
	Low     float64 `json:"low"`
	High    float64 `json:"high"`
	// Logarithmic spaces the colours by ratio.
	Logarithmic bool `json:"logarithmic"`
	// Values has those of each slice. Along one coordinate, Band may hold the two ends of an interval.
	Values []*packed `json:"values"`
	Band   []*packed `json:"band"`
	// Rings lists, for each slice, the marks of outliers.
	Rings [][]int `json:"rings"`

	Title   string `json:"-"`
	Legend  string `json:"legend"`
	Caption string `json:"-"`
	Index   int    `json:"-"`
}

// The palettes: for values, for standard deviations, and for departures from a middle.
const valuePalette, spreadPalette, signedPalette = "value", "spread", "signed"

func palettes() map[string][]string {
	spread, _ := moreland.NewLuminance([]color.Color{ // their lightness rises, as it must
		color.RGBA{28, 16, 68, 255}, color.RGBA{114, 31, 129, 255}, color.RGBA{205, 64, 113, 255}, color.RGBA{250, 140, 95, 255}, color.RGBA{253, 222, 160, 255},
	})
	named := map[string][]string{}
	for name, colours := range map[string]palette.ColorMap{valuePalette: Scale{0, 1}.colours(), spreadPalette: spread, signedPalette: moreland.SmoothBlueRed()} {
		colours.SetMin(0)
		colours.SetMax(1)
		for _, shade := range colours.Palette(129).Colors() {
			r, g, b, _ := shade.RGBA()
			named[name] = append(named[name], fmt.Sprintf("#%02x%02x%02x", r>>8, g>>8, b>>8))
		}
	}
	return named
}

// layOut places some sites, with longitudes in the convention of the box in view.
// It has room for a multiple of the usual number of marks, and gives that to the preferred sites first.
func (p *page) layOut(sites likelihood.Data, box [4]float64, room float64, preferred []int) *layout {
	plane := slices.Clone(sites.Coordinates[:min(2, len(sites.Coordinates))])
	if p.Table.Geographic {
		plane[0] = around(plane[0], (box[0]+box[2])/2)
	}
	groups := [][]int{spatial.Identity(sites.Len())}
	if len(sites.Coordinates) > 2 {
		groups = slicesOf(sites.Coordinates[2])
	}
	l := &layout{index: len(p.Atlas.Layouts), sites: sites.Len()}
	for _, members := range groups {
		label := ""
		if len(sites.Coordinates) > 2 {
			label, members = p.sliceOf(sites.Coordinates[2], members)
		}
		members = withFirst(members, preferred)
		m := marksOf(spatial.FromAxes(plane...).Select(members), room/float64(len(groups)))
		m.Label, m.shown = label, spatial.Gather(members, m.shown)
		l.Slices = append(l.Slices, m)
	}
	l.Box, l.Stretch = p.frame(box, l.Slices[0])
	p.Atlas.Layouts = append(p.Atlas.Layouts, l)
	return l
}

// around returns longitudes within 180° of a centre.
func around(longitudes []float64, centre float64) []float64 {
	moved := make([]float64, len(longitudes))
	for i, longitude := range longitudes {
		moved[i] = centre + math.Remainder(longitude-centre, 360)
	}
	return moved
}

// sliceOf names a slice whose members ascend in level, and orders them from its middle outwards.
func (p *page) sliceOf(levels []float64, members []int) (label string, ordered []int) {
	first, middle, last := levels[members[0]], levels[members[len(members)/2]], levels[members[len(members)-1]]
	label = p.Data.Columns.Coordinates[2] + " " + p.spell(2, first)
	if last > first {
		label += " to " + p.spell(2, last)
	}
	return label, slices.SortedStableFunc(slices.Values(members), func(a, b int) int { return cmp.Compare(math.Abs(levels[a]-middle), math.Abs(levels[b]-middle)) })
}

// withFirst moves to the front those members that an ascending list has.
func withFirst(members, preferred []int) []int {
	var first, rest []int
	for _, i := range members {
		if _, found := slices.BinarySearch(preferred, i); found {
			first = append(first, i)
		} else {
			rest = append(rest, i)
		}
	}
	return append(first, rest...)
}

// frame gives a box a margin, and returns the layout's stretch.
func (p *page) frame(box [4]float64, m marks) (_ [4]float64, stretch float64) {
	const margin, mostOblong = 0.025, 12
	width, height := box[2]-box[0], box[3]-box[1]
	model := p.Options.Model
	switch {
	case p.Table.Geographic:
		stretch = 1 / max(0.2, math.Cos((box[1]+box[3])/2*math.Pi/180))
	case m.Y == nil, model.SpaceTime() && len(p.Data.Coordinates) == 2, model.AxisRanges && len(p.Data.Coordinates) == 2:
	case max(width, height) < mostOblong*min(width, height) && p.Atlas.Axes[0].Kind == p.Atlas.Axes[1].Kind:
		stretch = 1
	}
	for d, side := range []float64{width, height} {
		pad := cmp.Or(margin*side, m.Size[d])
		box[d], box[d+2] = box[d]-pad, box[d+2]+pad
	}
	return box, stretch
}

// addLines lets the maps of few observations name the line of each.
func (p *page) addLines(l *layout, lines []int) {
	for k := 0; p.Table.Format == dataset.Text && l.sites <= 4*mostExact && k < len(l.Slices); k++ {
		var own []float64
		for _, i := range l.Slices[k].shown {
			own = append(own, float64(lines[i]))
		}
		l.Slices[k].Lines = pack(own, 1)
	}
}

// pack returns the values at the marks of each slice, to 1/500 of a scale, and finer if they are few.
func (l *layout) pack(values []float64, scale Scale) (sliced []*packed) {
	resolution := (scale.High - scale.Low) / 500
	if l.sites <= mostExact {
		resolution /= 1000
	}
	for _, m := range l.Slices {
		sliced = append(sliced, pack(spatial.Gather(values, m.shown), resolution))
	}
	return sliced
}

// rings lists the marks of each slice whose sites an ascending list has.
func (l *layout) rings(sites []int) (rings [][]int) {
	for _, m := range l.Slices {
		own := []int{}
		for mark, site := range m.shown {
			if _, found := slices.BinarySearch(sites, site); found {
				own = append(own, mark)
			}
		}
		rings = append(rings, own)
	}
	return rings
}

// omissions says how many sites the maps of a layout leave out, if any.
func (l *layout) omissions() string {
	shown := 0
	for _, m := range l.Slices {
		shown += len(m.shown)
	}
	if shown == l.sites {
		return ""
	}
	return fmt.Sprintf(" Where several share a site or a cell, one is shown: %s of %s.", verdict.Count(shown), verdict.Count(l.sites))
}

// addMap puts a map in the last section. It takes the words and the palette from the layer.
func (p *page) addMap(words layer, l *layout, values []float64, scale Scale) *layer {
	m := &words
	m.Index, m.Layout, m.Low, m.High = len(p.Atlas.Maps), l.index, scale.Low, scale.High
	if m.Logarithmic { // the values need the resolution of the low end
		scale.High = min(scale.High, 20*scale.Low)
	}
	m.Values = l.pack(values, scale)
	m.Caption += l.omissions()
	last := p.last()
	last.Maps, p.Atlas.Maps = append(last.Maps, m), append(p.Atlas.Maps, m)
	last.Upright = l.Stretch*(l.Box[3]-l.Box[1]) > 1.2*(l.Box[2]-l.Box[0])
	return m
}
