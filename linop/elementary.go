package linop

import "slices"

// FromFuncs returns the operator whose products are the two functions, which
// must keep the contract of [LinearOperator].
func FromFuncs(rows, cols int, apply, adjoint func(dst, x []float64)) LinearOperator {
	if apply == nil || adjoint == nil {
		panic("linop: FromFuncs needs both products")
	}
	return &funcs{newShape(rows, cols), apply, adjoint}
}

type funcs struct {
	shape
	apply, adjoint func(dst, x []float64)
}

func (f *funcs) Apply(dst, x []float64) {
	f.check(dst, x)
	f.apply(dst, x)
}

func (f *funcs) ApplyAdjoint(dst, y []float64) {
	f.check(y, dst)
	f.adjoint(dst, y)
}

// Identity returns the n×n identity.
func Identity(n int) LinearOperator { return &diagonal{shape: newShape(n, n)} }

// Diagonal returns diag(d). It keeps d, so changing d between products changes
// the operator.
func Diagonal(d []float64) LinearOperator {
	return &diagonal{shape: shape{len(d), len(d)}, d: d}
}

type diagonal struct {
	shape
	d    []float64 // nil for the identity
	pass pass
}

func (d *diagonal) Apply(dst, x []float64) {
	d.check(dst, x)
	if d.d == nil {
		copy(dst, x)
		return
	}
	d.pass.multiply(dst, d.d, x)
}

func (d *diagonal) ApplyAdjoint(dst, y []float64) { d.Apply(dst, y) }

func (d *diagonal) Column(dst *Column, j int) bool {
	dst.reset()
	dst.push(j, weight(d.d, j))
	return true
}

func (d *diagonal) row(dst *Column, i int) { d.Column(dst, i) }

func (d *diagonal) SquaredColumnNorms(dst, weights []float64) bool {
	for j := range dst {
		v := weight(d.d, j) * weight(weights, j)
		dst[j] = v * v
	}
	return true
}

func (d *diagonal) Nonnegative() bool { return noneNegative(d.d) }

func noneNegative(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return v < 0 })
}

// RunningSum returns the n×n operator with (S x)[i] = x[0] + … + x[i]. It
// builds a signal from its jumps, so the sparse unknown of
// Product(A, RunningSum(n)) describes a piecewise-constant signal.
func RunningSum(n int) LinearOperator { return runningSum{newShape(n, n)} }

type runningSum struct{ shape }

func (s runningSum) Apply(dst, x []float64) {
	s.check(dst, x)
	var sum float64
	for i, v := range x {
		sum += v
		dst[i] = sum
	}
}

func (s runningSum) ApplyAdjoint(dst, y []float64) {
	s.check(y, dst)
	var sum float64
	for i, v := range slices.Backward(y) {
		sum += v
		dst[i] = sum
	}
}

func (s runningSum) SquaredColumnNorms(dst, weights []float64) bool {
	var sum float64
	for j := range slices.Backward(dst) {
		w := weight(weights, j)
		sum += w * w
		dst[j] = sum
	}
	return true
}

func (runningSum) Nonnegative() bool { return true }
