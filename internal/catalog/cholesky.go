package catalog

import "math"

// maxUnknowns is the most that a group has: a flux and two coordinates a member.
const maxUnknowns = 3 * maxMembers

type vector [maxUnknowns]float64

// matrix is the lower triangle of a small symmetric matrix, or of its factor.
// Millions of these are solved, too small to repay a call into LAPACK.
type matrix [maxUnknowns]vector

// factor replaces the leading n×n block of a positive definite matrix by its
// Cholesky factor, with the diagonal inverted, and returns log √det.
func (a *matrix) factor(n int) float64 {
	logRoot, product := 0.0, 1.0
	for i := range n {
		row := a[i][:i+1]
		diagonal := row[i]
		for j := range i {
			sum := row[j]
			for k, v := range a[j][:j] {
				sum -= row[k] * v
			}
			row[j] = sum * a[j][j]
			row[i] -= row[j] * row[j]
		}
		// Rounding can cancel the pivot of two bright sources that coincide.
		root := math.Sqrt(max(row[i], 1e-14*diagonal))
		row[i] = 1 / root
		if product *= root; product > 1e100 || product < 1e-100 {
			logRoot, product = logRoot+math.Log(product), 1
		}
	}
	return logRoot + math.Log(product)
}

// forward sets v to L⁻¹v and returns its squared length, which is vᵀA⁻¹v.
func (a *matrix) forward(v []float64) float64 {
	length := 0.0
	for i := range v {
		sum := v[i]
		for k, l := range a[i][:i] {
			sum -= l * v[k]
		}
		v[i] = sum * a[i][i]
		length += v[i] * v[i]
	}
	return length
}

// backward sets v to L⁻ᵀv.
func (a *matrix) backward(v []float64) {
	for i := len(v) - 1; i >= 0; i-- {
		v[i] *= a[i][i]
		for k, l := range a[i][:i] {
			v[k] -= l * v[i]
		}
	}
}

// variance returns entry i, i of the inverse of the factored n×n matrix.
func (a *matrix) variance(n, i int) float64 {
	var unit vector
	unit[i] = 1
	return a.forward(unit[:n])
}
