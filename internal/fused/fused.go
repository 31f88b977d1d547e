// Package fused holds the solver's passes over memory. Each does in one pass
// what would take several vector operations, since a large solve waits on
// memory and not on arithmetic. They are serial; callers split the vectors.
package fused

import "math"

// Frozen is the curvature of an entry that is held at its bound. It is finite
// so that its product with a zero step is zero.
const Frozen = math.MaxFloat64

// Advance is the first half of a CGLS step:
//
//	x += alpha·p;  s = z + shift − w·x;  z = m·s.
//
// It returns s·z and s·p.
func Advance(x, s, z, p, shift, w, m []float64, alpha float64) (sz, sp float64) {
	n := len(x)
	s, z, p, shift, w, m = s[:n], z[:n], p[:n], shift[:n], w[:n], m[:n]
	for j := range x {
		x[j] += alpha * p[j]
		v := z[j] + shift[j] - w[j]*x[j]
		s[j], z[j] = v, m[j]*v
		sz += v * z[j]
		sp += v * p[j]
	}
	return sz, sp
}

// Turn is the second half of a CGLS step: p = z + beta·p. It returns Σ w·p².
func Turn(p, z, w []float64, beta float64) (wpp float64) {
	z, w = z[:len(p)], w[:len(p)]
	for j := range p {
		v := z[j] + beta*p[j]
		p[j] = v
		wpp += w[j] * v * v
	}
	return wpp
}

// Weight holds the rational function w(u²) = (Rest + Above·u²)/(Rest + Below·u²).
type Weight struct{ Rest, Above, Below float64 }

// Linearise turns f from the data term's gradient into minus the whole
// gradient, and sets c to the prior's curvature, precision·w(x²·precision).
// An entry with x ≤ bound that would move down gets the curvature Frozen.
// It returns the largest f²/precision among the others.
func Linearise(f, c, x, precision []float64, w Weight, bound float64) (largest float64) {
	n := len(f)
	c, x, precision = c[:n], x[:n], precision[:n]
	for j := range f {
		slope := x[j] * precision[j]
		force := -(f[j] + slope)
		f[j] = force
		if x[j] <= bound && force <= 0 {
			c[j] = Frozen
			continue
		}
		u2 := x[j] * slope
		c[j] = precision[j] * (w.Rest + w.Above*u2) / (w.Rest + w.Below*u2)
		largest = max(largest, force*force/precision[j])
	}
	return largest
}

// Move sets dst = x + alpha·step, but to zero where that is below bound, or
// changes the sign of an entry whose curvature c is under half its precision.
func Move(dst, x, step, c, precision []float64, alpha, bound float64) {
	n := len(dst)
	x, step, c, precision = x[:n], step[:n], c[:n], precision[:n]
	for j := range dst {
		v := x[j] + alpha*step[j]
		if v < bound || (v*x[j] < 0 && c[j] < precision[j]/2) {
			v = 0
		}
		dst[j] = v
	}
}

// Jacobi sets m = 1/(norms + |c|), or 0 where c is Frozen or the sum is zero.
func Jacobi(m, norms, c []float64) {
	norms, c = norms[:len(m)], c[:len(m)]
	for j := range m {
		m[j] = 0
		if sum := norms[j] + math.Abs(c[j]); sum > 0 && sum < Frozen {
			m[j] = 1 / sum
		}
	}
}
