package linoptest

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/imagepath/imagepath/linop"
)

// sample is a column as Apply gives it.
type sample struct {
	index  int
	values []float64
}

// truth is what the optional methods are compared with.
type truth struct {
	samples []sample
	scale   float64 // the largest entry seen
}

func (t truth) differs(got, want float64) bool { return !(math.Abs(got-want) <= tolerance*t.scale) }

func (c *checker) checkOptional() {
	columns := sync.OnceValue(c.sampleColumns)
	if a, ok := c.a.(linop.Columner); ok {
		c.guard(func() { c.checkColumns(a, columns()) })
	}
	if a, ok := c.a.(linop.Submatrixer); ok {
		c.guard(func() { c.checkSubmatrix(a, columns()) })
	}
	if a, ok := c.a.(linop.ColumnNormer); ok {
		c.guard(func() { c.checkNorms(a, columns()) })
	}
	if a, ok := c.a.(linop.Nonnegativer); ok {
		c.guard(func() { c.checkNonnegative(a, columns()) })
	}
	if a, ok := c.a.(linop.Projectable); ok {
		c.guard(func() { c.checkProjector(a) })
	}
}

// sampleColumns takes the columns at both ends, where mistakes gather, and
// some from each part between.
func (c *checker) sampleColumns() truth {
	const spread = 28
	indices := []int{0, min(1, c.cols-1), max(0, c.cols-2), c.cols - 1}
	for k := range spread {
		indices = append(indices, (k*c.cols+c.rng.IntN(c.cols))/spread)
	}
	slices.Sort(indices)
	var t truth
	unit := make([]float64, c.cols)
	for _, j := range slices.Compact(indices) {
		unit[j] = 1
		values := c.evaluate(c.forward(), unit)
		unit[j] = 0
		t.samples = append(t.samples, sample{j, values})
		t.scale = max(t.scale, floats.Norm(values, math.Inf(1)))
	}
	return t
}

func (c *checker) checkColumns(a linop.Columner, t truth) {
	c.method = "Column"
	column := linop.Column{Rows: []int{-1}, Values: []float64{math.NaN()}}
	offered := a.Column(&linop.Column{}, 0)
	for _, s := range t.samples {
		if a.Column(&column, s.index) != offered {
			c.report(WrongColumn, "it answers for only one of columns 0 and %d", s.index)
			return
		}
		if !offered {
			continue
		}
		if problem := t.columnProblem(column, s); problem != "" {
			c.report(WrongColumn, "column %d %s", s.index, problem)
			return
		}
	}
	if offered && !concurrentColumnsAgree(a, t) {
		c.report(WrongColumn, "it is right on one goroutine and wrong on several; is scratch space shared?")
	}
}

func (t truth) columnProblem(column linop.Column, s sample) string {
	if len(column.Rows) != len(column.Values) {
		return fmt.Sprintf("has %d rows and %d values", len(column.Rows), len(column.Values))
	}
	got, last := make([]float64, len(s.values)), -1
	for k, row := range column.Rows {
		if row <= last || row >= len(got) {
			return fmt.Sprintf("lists row %d: dst must be overwritten with increasing rows below %d", row, len(got))
		}
		got[row], last = column.Values[k], row
	}
	for i, want := range s.values {
		if t.differs(got[i], want) {
			return fmt.Sprintf("has %g in row %d, where Apply gives %g", got[i], i, want)
		}
	}
	return ""
}

func concurrentColumnsAgree(a linop.Columner, t truth) bool {
	var wrong atomic.Bool
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			defer func() {
				if recover() != nil {
					wrong.Store(true)
				}
			}()
			var column linop.Column
			for _, s := range t.samples {
				if !a.Column(&column, s.index) || t.columnProblem(column, s) != "" {
					wrong.Store(true)
				}
			}
		})
	}
	group.Wait()
	return !wrong.Load()
}

func (c *checker) checkSubmatrix(a linop.Submatrixer, t truth) {
	c.method = "Submatrix"
	rows, cols := []int{0, c.rows - 1}, []int{}
	for _, s := range t.samples {
		peak := floats.MaxIdx(s.values)
		rows = append(rows, peak, max(peak-1, 0), floats.MinIdx(s.values), c.rng.IntN(c.rows))
		cols = append(cols, s.index)
	}
	slices.Sort(rows)
	rows = slices.Compact(rows)
	got := filled(len(rows)*len(cols), math.NaN())
	if !a.Submatrix(got, rows, cols) {
		return
	}
	for k, s := range t.samples {
		for r, row := range rows {
			if v := got[k*len(rows)+r]; t.differs(v, s.values[row]) {
				c.report(WrongSubmatrix, "entry (%d, %d) is %g, where Apply gives %g", row, s.index, v, s.values[row])
				return
			}
		}
	}
}

func (c *checker) checkNorms(a linop.ColumnNormer, t truth) {
	c.method = "SquaredColumnNorms"
	for _, weights := range [][]float64{nil, c.randomWeights()} {
		got, kind := filled(c.cols, math.NaN()), "without weights"
		if !a.SquaredColumnNorms(got, slices.Clone(weights)) {
			return
		}
		for _, s := range t.samples {
			column := s.values
			if weights != nil {
				column, kind = floats.MulTo(make([]float64, c.rows), weights, column), "with weights"
			}
			want := floats.Dot(column, column)
			if !(math.Abs(got[s.index]-want) <= tolerance*(want+t.scale*t.scale)) {
				c.report(WrongColumnNorms, "%s, column %d has %g, where Apply gives %g", kind, s.index, got[s.index], want)
				return
			}
		}
	}
}

// randomWeights are uneven, and drop some rows.
func (c *checker) randomWeights() []float64 {
	weights := make([]float64, c.rows)
	for i := range weights {
		if i%7 != 3 {
			weights[i] = 0.5 + c.rng.Float64()
		}
	}
	return weights
}

func (c *checker) checkNonnegative(a linop.Nonnegativer, t truth) {
	c.method = "Nonnegative"
	if !a.Nonnegative() {
		return
	}
	for _, s := range t.samples {
		if i := floats.MinIdx(s.values); s.values[i] < -tolerance*t.scale {
			c.report(WrongNonnegative, "entry (%d, %d) is %g", i, s.index, s.values[i])
			return
		}
	}
	sums := c.evaluate(c.adjoint(), filled(c.rows, 1))
	if j := floats.MinIdx(sums); sums[j] < -tolerance*floats.Norm(sums, math.Inf(1)) {
		c.report(WrongNonnegative, "column %d sums to %g", j, sums[j])
	}
}

func (c *checker) checkProjector(a linop.Projectable) {
	const slack = 1e3 // normal equations lose digits
	c.method = "Projector"
	weights := c.randomWeights()
	projector, err := a.Projector(slices.Clone(weights))
	if err != nil {
		c.report(WrongProjector, "%v", err)
		return
	}
	data := floats.MulTo(make([]float64, c.rows), weights, c.random(c.rows))
	rest, coef := slices.Clone(data), make([]float64, c.cols)
	projector.Project(rest)
	projector.Fit(coef, slices.Clone(data))

	rebuilt := c.evaluate(c.forward(), coef)
	floats.Mul(rebuilt, weights)
	floats.Add(rebuilt, rest)
	if gap := difference(rebuilt, data); gap > slack*tolerance {
		c.report(WrongProjector, "what Fit explains and what Project leaves miss the data by %.2g", gap)
		return
	}
	inSpan := func(r []float64) float64 {
		return floats.Norm(c.evaluate(c.adjoint(), floats.MulTo(r, r, weights)), 2)
	}
	if left, before := inSpan(rest), inSpan(data); !(left <= slack*tolerance*before) {
		c.report(WrongProjector, "Project leaves %.2g of the component in the span", left/before)
	}
}
