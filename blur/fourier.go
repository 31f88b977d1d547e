package blur

import (
	"github.com/imagepath/imagepath/internal/fft"
	"github.com/imagepath/imagepath/internal/fir"
	"github.com/imagepath/imagepath/internal/vec"
)

// fourier multiplies spectra, on tiles that overlap by the kernel's size. Each
// phase of the cells is transformed at the size of the pixels, so no work goes
// into outputs that the sampling would drop.
//
// A tile is first transformed along Y, eight columns at a time. That is turned
// into a matrix with a row for each group of eight frequencies and an element for
// each column, where a phase along X is every Stride-th element.
type fourier struct {
	tiling
	planY, planX *fft.Plan
	spectra      []float64 // of the kernel: a line for each phase in Y, group and phase in X
}

// fourierNoise bounds the rounding error of a transform, with room to spare.
const fourierNoise = 0x1p-48

func fourierForm(k kernel, t tiling) form {
	f := &fourier{tiling: t, planY: fft.Real(t.y.length / 2), planX: fft.Cyclic(t.x.length)}
	scratch := t.groups()*(fft.Lanes*fft.Element+f.pitch(t.x.Stride)+f.pitch(1)) + f.lineSize()
	f.transformKernel(k, f.carve(vec.Alloc(scratch)))
	return form{
		forward: product{t.forward().count(), f.apply},
		adjoint: product{t.adjoint().count(), f.applyAdjoint},
		scratch: scratch,
		cost:    t.cost(),
		noise:   fourierNoise,
	}
}

// workspace is a worker's scratch.
type workspace struct {
	strip        []float64 // eight columns
	line         []float64 // one group of one phase
	fine, coarse fir.Matrix
}

func (f *fourier) lineSize() int { return f.x.length * fft.Element }

// pitch leaves room for a last strip that is not whole.
func (f *fourier) pitch(phases int) int { return phases*f.lineSize() + (fft.Lanes+1)*fft.Element }

func (f *fourier) carve(scratch []float64) workspace {
	return workspace{
		strip:  carve(&scratch, f.groups()*fft.Lanes, fft.Element).Values,
		line:   carve(&scratch, 1, f.lineSize()).Values,
		fine:   carve(&scratch, f.groups(), f.pitch(f.x.Stride)),
		coarse: carve(&scratch, f.groups(), f.pitch(1)),
	}
}

func (f *fourier) spectrum(py, group, px int) []float64 {
	return f.spectra[((py*f.groups()+group)*f.x.Stride+px)*f.lineSize():][:f.lineSize()]
}

func (f *fourier) transformKernel(k kernel, w workspace) {
	taps := newImage(make([]float64, 0, k.y.taps*k.x.taps), k.y.taps, k.x.taps)
	gain := float64(f.y.length / 2 * f.x.length) // of a transform and its inverse
	for i := range k.y.taps {
		for j := range k.x.taps {
			taps.Values = append(taps.Values, k.at(i, j)/gain)
		}
	}
	f.spectra = vec.Alloc(f.y.Stride * f.groups() * f.x.Stride * f.lineSize())
	for py := range f.y.Stride {
		f.analyse(w.fine, w.strip, patch{taps, py, 0, f.y.Stride}, f.x.length*f.x.Stride)
		for g := range f.groups() {
			for px := range f.x.Stride {
				f.planX.Forward(f.spectrum(py, g, px), w.fine.From(g, px*fft.Element).Values, f.x.Stride)
			}
		}
	}
}

func (f *fourier) apply(dst, x image, task int, scratch []float64) {
	rows, cols := f.forward().at(task)
	top, left, w := f.y.base(rows), f.x.base(cols), f.carve(scratch)
	clear(w.coarse.Values)
	for py := range f.y.Stride {
		f.analyse(w.fine, w.strip, patch{x, f.y.cell(top, py), f.x.cell(left, 0), f.y.Stride}, f.x.length*f.x.Stride)
		for g := range f.groups() {
			for px := range f.x.Stride {
				f.planX.Forward(w.line, w.fine.From(g, px*fft.Element).Values, f.x.Stride)
				fft.AddConjugateProduct(w.coarse.From(g, 0).Values[:len(w.line)], w.line, f.spectrum(py, g, px))
			}
		}
	}
	for g := range f.groups() {
		f.planX.Inverse(w.coarse.From(g, 0).Values, w.coarse.From(g, 0).Values, 1)
	}
	f.synthesise(patch{dst, top, left, 1}, w.strip, w.coarse, rows.from(top), cols)
}

func (f *fourier) applyAdjoint(dst, y image, task int, scratch []float64) {
	rows, cols := f.adjoint().at(task)
	top, left, w := f.y.base(f.y.seeing(rows)), f.x.base(f.x.seeing(cols)), f.carve(scratch)
	f.analyse(w.coarse, w.strip, patch{y, top, left, 1}, f.x.length)
	for g := range f.groups() {
		f.planX.Forward(w.coarse.From(g, 0).Values, w.coarse.From(g, 0).Values, 1)
	}
	for py := range f.y.Stride {
		for g := range f.groups() {
			for px := range f.x.Stride {
				fft.Multiply(w.line, w.coarse.From(g, 0).Values, f.spectrum(py, g, px))
				f.planX.Inverse(w.fine.From(g, px*fft.Element).Values, w.line, f.x.Stride)
			}
		}
		to := patch{dst, f.y.cell(top, py), f.x.cell(left, 0), f.y.Stride}
		f.synthesise(to, w.strip, w.fine, f.y.existing(rows, py).from(top), f.x.cells(cols).within(dst.Pitch))
	}
}

// patch is every stride-th row of an image, from a corner that may lie outside it.
type patch struct {
	image
	top, left, stride int
}

// analyse transforms along Y the first width columns of a patch.
func (f *fourier) analyse(dst fir.Matrix, strip []float64, src patch, width int) {
	rows := span{ceilDiv(-src.top, src.stride), ceilDiv(src.height-src.top, src.stride)}.within(f.y.length)
	all := span{src.left, src.left + width}
	cols := all.within(src.Pitch)
	for g := range f.groups() {
		clearOutside(elements(dst.From(g, 0).Values), all, cols)
	}
	for j := cols.lo; j < cols.hi; j += fft.Lanes {
		n := min(fft.Lanes, cols.hi-j)
		if n < fft.Lanes || rows.len() < f.y.length {
			clear(strip)
		}
		for half := range 2 {
			if lanes, at, count := f.half(strip, src, rows, half); count > 0 {
				fft.CopyRows(lanes, fft.Element, src.Values[at+j:], src.stride*src.Pitch, count, n)
			}
		}
		f.planY.Forward(strip, strip, 1)
		for part := 0; part < fft.Element; part += fft.Lanes {
			fir.TransposeBlocks(elements(dst.Values).From(j-src.left, part), dst.Pitch, elements(strip[part:]), fft.Lanes*fft.Element, f.groups())
		}
	}
}

// synthesise undoes analyse for the given rows of a patch and columns of its image.
func (f *fourier) synthesise(dst patch, strip []float64, src fir.Matrix, rows, cols span) {
	for j := cols.lo; j < cols.hi; j += fft.Lanes {
		for part := 0; part < fft.Element; part += fft.Lanes {
			fir.TransposeBlocks(elements(strip[part:]), fft.Lanes*fft.Element, elements(src.Values).From(j-dst.left, part), src.Pitch, f.groups())
		}
		f.planY.Inverse(strip, strip, 1)
		for half := range 2 {
			if lanes, at, count := f.half(strip, dst, rows, half); count > 0 {
				fft.CopyRows(dst.Values[at+j:], dst.stride*dst.Pitch, lanes, fft.Element, count, min(fft.Lanes, cols.hi-j))
			}
		}
	}
}

// half finds those of a patch's rows that a strip holds as its real parts (half 0)
// or imaginary parts (half 1): where they start in each, and how many they are.
func (f *fourier) half(strip []float64, p patch, rows span, half int) (lanes []float64, at, count int) {
	n := f.y.length / 2
	if rows = rows.from(half * n).within(n); rows.len() == 0 {
		return nil, 0, 0
	}
	return strip[rows.lo*fft.Element+half*fft.Lanes:], (p.top + (half*n+rows.lo)*p.stride) * p.Pitch, rows.len()
}

func elements(x []float64) fir.Matrix { return fir.Matrix{Values: x, Pitch: fft.Element} }
