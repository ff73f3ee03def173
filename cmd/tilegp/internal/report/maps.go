package report

import (
	"cmp"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tilegp/tilegp/internal/spatial"
)

// Sites are the places of a map.
type Sites struct {
	Coordinates [][]float64
	Names       []string
	Geographic  bool
}

// Scale is the values that a map's colours span. Those beyond take the end colours.
type Scale struct{ Low, High float64 }

// ScaleOf spans all but the most extreme of the values.
func ScaleOf(values []float64) Scale {
	sorted := slices.Sorted(slices.Values(values))
	s := Scale{stat.Quantile(0.002, stat.Empirical, sorted, nil), stat.Quantile(0.998, stat.Empirical, sorted, nil)}
	s.Low, s.High = widen(s.Low, s.High)
	return s
}

func widen(low, high float64) (_, _ float64) {
	if margin := cmp.Or(math.Abs(low)*1e-6, 1e-6); high-low < margin {
		return low - margin, high + margin
	}
	return low, high
}

// colours runs through viridis's anchors at an even pace in lightness.
func (s Scale) colours() palette.ColorMap {
	m, _ := moreland.NewLuminance([]color.Color{ // their lightness rises, as it must
		color.RGBA{68, 1, 84, 255}, color.RGBA{59, 82, 139, 255}, color.RGBA{33, 145, 140, 255}, color.RGBA{94, 201, 98, 255}, color.RGBA{250, 231, 42, 255},
	})
	m.SetMin(s.Low)
	m.SetMax(s.High)
	return m
}

func (s Scale) painter() func(value float64) color.Color {
	shades := Scale{0, 1}.colours().Palette(256).Colors()
	return func(value float64) color.Color { return shades[int(255*max(0, min(1, (value-s.Low)/(s.High-s.Low))))] }
}

// unwrap returns longitudes in the convention that leaves them the least spread.
func unwrap(longitudes []float64) []float64 {
	best := longitudes
	for _, centre := range []float64{0, 180} {
		moved := around(longitudes, centre)
		if slices.Max(moved)-slices.Min(moved) < slices.Max(best)-slices.Min(best)-30 {
			best = moved
		}
	}
	return best
}

// Map shows values at the sites' first two coordinates, or along their only one.
// It is a raster, whatever the number of sites.
func Map(title string, sites Sites, values []float64, scale Scale) Panel {
	if len(sites.Coordinates) == 1 {
		p, points := newPlot(title, sites.Names[0], ""), pairs(sites.Coordinates[0], values)
		p.Add(dots(thin(points, 4000), 0))
		return p.Draw
	}
	x, y, stretch := sites.Coordinates[0], sites.Coordinates[1], 1.0
	if sites.Geographic {
		x, stretch = unwrap(x), 1/max(0.2, math.Cos((slices.Min(y)+slices.Max(y))/2*math.Pi/180))
	}
	picture, box := rasterise(spatial.FromAxes(x, y), values, scale.painter())
	p := newPlot(title, sites.Names[0], sites.Names[1])
	p.Add(plotter.NewImage(picture, box.Low[0], box.Low[1], box.High[0], box.High[1]))
	return withColourBar(p, scale, stretch*(box.High[1]-box.Low[1])/(box.High[0]-box.Low[0]))
}

func thin(points plotter.XYs, most int) (kept plotter.XYs) {
	for i := 0; i < len(points); i += 1 + len(points)/most {
		kept = append(kept, points[i])
	}
	return kept
}

// rasterise gives each pixel the value of the nearest site, if one is about as
// near as sites are to each other.
func rasterise(points spatial.Points, values []float64, paint func(float64) color.Color) (*image.RGBA, spatial.Box) {
	const longSide, samples = 640, 201
	n, tree, found, box := points.Len(), spatial.NewTree(points), make([]spatial.Neighbor, 7), points.Box()
	var gaps []float64
	for i := range samples {
		nearest := tree.Nearest(found[:0], points.At(i*n/samples), n)
		gaps = append(gaps, math.Sqrt(nearest[len(nearest)-1].SquaredDistance))
	}
	slices.Sort(gaps)
	size := cmp.Or(box.Diameter(), 1)
	reach := min(max(0.65*gaps[samples/2], size/longSide), size/40)
	for d := range 2 {
		box.Low[d], box.High[d] = box.Low[d]-reach/2, box.High[d]+reach/2
	}
	width, height := box.High[0]-box.Low[0], box.High[1]-box.Low[1]
	pixel := max(width, height) / longSide
	picture := image.NewRGBA(image.Rect(0, 0, int(math.Ceil(width/pixel)), int(math.Ceil(height/pixel))))
	for row := range picture.Rect.Dy() {
		for col := range picture.Rect.Dx() {
			if i, near := tree.AnyWithin(spatial.Point{box.Low[0] + (float64(col)+0.5)*pixel, box.High[1] - (float64(row)+0.5)*pixel}, reach, n); near {
				picture.Set(col, row, paint(values[i]))
			}
		}
	}
	return picture, box
}

// withColourBar draws a plot whose height is aspect times its width, beside its scale.
func withColourBar(p *plot.Plot, scale Scale, aspect float64) Panel {
	barWidth := 36 + 5.5*vg.Length(len(slices.MaxFunc(roundTicks(scale.Low, scale.High), func(a, b plot.Tick) int { return len(a.Label) - len(b.Label) }).Label)) + 12
	bar, strip, paint := newPlot("", "", ""), image.NewRGBA(image.Rect(0, 0, 1, 256)), scale.painter()
	for i := range 256 {
		strip.Set(0, i, paint(scale.High-(scale.High-scale.Low)*float64(i)/255))
	}
	bar.Add(plotter.NewImage(strip, 0, scale.Low, 1, scale.High))
	bar.HideX()
	return func(c draw.Canvas) {
		area := draw.Crop(c, 0, -barWidth, 0, 0)
		size, ratio := p.DataCanvas(area).Size(), vg.Length(max(0.2, min(5, aspect)))
		spareX, spareY := max(0, size.X-size.Y/ratio)/2, max(0, size.Y-size.X*ratio)/2
		area = draw.Crop(area, spareX, -spareX, spareY, -spareY)
		p.Draw(area)
		data := p.DataCanvas(area)
		c.Rectangle = vg.Rectangle{Min: vg.Point{X: area.Max.X + 12, Y: data.Min.Y}, Max: vg.Point{X: area.Max.X + barWidth, Y: data.Max.Y}}
		bar.Draw(c)
	}
}

// rankMap shows the ranks of the tiles below the diagonal. Dense ones are grey.
func rankMap(ranks [][]int) Panel {
	tiles, top := len(ranks), 1
	for _, row := range ranks {
		top = slices.Max(append([]int{top}, row...))
	}
	scale, zoom := Scale{0, float64(top)}, max(1, 640/tiles)
	picture, paint := image.NewRGBA(image.Rect(0, 0, tiles*zoom, tiles*zoom)), scale.painter()
	for y := range tiles * zoom {
		for x := range (y/zoom + 1) * zoom {
			picture.Set(x, y, color.Gray{170})
			if x/zoom < y/zoom && ranks[y/zoom][x/zoom] >= 0 {
				picture.Set(x, y, paint(float64(ranks[y/zoom][x/zoom])))
			}
		}
	}
	p := newPlot("", "tile column", "")
	p.Add(plotter.NewImage(picture, 0, 0, float64(tiles), float64(tiles)))
	p.HideY()
	return withColourBar(p, scale, 1)
}
