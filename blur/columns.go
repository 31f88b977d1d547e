package blur

import (
	"slices"

	"github.com/imagepath/imagepath/linop"
)

// stamps holds, for each pair of phases, the image that a unit cell leaves on
// the pixels. Each is height×width, and its last pixel is the one that
// [footprint.locate] gives.
type stamps struct {
	height, width, phasesX int
	values                 []float64 // a zero, then the stamps
}

func (k kernel) stamps() *stamps {
	s := &stamps{height: k.y.terms(0), width: k.x.terms(0), phasesX: k.x.Stride}
	s.values = make([]float64, 1, 1+s.height*s.width*k.y.Stride*k.x.Stride)
	for py := range k.y.Stride {
		for px := range k.x.Stride {
			for qy := s.height - 1; qy >= 0; qy-- {
				for qx := s.width - 1; qx >= 0; qx-- {
					s.values = append(s.values, k.at(qy*k.y.Stride+py, qx*k.x.Stride+px))
				}
			}
		}
	}
	return s
}

// last returns where the stamp of the given phases has its last pixel.
func (s *stamps) last(py, px int) int { return (py*s.phasesX + px + 1) * s.height * s.width }

// Column overwrites dst with the pixels that see cell j, and returns true.
func (c *Convolution) Column(dst *linop.Column, j int) bool {
	y, x, s := &c.kernel.y, &c.kernel.x, c.stamps()
	lastY, py := y.locate(j / x.Cells)
	lastX, px := x.locate(j % x.Cells)
	rows := span{lastY + 1 - y.terms(py), lastY + 1}.within(y.Pixels)
	cols := span{lastX + 1 - x.terms(px), lastX + 1}.within(x.Pixels)
	width := cols.len()
	n := rows.len() * width
	dst.Rows, dst.Values = slices.Grow(dst.Rows[:0], n)[:n], slices.Grow(dst.Values[:0], n)[:n]

	from := s.last(py, px) - (lastY-rows.lo)*s.width - (lastX - cols.lo)
	pixel := rows.lo*x.Pixels + cols.lo
	for to := 0; to < n; to += width {
		listRun(dst.Rows[to:][:width], dst.Values[to:], s.values[from:], pixel)
		from += s.width
		pixel += x.Pixels
	}
	return true
}

func listRun(rows []int, values, stamp []float64, first int) {
	values, stamp = values[:len(rows)], stamp[:len(rows)]
	for i := range rows {
		rows[i], values[i] = first+i, stamp[i]
	}
}

// position is a pixel's column, and its row times the width of a stamp.
type position struct{ y, x int }

// Submatrix sets dst[c*len(rows)+r] = A[rows[r], cols[c]] and returns true.
func (c *Convolution) Submatrix(dst []float64, rows, cols []int) bool {
	y, x, s := &c.kernel.y, &c.kernel.x, c.stamps()
	var buffer [128]position
	for first := 0; first < len(rows); first += len(buffer) {
		pixels := buffer[:min(len(buffer), len(rows)-first)]
		for r := range pixels {
			pixels[r] = position{rows[first+r] / x.Pixels * s.width, rows[first+r] % x.Pixels}
		}
		for i, j := range cols {
			lastY, py := y.locate(j / x.Cells)
			lastX, px := x.locate(j % x.Cells)
			s.lookUp(dst[i*len(rows)+first:], pixels, position{lastY * s.width, lastX}, s.last(py, px))
		}
	}
	return true
}

// lookUp reads the given pixels of the stamp that ends at the pixel corner and
// the index last. Whether a pixel is inside it is too erratic for a branch, so
// those outside are sent to the zero at index 0 by their sign bits.
func (s *stamps) lookUp(dst []float64, pixels []position, corner position, last int) {
	values, maxY, maxX := s.values, (s.height-1)*s.width, s.width-1
	dst = dst[:len(pixels)]
	for r, p := range pixels {
		dy, dx := corner.y-p.y, corner.x-p.x
		outside := (dy | dx | (maxY - dy) | (maxX - dx)) >> 63
		dst[r] = values[(last-dy-dx)&^outside]
	}
}
