package linop

import "fmt"

// shape gives an operator its Dims method and checks its arguments.
type shape struct{ rows, cols int }

func newShape(rows, cols int) shape {
	if rows < 0 || cols < 0 {
		panic(fmt.Sprintf("linop: negative shape %d×%d", rows, cols))
	}
	return shape{rows, cols}
}

func shapeOf(a LinearOperator) shape { return newShape(a.Dims()) }

func (s shape) Dims() (rows, cols int) { return s.rows, s.cols }

func (s shape) String() string { return fmt.Sprintf("%d×%d", s.rows, s.cols) }

// check panics unless data has a value for each row and unknown one for each column.
func (s shape) check(data, unknown []float64) {
	if len(data) != s.rows || len(unknown) != s.cols {
		panic(fmt.Sprintf("linop: a %v operator was given vectors for a %d×%d one", s, len(data), len(unknown)))
	}
}
