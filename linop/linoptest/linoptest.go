// Package linoptest checks that an operator keeps the contract of
// [linop.LinearOperator] and of the optional interfaces, and says which part it
// breaks. In a test:
//
//	if err := linoptest.Check(myOperator); err != nil {
//		t.Fatal(err)
//	}
package linoptest

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/imagepath/imagepath/linop"
)

// Fault is a way to break the contract. Find one in the result of [Check] with
// [errors.Is].
type Fault string

// Error returns the fault's description.
func (f Fault) Error() string { return string(f) }

// The faults that [Check] tells apart.
const (
	BadDims          Fault = "the shape is not valid"
	Panics           Fault = "a method panics"
	NotFinite        Fault = "a product is not finite"
	ChangesInput     Fault = "a product changes its input"
	KeepsDst         Fault = "a product does not overwrite dst"
	KeepsSlice       Fault = "a product keeps a slice after it returns"
	NotRepeatable    Fault = "the same input gives different results"
	NotLinear        Fault = "a product is not linear"
	WrongAdjoint     Fault = "ApplyAdjoint is not the transpose of Apply"
	WrongColumn      Fault = "Column disagrees with the products"
	WrongSubmatrix   Fault = "Submatrix disagrees with the products"
	WrongColumnNorms Fault = "SquaredColumnNorms disagrees with the products"
	WrongNonnegative Fault = "Nonnegative disagrees with the products"
	WrongProjector   Fault = "Projector disagrees with the products"
)

// tolerance is the relative error allowed: loose for double precision, and too
// tight for single, which cannot reach the solvers' tolerances either.
const tolerance = 1e-9

// Check returns nil if a keeps the contract, and otherwise an error with a line
// for each [Fault] found, or a's own error if it is a [linop.Failer] that
// failed. A fault that follows from another is left out: a product that is not
// linear has no adjoint to test.
//
// It takes about 25 products on seeded random vectors, and 32 more if a has
// optional methods, whatever a's size.
func Check(a linop.LinearOperator) error {
	c := &checker{a: a, rng: rand.New(rand.NewPCG(0x7e57, 0x1d))}
	for _, stage := range []func(){c.checkDims, c.checkCalls, c.checkLinearity, c.checkOptional} {
		c.guard(stage)
		if err := linop.Err(a); err != nil {
			return err
		}
		if c.stop {
			break
		}
	}
	return errors.Join(c.faults...)
}

type checker struct {
	a          linop.LinearOperator
	rows, cols int
	rng        *rand.Rand
	method     string // the one last called, to name in a panic
	faults     []error
	stop       bool // later stages would only repeat a fault already found
}

func (c *checker) report(fault Fault, format string, args ...any) {
	c.faults = append(c.faults, fmt.Errorf("%w: %s", fault, fmt.Sprintf(format, args...)))
}

func (c *checker) reportAndStop(fault Fault, format string, args ...any) {
	c.report(fault, format, args...)
	c.stop = true
}

func (c *checker) guard(check func()) {
	defer func() {
		if cause := recover(); cause != nil {
			c.reportAndStop(Panics, "%s: %v", c.method, cause)
		}
	}()
	check()
}

func (c *checker) checkDims() {
	c.method = "Dims"
	if c.rows, c.cols = c.a.Dims(); c.rows < 1 || c.cols < 1 {
		c.reportAndStop(BadDims, "Dims returns %d, %d", c.rows, c.cols)
	}
}

func (c *checker) random(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = c.rng.NormFloat64()
	}
	return x
}

// difference returns ‖x − y‖ relative to the larger vector, and +Inf for NaN.
func difference(x, y []float64) float64 {
	gap := floats.Distance(x, y, 2)
	if gap == 0 {
		return 0
	}
	if gap /= max(floats.Norm(x, 2), floats.Norm(y, 2)); math.IsNaN(gap) {
		return math.Inf(1)
	}
	return gap
}

func filled(n int, value float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = value
	}
	return x
}
