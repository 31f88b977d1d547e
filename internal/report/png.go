package report

import (
	"errors"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"math"
	"slices"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
)

// The layout of the picture, in pixels.
const (
	panelSide   = MaxSide
	margin      = 16
	titleHeight = 40
)

type pngPanel struct {
	title string
	paint func(*image.RGBA)
}

// WritePNG draws the data, the truth and the result side by side. The page
// must hold all three, in its first scene or as a trace with a rebuilt signal.
func WritePNG(w io.Writer, page *Page) error {
	panels := page.pngPanels()
	if panels == nil {
		return errors.New("the page lacks data, truth or result")
	}
	typeface, err := opentype.Parse(goregular.TTF)
	if err != nil {
		return err
	}
	face, err := opentype.NewFace(typeface, &opentype.FaceOptions{Size: 20, DPI: 72})
	if err != nil {
		return err
	}
	sheet := image.NewRGBA(image.Rect(0, 0, margin+len(panels)*(panelSide+margin), titleHeight+panelSide+margin))
	draw.Draw(sheet, sheet.Rect, image.White, image.Point{}, draw.Src)
	for i, panel := range panels {
		corner := image.Pt(margin+i*(panelSide+margin), titleHeight)
		canvas := image.NewRGBA(image.Rect(0, 0, panelSide, panelSide))
		panel.paint(canvas)
		draw.Draw(sheet, canvas.Rect.Add(corner), canvas, image.Point{}, draw.Src)
		pen := font.Drawer{Dst: sheet, Src: image.Black, Face: face, Dot: fixed.P(corner.X, corner.Y-10)}
		pen.DrawString(panel.title)
	}
	return (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(w, sheet)
}

func (page *Page) pngPanels() []pngPanel {
	if len(page.Scenes) > 0 {
		s := page.Scenes[0]
		if s.Data == nil || s.Truth == nil || s.last() == nil {
			return nil
		}
		shared := sparseStretch(s.Truth)
		return []pngPanel{
			{"Data", paintPicture(s.Data, lightStretch(s.Data))},
			{"Truth", paintPicture(s.Truth, shared)},
			{"Result", paintPicture(s.last(), shared)},
		}
	}
	t := page.Trace
	if t == nil || t.Data == nil || t.TrueSignal == nil || page.Trail == nil || len(page.Trail.Stops) == 0 {
		return nil
	}
	result := page.Trail.Stops[len(page.Trail.Stops)-1].Signal
	signals := slices.Concat(t.TrueSignal.Y, result.Y)
	return []pngPanel{
		{"Data", paintCurve(t.Data, result.X, t.Data.Y)},
		{"Truth", paintCurve(t.TrueSignal, result.X, signals)},
		{"Result", paintCurve(result, result.X, signals)},
	}
}

func paintPicture(p *Picture, s stretch) func(*image.RGBA) {
	return func(canvas *image.RGBA) {
		stops := palettes()[s.Palette]
		colours := make([]color.RGBA, len(p.Values))
		for i, v := range p.Values {
			if v-v == 0 {
				colours[i] = blend(stops, s.level(float64(v)))
			}
		}
		for y := range panelSide {
			for x := range panelSide {
				canvas.SetRGBA(x, y, colours[y*p.Height/panelSide*p.Width+x*p.Width/panelSide])
			}
		}
	}
}

func blend(stops [][3]uint8, level float64) color.RGBA {
	at := (level + 1) / 2 * float64(len(stops)-1)
	below := min(int(at), len(stops)-2)
	mix := func(c int) uint8 {
		from, to := float64(stops[below][c]), float64(stops[below+1][c])
		return uint8(math.Round(from + (at-float64(below))*(to-from)))
	}
	return color.RGBA{mix(0), mix(1), mix(2), 255}
}

// paintCurve draws c on axes that hold all of xs and ys.
func paintCurve(c *Curve, xs, ys []float64) func(*image.RGBA) {
	place := func(values []float64) func(float64) float64 {
		low, high := slices.Min(values), slices.Max(values)
		span := max(high-low, math.SmallestNonzeroFloat64)
		return func(v float64) float64 { return 2*margin + (panelSide-4*margin)*(v-low)/span }
	}
	return func(canvas *image.RGBA) {
		stops := palettes()["light"]
		draw.Draw(canvas, canvas.Rect, image.NewUniform(blend(stops, 0)), image.Point{}, draw.Src)
		ink, px, py := image.NewUniform(blend(stops, 0.8)), place(xs), place(ys)
		for i := 1; i < len(c.X); i++ {
			x0, y0, x1, y1 := px(c.X[i-1]), py(c.Y[i-1]), px(c.X[i]), py(c.Y[i])
			length := math.Hypot(x1-x0, y1-y0)
			for along := 0.0; along < length; along += 0.5 {
				x, y := int(x0+(x1-x0)*along/length), panelSide-int(y0+(y1-y0)*along/length)
				draw.Draw(canvas, image.Rect(x-1, y-1, x+2, y+2), ink, image.Point{}, draw.Src)
			}
		}
	}
}
