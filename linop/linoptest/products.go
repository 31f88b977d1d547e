package linoptest

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imagepath/imagepath/linop"
)

// product is one of an operator's two directions.
type product struct {
	name    string
	call    func(dst, x []float64)
	out, in int
}

func (c *checker) forward() product { return product{"Apply", c.a.Apply, c.rows, c.cols} }

func (c *checker) adjoint() product {
	return product{"ApplyAdjoint", c.a.ApplyAdjoint, c.cols, c.rows}
}

// evaluate calls p with a copy of x and a zeroed dst, so that a product which
// spoils its input or adds to dst still shows whether its arithmetic is right.
func (c *checker) evaluate(p product, x []float64) []float64 {
	c.method = p.name
	dst := make([]float64, p.out)
	p.call(dst, slices.Clone(x))
	return slices.Clone(dst)
}

func (c *checker) checkCalls() {
	c.guard(func() { c.checkCall(c.forward()) })
	c.guard(func() { c.checkCall(c.adjoint()) })
}

func (c *checker) checkCall(p product) {
	c.method = p.name
	x := c.random(p.in)
	input, dst := slices.Clone(x), make([]float64, p.out)
	p.call(dst, input)
	if i := firstChange(x, input); i >= 0 {
		c.report(ChangesInput, "%s changed entry %d from %g to %g", p.name, i, x[i], input[i])
	}
	if i := slices.IndexFunc(dst, notFinite); i >= 0 {
		c.reportAndStop(NotFinite, "%s set dst[%d] to %v", p.name, i, dst[i])
		return
	}
	want, inputAfter := slices.Clone(dst), slices.Clone(input)
	c.evaluate(p, c.random(p.in))
	if firstChange(want, dst) >= 0 || firstChange(inputAfter, input) >= 0 {
		c.report(KeepsSlice, "a later call of %s wrote to the arguments of an earlier one", p.name)
	}
	if gap := difference(want, c.evaluate(p, x)); gap > tolerance {
		c.reportAndStop(NotRepeatable, "two calls of %s differ by %.2g; is scratch space cleared?", p.name, gap)
		return
	}
	// NaN survives any arithmetic, even the 0·dst of a BLAS-style update.
	dirty := filled(p.out, math.NaN())
	p.call(dirty, slices.Clone(x))
	if i := slices.IndexFunc(dirty, notFinite); i >= 0 {
		c.report(KeepsDst, "%s adds to dst[%d] or leaves it unset; clear dst first", p.name, i)
	}
}

func (c *checker) checkLinearity() {
	c.checkLinear(c.forward())
	c.checkLinear(c.adjoint())
	if !c.stop {
		c.checkAdjoint()
	}
}

func (c *checker) checkLinear(p product) {
	atZero := c.evaluate(p, make([]float64, p.in))
	if i := slices.IndexFunc(atZero, func(v float64) bool { return v != 0 }); i >= 0 {
		c.reportAndStop(NotLinear, "%s of zero has %g in entry %d; subtract any offset from the data", p.name, atZero[i], i)
		return
	}
	x, y := c.random(p.in), c.random(p.in)
	ofX, ofY := c.evaluate(p, x), c.evaluate(p, y)
	// Extreme sizes expose saturation and thresholds.
	for _, size := range []float64{1, 1e9, 1e-12} {
		combine := func(u, v []float64) []float64 {
			w := floats.ScaleTo(make([]float64, len(u)), 0.7*size, u)
			floats.AddScaled(w, -1.3*size, v)
			return w
		}
		if gap := difference(c.evaluate(p, combine(x, y)), combine(ofX, ofY)); gap > tolerance {
			c.reportAndStop(NotLinear, "%s of a sum of vectors of size %g differs from the sum of the results by %.2g%s",
				p.name, size, gap, precisionHint(gap))
			return
		}
	}
}

func (c *checker) checkAdjoint() {
	tidy := func(p product) func(dst, x []float64) {
		return func(dst, x []float64) { copy(dst, c.evaluate(p, x)) }
	}
	gap, err := linop.AdjointMismatch(linop.FromFuncs(c.rows, c.cols, tidy(c.forward()), tidy(c.adjoint())))
	switch {
	case err != nil:
		c.reportAndStop(NotFinite, "%v", err)
	case gap > tolerance:
		c.report(WrongAdjoint, "⟨A x, y⟩ and ⟨x, Aᵀ y⟩ differ by %.2g of the operator's size%s", gap, c.adjointHint(gap))
	}
}

// adjointHint recognises an adjoint that is right but for a factor, as after an
// FFT that was not normalised.
func (c *checker) adjointHint(gap float64) string {
	var ratios [2]float64
	for k := range ratios {
		x := c.random(c.cols)
		y := c.evaluate(c.forward(), x)
		ratios[k] = floats.Dot(x, c.evaluate(c.adjoint(), y)) / floats.Dot(y, y)
	}
	if math.Abs(ratios[0]-ratios[1]) <= tolerance*math.Abs(ratios[0]-1) {
		return fmt.Sprintf("; ApplyAdjoint is %.6g times what it should be", ratios[0])
	}
	return precisionHint(gap)
}

func precisionHint(gap float64) string {
	if gap < 1e-5 {
		return ", which looks like single-precision rounding"
	}
	return ""
}

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

// firstChange returns the first index at which the bits differ, or -1.
func firstChange(before, after []float64) int {
	for i, v := range before {
		if math.Float64bits(v) != math.Float64bits(after[i]) {
			return i
		}
	}
	return -1
}
