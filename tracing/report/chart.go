package report

import (
	"fmt"
	"image/color"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Chart is a finished drawing. The zero value is none.
type Chart struct{ svg string }

// The widths at which charts are laid out. The page scales them.
const (
	panelWidth = vg.Length(450)
	wideWidth  = vg.Length(920)
)

// The palette's first eight can be told apart with the common kinds of colour blindness.
var palette = []color.RGBA{
	{0x6b, 0x72, 0x80, 0xff}, {0x00, 0x72, 0xb2, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff},
	{0xcc, 0x79, 0xa7, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x00, 0x00, 0xff},
	{0x88, 0x22, 0x55, 0xff}, {0x99, 0x99, 0x33, 0xff}, {0xe0, 0x10, 0x30, 0xff}, {0x33, 0x22, 0x88, 0xff},
	{0x8c, 0x56, 0x2b, 0xff}, {0x7f, 0xd8, 0xbe, 0xff}, {0xf0, 0xe4, 0x42, 0xff}, {0xb0, 0x90, 0xf0, 0xff},
}

var gridColor = color.RGBA{0xe3, 0xe7, 0xec, 0xff}

// Legend gives each name the colour that charts give the series in that place.
func Legend(names []string) []Key {
	keys := make([]Key, len(names))
	for i, name := range names {
		keys[i] = Key{name, palette[i%len(palette)]}
	}
	return keys
}

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, style := range []*text.Style{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label} {
		style.Font.Variant, style.Font.Size = "Sans", 9
	}
	return p
}

func newGrid() *plotter.Grid {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = gridColor, gridColor
	return grid
}

func render(p *plot.Plot, width, height vg.Length) (Chart, error) {
	const margin = 4 // the browser's font may be wider than ours
	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), margin, -margin, margin, -margin))
	var document strings.Builder
	if _, err := canvas.WriteTo(&document); err != nil {
		return Chart{}, err
	}
	_, element, _ := strings.Cut(document.String(), "<svg")
	return Chart{"<svg role=\"img\"" + element}, nil
}

// Bars draws a group of bars for each of groups, for a wide panel. values has a
// row for each series, coloured as in Legend, and a column for each group.
func Bars(unit string, groups []string, values [][]float64) (Chart, error) {
	if len(groups) == 0 || len(values) == 0 {
		return Chart{}, nil
	}
	p := newPlot("", unit)
	grid := newGrid()
	grid.Vertical.Color = nil
	p.Add(grid)
	width := min(24, 0.7*wideWidth/vg.Length(len(groups)*len(values)))
	for i, row := range values {
		bars, err := plotter.NewBarChart(plotter.Values(row), width)
		if err != nil {
			return Chart{}, fmt.Errorf("draw %s: %w", unit, err)
		}
		bars.Color, bars.LineStyle.Width = palette[i%len(palette)], 0
		bars.Offset = width * (vg.Length(i) - vg.Length(len(values)-1)/2)
		p.Add(bars)
	}
	p.NominalX(groups...)
	p.X.Min, p.X.Max = -0.5, float64(len(groups))-0.5
	return render(p, wideWidth, 220)
}

// Point is a dot of Scatter. Its Y is above 0.
type Point struct{ X, Y float64 }

// Scatter draws dots over a logarithmic Y axis, for a wide panel, with a cross
// through reference. Each series is coloured as in Legend.
func Scatter(xLabel, yLabel string, reference Point, series [][]Point) (Chart, error) {
	p := newPlot(xLabel, yLabel)
	p.Add(newGrid())
	for i, points := range series {
		xys := make(plotter.XYs, len(points))
		for j, point := range points {
			xys[j] = plotter.XY{X: point.X, Y: math.Log10(point.Y)}
		}
		dots, err := plotter.NewScatter(xys)
		if err != nil {
			return Chart{}, fmt.Errorf("draw %s: %w", yLabel, err)
		}
		dots.Color, dots.Shape, dots.Radius = palette[i%len(palette)], draw.CircleGlyph{}, 2.5
		p.Add(dots)
	}
	if p.Y.Min > p.Y.Max {
		return Chart{}, nil
	}
	p.X.Min, p.Y.Min, p.Y.Max = 0, p.Y.Min-tickRoom, p.Y.Max+tickRoom
	p.Y.Tick.Marker = plot.TickerFunc(roundPowers)
	x, y := reference.X, math.Log10(reference.Y)
	for _, ends := range []plotter.XYs{{{X: x, Y: p.Y.Min}, {X: x, Y: p.Y.Max}}, {{X: p.X.Min, Y: y}, {X: p.X.Max, Y: y}}} {
		p.Add(&plotter.Line{XYs: ends, LineStyle: draw.LineStyle{Color: palette[0], Width: 0.5, Dashes: []vg.Length{3, 3}}})
	}
	return render(p, wideWidth, 340)
}

// tickRoom is a little over a factor of 2, so that a logarithmic axis always has ticks.
const tickRoom = 0.31

// roundPowers marks 1, 2 and 5 times the powers of ten, on an axis of logarithms.
func roundPowers(low, high float64) (ticks []plot.Tick) {
	for power := math.Floor(low); power <= high; power++ {
		for _, digit := range []float64{1, 2, 5} {
			if at := power + math.Log10(digit); low <= at && at <= high {
				ticks = append(ticks, plot.Tick{Value: at, Label: strconv.FormatFloat(digit*math.Pow(10, power), 'f', max(0, -int(power)), 64)})
			}
		}
	}
	return ticks
}
