package linop

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/imagepath/imagepath/internal/par"
	"github.com/imagepath/imagepath/internal/vec"
)

const (
	maxBasisEntries = 1 << 28 // 2 GiB
	// dependence is the fraction of a column that must lie outside the span of
	// the earlier ones for it to count.
	dependence = 1e-10
)

// NewProjector returns the [Projector] of a basis for the given row weights,
// which are all 1 if nil. A [Projectable] basis supplies its own. Any other is
// orthonormalised and held densely, which suits a few columns. A column that
// depends on earlier ones, perhaps because of zero weights, gets the
// coefficient 0.
//
// The projector keeps scratch space, so it serves one goroutine at a time.
func NewProjector(basis LinearOperator, weights []float64) (Projector, error) {
	s := shapeOf(basis)
	if weights != nil && len(weights) != s.rows {
		return nil, fmt.Errorf("linop: %d weights for a basis of %d rows", len(weights), s.rows)
	}
	if p, ok := basis.(Projectable); ok {
		return p.Projector(weights)
	}
	if min(s.rows, s.cols) > maxBasisEntries/max(1, s.rows) {
		return nil, fmt.Errorf("linop: a %v basis is too large to orthonormalise; make it Projectable", s)
	}
	p := &orthonormalBasis{shape: s}
	p.measure, p.remove = p.measureChunk, p.removeChunk
	unit := make([]float64, s.cols)
	for j := range unit {
		v := vec.Alloc(s.rows)
		unit[j] = 1
		basis.Apply(v, unit)
		unit[j] = 0
		if err := Err(basis); err != nil {
			return nil, err
		}
		if weights != nil {
			vec.Mul(v, v, weights)
		}
		if i := firstNonFinite(v); i >= 0 {
			return nil, fmt.Errorf("linop: entry (%d, %d) of the weighted basis is %v", i, j, v[i])
		}
		p.extend(v, j)
	}
	return p, nil
}

// orthonormalBasis holds the factors Q R of the independent columns of W Z.
type orthonormalBasis struct {
	shape
	q       [][]float64
	r       [][]float64 // by columns
	columns []int       // which column of Z each came from

	target          []float64 // of the call under way
	components      []float64 // Qᵀ target
	partial         []float64 // the same for each chunk
	measure, remove par.Func
}

// extend is a step of Gram–Schmidt, in which two sweeps give full orthogonality.
func (p *orthonormalBasis) extend(v []float64, j int) {
	size := floats.Norm(v, 2)
	r := make([]float64, len(p.q), len(p.q)+1)
	for range 2 {
		p.Project(v)
		floats.Add(r, p.components)
	}
	rest := floats.Norm(v, 2)
	if rest <= dependence*size {
		return
	}
	vec.Scale(v, 1/rest, v)
	p.q, p.r, p.columns = append(p.q, v), append(p.r, append(r, rest)), append(p.columns, j)
	p.components = make([]float64, len(p.q))
	p.partial = make([]float64, len(p.q)*tasksFor(p.rows, chunk))
}

func (p *orthonormalBasis) Project(r []float64) {
	p.findComponents(r)
	p.sweep(p.remove, r)
}

func (p *orthonormalBasis) Fit(coef, r []float64) {
	p.check(r, coef)
	p.findComponents(r)
	clear(coef)
	for k := len(p.q) - 1; k >= 0; k-- {
		c := p.components[k] / p.r[k][k]
		coef[p.columns[k]] = c
		vec.Axpy(p.components[:k], -c, p.r[k][:k])
	}
}

func (p *orthonormalBasis) findComponents(r []float64) {
	p.sweep(p.measure, r)
	clear(p.components)
	for at := 0; at < len(p.partial); at += len(p.q) {
		floats.Add(p.components, p.partial[at:at+len(p.q)])
	}
}

func (p *orthonormalBasis) sweep(job par.Func, r []float64) {
	if len(r) != p.rows {
		panic(fmt.Sprintf("linop: a %v basis was given %d values", p.shape, len(r)))
	}
	p.target = r
	par.Run(par.Workers(), tasksFor(p.rows, chunk), job)
	p.target = nil
}

func (p *orthonormalBasis) measureChunk(_, task int) {
	lo, hi := span(task, chunk, p.rows)
	for k, q := range p.q {
		p.partial[task*len(p.q)+k] = vec.Dot(q[lo:hi], p.target[lo:hi])
	}
}

func (p *orthonormalBasis) removeChunk(_, task int) {
	lo, hi := span(task, chunk, p.rows)
	for k, q := range p.q {
		vec.Axpy(p.target[lo:hi], -p.components[k], q[lo:hi])
	}
}
