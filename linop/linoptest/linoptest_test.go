package linoptest_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/imagepath/imagepath/linop"
	"github.com/imagepath/imagepath/linop/linoptest"
)

// differences is the operator (A x)[i] = x[i+1] − x[i], with every optional
// method and one chosen bug.
type differences struct {
	bug     string
	calls   float64
	lastDst []float64
}

const size = 200

func (d *differences) Dims() (int, int) {
	if d.bug == "no rows" {
		return 0, size
	}
	return size - 1, size
}

func (d *differences) Apply(dst, x []float64) {
	d.calls++
	if d.bug == "writes to an old dst" {
		clear(d.lastDst)
		d.lastDst = dst
	}
	for i := range dst {
		v := x[i+1] - x[i]
		switch d.bug {
		case "adds to dst":
			v += dst[i]
		case "offset":
			v++
		case "clips":
			v = max(v, 0)
		case "saturates":
			v = max(-65535, min(v, 65535))
		case "drops small values":
			v *= min(1, math.Floor(math.Abs(v)/1e-10))
		case "single precision":
			v = float64(float32(v))
		case "drifts":
			v *= d.calls
		case "NaN":
			v = math.Sqrt(v)
		case "overruns":
			v += x[i+2]
		}
		dst[i] = v
	}
}

func (d *differences) ApplyAdjoint(dst, y []float64) {
	if d.bug != "adjoint does not clear" {
		clear(dst)
	}
	for i, v := range y {
		dst[i] -= v
		dst[i+1] += v
	}
	switch d.bug {
	case "wrong edge":
		dst[0] = 0
	case "scaled adjoint":
		floats.Scale(4, dst)
	case "spoils its input":
		clear(y)
	}
}

func entry(i, j int) float64 {
	switch j - i {
	case 0:
		return -1
	case 1:
		return 1
	}
	return 0
}

func (d *differences) Column(dst *linop.Column, j int) bool {
	if d.bug != "Column appends" {
		dst.Rows, dst.Values = dst.Rows[:0], dst.Values[:0]
	}
	for i := max(j-1, 0); i <= min(j, size-2); i++ {
		dst.Rows, dst.Values = append(dst.Rows, i), append(dst.Values, entry(i, j))
	}
	if d.bug == "wrong last column" && j == size-1 {
		dst.Values[0] = 2
	}
	return d.bug != "some columns" || j > 0
}

func (d *differences) Submatrix(dst []float64, rows, cols []int) bool {
	for c, j := range cols {
		for r, i := range rows {
			if d.bug == "Submatrix by rows" {
				dst[r*len(cols)+c] = entry(i, j)
			} else {
				dst[c*len(rows)+r] = entry(i, j)
			}
		}
	}
	return true
}

func (d *differences) SquaredColumnNorms(dst, weights []float64) bool {
	if weights == nil || d.bug == "ignores weights" {
		weights = slices.Repeat([]float64{1}, size-1)
	}
	clear(dst)
	for i, w := range weights {
		dst[i] += w * w
		dst[i+1] += w * w
	}
	return true
}

func (d *differences) Nonnegative() bool { return d.bug == "claims no negatives" }

func TestEachBugGetsItsOwnFaultAndNoOther(t *testing.T) {
	if err := linoptest.Check(&differences{}); err != nil {
		t.Errorf("a correct operator failed: %v", err)
	}
	for _, test := range []struct {
		bug     string
		fault   linoptest.Fault
		mention string
	}{
		{"no rows", linoptest.BadDims, "0, 200"},
		{"overruns", linoptest.Panics, "Apply: runtime error"},
		{"NaN", linoptest.NotFinite, "Apply set"},
		{"spoils its input", linoptest.ChangesInput, "ApplyAdjoint changed"},
		{"adds to dst", linoptest.KeepsDst, "Apply adds"},
		{"adjoint does not clear", linoptest.KeepsDst, "ApplyAdjoint adds"},
		{"writes to an old dst", linoptest.KeepsSlice, "Apply"},
		{"drifts", linoptest.NotRepeatable, "Apply"},
		{"offset", linoptest.NotLinear, "of zero"},
		{"clips", linoptest.NotLinear, "size 1 "},
		{"saturates", linoptest.NotLinear, "size 1e+09"},
		{"drops small values", linoptest.NotLinear, "size 1e-12"},
		{"single precision", linoptest.NotLinear, "single-precision"},
		{"wrong edge", linoptest.WrongAdjoint, "differ by"},
		{"scaled adjoint", linoptest.WrongAdjoint, "is 4 times"},
		{"Column appends", linoptest.WrongColumn, "overwritten"},
		{"wrong last column", linoptest.WrongColumn, "column 199 has 2 in row 198"},
		{"some columns", linoptest.WrongColumn, "only one of"},
		{"Submatrix by rows", linoptest.WrongSubmatrix, "entry"},
		{"ignores weights", linoptest.WrongColumnNorms, "with weights"},
		{"claims no negatives", linoptest.WrongNonnegative, "entry (0, 0) is -1"},
	} {
		err := linoptest.Check(&differences{bug: test.bug})
		if !errors.Is(err, test.fault) || !strings.Contains(err.Error(), test.mention) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: got %q, want only %q with %q", test.bug, err, test.fault, test.mention)
		}
	}
}

type basis struct {
	linop.LinearOperator
	ignoresWeights bool
}

func (b basis) Projector(weights []float64) (linop.Projector, error) {
	if b.ignoresWeights {
		weights = nil
	}
	return linop.NewProjector(b.LinearOperator, weights)
}

func TestProjectorsAreChecked(t *testing.T) {
	z := linop.VStack(linop.RunningSum(5), linop.Identity(5))
	if err := linoptest.Check(basis{z, false}); err != nil {
		t.Error(err)
	}
	if err := linoptest.Check(basis{z, true}); !errors.Is(err, linoptest.WrongProjector) {
		t.Errorf("got %v, want WrongProjector", err)
	}
}

func ExampleCheck() {
	// A shift, whose adjoint ought to shift the other way.
	shift := func(dst, x []float64) {
		dst[0] = 0
		copy(dst[1:], x)
	}
	err := linoptest.Check(linop.FromFuncs(100, 100, shift, shift))
	fmt.Println("linear:", !errors.Is(err, linoptest.NotLinear))
	fmt.Println("right adjoint:", !errors.Is(err, linoptest.WrongAdjoint))
	// Output:
	// linear: true
	// right adjoint: false
}
