package blur

import (
	"fmt"
	"math"
)

// Axis places the data's pixels on the unknown's cells along one direction.
// Pixel i covers the Stride cells that begin at Origin + i·Stride.
type Axis struct {
	Pixels int // length of the data
	Cells  int // length of the unknown
	Stride int // cells to a pixel, from 1 to 64
	Origin int // cells before the first pixel; may be negative
}

// Grid places the data on the unknown. Both are stored row by row: Y counts the
// rows and X the columns.
type Grid struct{ Y, X Axis }

// SameSize returns the grid on which the unknown and the data are both
// height×width.
func SameSize(height, width int) Grid { return Upsampled(height, width, 1, 0) }

// Upsampled returns the grid for height×width data and an unknown that is factor
// times finer and reaches margin cells past every edge.
func Upsampled(height, width, factor, margin int) Grid {
	axis := func(pixels int) Axis {
		return Axis{Pixels: pixels, Cells: pixels*factor + 2*margin, Stride: factor, Origin: margin}
	}
	return Grid{axis(height), axis(width)}
}

const (
	maxStride = 64
	maxLength = 1 << 29 // keeps sums of a few positions within 32 bits
)

func (g Grid) validate() error {
	for _, a := range []Axis{g.Y, g.X} {
		switch {
		case a.Stride < 1 || a.Stride > maxStride:
			return fmt.Errorf("%w: %d cells to a pixel, want 1 to %d", ErrGrid, a.Stride, maxStride)
		case a.Pixels < 1 || a.Cells < 1:
			return fmt.Errorf("%w: the data is %d×%d and the unknown %d×%d", ErrGrid, g.Y.Pixels, g.X.Pixels, g.Y.Cells, g.X.Cells)
		case a.Pixels > maxLength/a.Stride || a.Cells > maxLength || a.Origin > maxLength || a.Origin < -maxLength:
			return fmt.Errorf("%w: an axis spans more than %d cells", ErrGrid, maxLength)
		}
	}
	if g.Y.Pixels > math.MaxInt/g.X.Pixels || g.Y.Cells > math.MaxInt/g.X.Cells {
		return fmt.Errorf("%w: too many pixels or cells to count", ErrGrid)
	}
	return nil
}

// footprint is an axis together with the cells that its pixels see: pixel i
// sees cell start + i·Stride + k through tap k, for k in [0, taps). The taps are
// the PSF's samples in reverse.
//
// Writing k = q·Stride + p splits the strided sum into Stride phases p, each a
// plain filter with about taps/Stride terms q.
type footprint struct {
	Axis
	start, taps int
}

// centred returns the footprint of a PSF with the given number of samples.
func (a Axis) centred(samples int) footprint {
	return footprint{a, a.Origin + (samples+a.Stride-2)/2 - (samples - 1), samples}
}

// reach returns the taps that join some pixel to some cell.
func (f footprint) reach() span {
	return span{-f.start - (f.Pixels-1)*f.Stride, f.Cells - f.start}.within(f.taps)
}

// keep drops the taps outside s.
func (f footprint) keep(s span) footprint { return footprint{f.Axis, f.start + s.lo, s.len()} }

// terms returns how many taps phase p has. Phase 0 has the most.
func (f footprint) terms(p int) int { return ceilDiv(f.taps-p, f.Stride) }

// locate returns a cell's phase, and the pixel that sees it through term 0.
func (f footprint) locate(cell int) (pixel, phase int) {
	pixel = floorDiv(cell-f.start, f.Stride)
	return pixel, cell - f.start - pixel*f.Stride
}

// cell is the inverse of locate.
func (f footprint) cell(pixel, phase int) int { return f.start + pixel*f.Stride + phase }

// extent returns the pixels, real or not, at which locate puts the cells.
func (f footprint) extent() span {
	return span{floorDiv(-f.start, f.Stride), ceilDiv(f.Cells-f.start, f.Stride)}
}

// phase returns the taps of phase p.
func (f footprint) phase(p int, tap func(k int) float64) []float64 {
	terms := make([]float64, f.terms(p))
	for q := range terms {
		terms[q] = tap(q*f.Stride + p)
	}
	return terms
}

// seenBy returns the cells that the given pixels see.
func (f footprint) seenBy(pixels span) span {
	return span{f.cell(pixels.lo, 0), f.cell(pixels.hi-1, 0) + f.taps}
}

// cells returns the cells that locate puts at the given pixels.
func (f footprint) cells(pixels span) span { return span{f.cell(pixels.lo, 0), f.cell(pixels.hi, 0)} }

// seeing returns the pixels that see those cells.
func (f footprint) seeing(pixels span) span { return span{pixels.lo + 1 - f.terms(0), pixels.hi} }

// existing returns those of the pixels whose cell of phase p is in the unknown.
func (f footprint) existing(pixels span, p int) span {
	lo := max(pixels.lo, ceilDiv(-f.start-p, f.Stride))
	return span{lo, max(lo, min(pixels.hi, ceilDiv(f.Cells-f.start-p, f.Stride)))}
}

// span is the interval [lo, hi).
type span struct{ lo, hi int }

func (s span) len() int { return s.hi - s.lo }

// from returns s as counted from origin.
func (s span) from(origin int) span { return span{s.lo - origin, s.hi - origin} }

// within returns the part of s in [0, n). An empty result lies in [0, n] too.
func (s span) within(n int) span {
	lo := min(max(s.lo, 0), n)
	return span{lo, max(min(s.hi, n), lo)}
}

// piece returns the i-th run of size elements in s; the last may be shorter.
func (s span) piece(i, size int) span {
	return span{s.lo + i*size, min(s.lo+(i+1)*size, s.hi)}
}

func floorDiv(a, b int) int {
	if a < 0 {
		a -= b - 1
	}
	return a / b
}

func ceilDiv(a, b int) int { return floorDiv(a+b-1, b) }

func roundUp(a, b int) int { return ceilDiv(a, b) * b }
