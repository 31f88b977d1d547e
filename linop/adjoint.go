package linop

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// ErrAdjoint is wrapped by the error of an operator that fails [CheckAdjoint].
var ErrAdjoint = errors.New("the adjoint product is not the transpose of the forward product")

const (
	adjointTrials    = 3
	adjointTolerance = 1e-9
)

// CheckAdjoint returns an error unless ⟨A x, y⟩ = ⟨x, Aᵀ y⟩ to double
// precision for a few seeded random vectors. Package linoptest checks the rest
// of the contract.
func CheckAdjoint(a LinearOperator) error {
	mismatch, err := AdjointMismatch(a)
	if err != nil {
		return err
	}
	if mismatch > adjointTolerance {
		return fmt.Errorf("%w: they differ by %.2g of the operator's size", ErrAdjoint, mismatch)
	}
	return nil
}

// AdjointMismatch estimates ‖Aᵀ − B‖/‖A‖ in the Frobenius norm, where B is what
// ApplyAdjoint computes, from three pairs of products. Rounding alone gives
// about 1e-15 in double precision and 1e-7 in single, whatever the shape.
// The error is the operator's own failure, or says that a product is not finite.
func AdjointMismatch(a LinearOperator) (float64, error) {
	rows, cols := a.Dims()
	x, aty := make([]float64, cols), make([]float64, cols)
	y, ax := make([]float64, rows), make([]float64, rows)
	rng := rand.New(rand.NewPCG(0xad, 0x701))
	var gap, size float64
	for range adjointTrials {
		fillNormal(x, rng)
		fillNormal(y, rng)
		a.Apply(ax, x)
		a.ApplyAdjoint(aty, y)
		if err := Err(a); err != nil {
			return 0, err
		}
		if i := firstNonFinite(ax); i >= 0 {
			return 0, fmt.Errorf("entry %d of the forward product of a finite vector is %v", i, ax[i])
		}
		if j := firstNonFinite(aty); j >= 0 {
			return 0, fmt.Errorf("entry %d of the adjoint product of a finite vector is %v", j, aty[j])
		}
		// For entries of unit variance, ‖A x‖ estimates the Frobenius norm.
		gap = math.Hypot(gap, floats.Dot(ax, y)-floats.Dot(x, aty))
		size = math.Hypot(size, max(floats.Norm(ax, 2), floats.Norm(aty, 2)))
	}
	if size == 0 {
		return 0, nil
	}
	return gap / size, nil
}

func fillNormal(dst []float64, rng *rand.Rand) {
	for i := range dst {
		dst[i] = rng.NormFloat64()
	}
}

// firstNonFinite returns the index of the first NaN or infinity, or -1.
func firstNonFinite(x []float64) int {
	for i, v := range x {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return i
		}
	}
	return -1
}
