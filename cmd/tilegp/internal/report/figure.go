// Package report draws results: as figures in PNG or SVG, and as one HTML page.
package report

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
)

// Panel draws itself on a part of a figure.
type Panel func(draw.Canvas)

// Figure is panels, two to a row.
type Figure []Panel

// panelSize is that of one panel, with the resolution of a PNG.
type panelSize struct {
	width, height vg.Length
	dpi           int
}

// A page's panels are small and sharp, so that their text can be read on a phone.
var forFiles, forPages = panelSize{16 * vg.Centimeter, 11 * vg.Centimeter, 120}, panelSize{13 * vg.Centimeter, 9 * vg.Centimeter, 190}

// CheckPath refuses a name whose extension is no format.
func CheckPath(path string) error {
	if extension := strings.ToLower(filepath.Ext(path)); path != "" && extension != ".png" && extension != ".svg" {
		return fault.Input("--plot writes PNG or SVG, so the name %s must end in .png or .svg", path)
	}
	return nil
}

// Save writes the figure in the format that the name ends in.
func (f Figure) Save(path string) error {
	data, err := f.encode(forFiles, strings.EqualFold(filepath.Ext(path), ".svg"))
	if err != nil {
		return err
	}
	return atomicfile.Write(path, data)
}

func (f Figure) encode(size panelSize, svg bool) (_ []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library panics on ranges that it cannot draw
			err = fmt.Errorf("the figure cannot be drawn: %v", cause)
		}
	}()
	tiles := draw.Tiles{Cols: min(2, len(f)), Rows: (len(f) + 1) / 2, PadX: 14, PadY: 10, PadTop: 4, PadBottom: 4, PadLeft: 4, PadRight: 10}
	width, height := size.width*vg.Length(tiles.Cols), size.height*vg.Length(tiles.Rows)
	var canvas vg.CanvasWriterTo = vgsvg.New(width, height)
	if !svg {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(size.dpi))}
	}
	for i, panel := range f {
		panel(tiles.At(draw.New(canvas), i%2, i/2))
	}
	var buffer bytes.Buffer
	_, err = canvas.WriteTo(&buffer)
	return buffer.Bytes(), err
}

func newPlot(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = printable(title), printable(x), printable(y)
	for _, face := range []*font.Font{&p.Title.TextStyle.Font, &p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font, &p.X.Tick.Label.Font, &p.Y.Tick.Label.Font, &p.Legend.TextStyle.Font} {
		face.Variant = "Sans"
	}
	p.X.Tick.Marker, p.Y.Tick.Marker = roundTicks, roundTicks
	return p
}

// roundTicks labels about five multiples of 1, 2 or 5 times a power of ten.
var roundTicks = plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/3)))
	if steps := (high - low) / step; steps > 15 {
		step *= 5
	} else if steps > 7 {
		step *= 2
	}
	for i := math.Ceil(low / step); i*step <= high+step/1e6 && len(ticks) < 20; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step+0, 'g', 8, 64)})
	}
	return ticks
})

func printable(text string) string {
	return strings.Map(func(r rune) rune { return max(r, ' ') }, text)
}

// series is Okabe and Ito's palette, which stays distinct with colour-blindness.
var series = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}}

func pairs(x, y []float64) (points plotter.XYs) {
	for i := range x {
		points = append(points, plotter.XY{X: x[i], Y: y[i]})
	}
	return points
}

func dots(points plotter.XYs, colour int) *plotter.Scatter {
	radius := vg.Length(2.8)
	if len(points) > 200 {
		radius = 1
	}
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: series[colour%len(series)], Radius: radius, Shape: draw.CircleGlyph{}}}
}

func line(points plotter.XYs, colour int) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: series[colour%len(series)], Width: 1.2}}
}
