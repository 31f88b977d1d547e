package blur

import (
	"slices"

	"github.com/imagepath/imagepath/linop"
)

// chunk is how many entries a look-up moves at once. A copy of a fixed size needs
// neither a loop nor a call.
const chunk = 8

// stamps holds, for each pair of phases, the image that a unit cell leaves on the
// pixels. Each is height×width, and its last pixel is the one that
// [footprint.locate] gives. A chunk of zeros lies on either side of every row.
type stamps struct {
	height, width, pitch, phasesX int
	values                        []float64
}

func (k kernel) stamps() *stamps {
	s := &stamps{height: k.y.terms(0), width: k.x.terms(0), pitch: k.x.terms(0) + chunk, phasesX: k.x.Stride}
	s.values = make([]float64, chunk+k.y.Stride*k.x.Stride*s.height*s.pitch)
	for i := range k.y.taps {
		for j := range k.x.taps {
			s.values[s.last(i%k.y.Stride, j%k.x.Stride)-i/k.y.Stride*s.pitch-j/k.x.Stride] = k.at(i, j)
		}
	}
	return s
}

// last returns where the stamp of the given phases has its last pixel.
func (s *stamps) last(py, px int) int { return (py*s.phasesX+px+1)*s.height*s.pitch - 1 }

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

	from := s.last(py, px) - (lastY-rows.lo)*s.pitch - (lastX - cols.lo)
	pixel := rows.lo*x.Pixels + cols.lo
	for to := 0; to < n; to += width {
		listRun(dst.Rows[to:][:width], dst.Values[to:], s.values[from:], pixel)
		from += s.pitch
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

// run is up to a chunk of neighbouring pixels in a list of rows.
type run struct {
	index int // in the list
	y, x  int // of the first; y is multiplied by the stamps' pitch
}

// Submatrix sets dst[c*len(rows)+r] = A[rows[r], cols[c]] and returns true.
func (c *Convolution) Submatrix(dst []float64, rows, cols []int) bool {
	y, x, s := &c.kernel.y, &c.kernel.x, c.stamps()
	var buffer [64]run
	for r := 0; r < len(rows); {
		runs := buffer[:0]
		for r < len(rows) && len(runs) < len(buffer) {
			first, col := r, rows[r]%x.Pixels
			runs = append(runs, run{r, rows[r] / x.Pixels * s.pitch, col})
			for end := min(len(rows), r+chunk, r+x.Pixels-col); r < end && rows[r]-rows[first] == r-first; {
				r++
			}
		}
		for i, j := range cols {
			lastY, py := y.locate(j / x.Cells)
			lastX, px := x.locate(j % x.Cells)
			s.lookUp(dst[i*len(rows):][:len(rows)], runs, lastY*s.pitch, lastX, s.last(py, px))
		}
	}
	return true
}

// lookUp reads runs from the stamp that ends at the pixel y, x and the index last.
// Each writes a whole chunk, whose excess the next overwrites. Whether a run meets
// the stamp is too erratic for a branch, so those that miss are sent to the zeros at
// index 0 by their sign bits.
func (s *stamps) lookUp(dst []float64, runs []run, y, x, last int) {
	values, maxY, maxX := s.values, (s.height-1)*s.pitch, s.pitch-1
	for _, r := range runs {
		dy, dx := y-r.y, x-r.x
		misses := (dy | dx | (maxY - dy) | (maxX - dx)) >> 63
		if from := (last - dy - dx) &^ misses; r.index+chunk <= len(dst) {
			d, v := (*[chunk]float64)(dst[r.index:r.index+chunk]), (*[chunk]float64)(values[from:from+chunk])
			d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7] = v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]
		} else {
			copy(dst[r.index:], values[from:])
		}
	}
}
