package linop

import "sync"

// The functions here ask an operand for an optional interface, so that a
// wrapper can pass on whatever its operands offer.

func column(a LinearOperator, dst *Column, j int) bool {
	c, ok := a.(Columner)
	return ok && c.Column(dst, j)
}

func submatrix(a LinearOperator, dst []float64, rows, cols []int) bool {
	s, ok := a.(Submatrixer)
	return ok && s.Submatrix(dst, rows, cols)
}

func nonnegative(a LinearOperator) bool {
	n, ok := a.(Nonnegativer)
	return ok && n.Nonnegative()
}

// operands are the parts of a composite operator.
type operands []LinearOperator

func (ops operands) Err() error {
	for _, a := range ops {
		if err := Err(a); err != nil {
			return err
		}
	}
	return nil
}

func (ops operands) Nonnegative() bool {
	for _, a := range ops {
		if !nonnegative(a) {
			return false
		}
	}
	return true
}

// zeroIfFailed keeps [Failer]'s promise when only some operands have failed.
func (ops operands) zeroIfFailed(dst []float64) {
	if ops.Err() != nil {
		clear(dst)
	}
}

// offerColumns reports whether every operand can list its columns.
func (ops operands) offerColumns() bool {
	var c Column
	for _, a := range ops {
		if _, cols := a.Dims(); cols > 0 && !column(a, &c, 0) {
			return false
		}
	}
	return true
}

// spareColumns holds scratch space for Column methods, which may run concurrently.
var spareColumns = sync.Pool{New: func() any { return new(Column) }}

func borrowColumn() *Column {
	c, _ := spareColumns.Get().(*Column)
	c.reset()
	return c
}

func (c *Column) reset() { c.Rows, c.Values = c.Rows[:0], c.Values[:0] }

func (c *Column) push(row int, value float64) {
	c.Rows, c.Values = append(c.Rows, row), append(c.Values, value)
}

// addScaled adds scale·b to c.
func (c *Column) addScaled(scale float64, b *Column) {
	sum := borrowColumn()
	defer spareColumns.Put(sum)
	i := 0
	for k, row := range b.Rows {
		for ; i < len(c.Rows) && c.Rows[i] < row; i++ {
			sum.push(c.Rows[i], c.Values[i])
		}
		value := scale * b.Values[k]
		if i < len(c.Rows) && c.Rows[i] == row {
			value += c.Values[i]
			i++
		}
		sum.push(row, value)
	}
	sum.Rows, sum.Values = append(sum.Rows, c.Rows[i:]...), append(sum.Values, c.Values[i:]...)
	c.Rows, c.Values = append(c.Rows[:0], sum.Rows...), append(c.Values[:0], sum.Values...)
}

func (c *Column) squaredNorm(weights []float64) float64 {
	var sum float64
	for k, v := range c.Values {
		v *= weight(weights, c.Rows[k])
		sum += v * v
	}
	return sum
}

// weight returns weights[i], or 1 for nil weights.
func weight(weights []float64, i int) float64 {
	if weights == nil {
		return 1
	}
	return weights[i]
}
