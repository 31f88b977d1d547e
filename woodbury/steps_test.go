package woodbury

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/imagepath/imagepath/linop"
)

func TestStepsAreInvertedExactly(t *testing.T) {
	const n, frozen = 5000, 77
	rng := rand.New(rand.NewPCG(1, 2))
	weights, damping, want := make([]float64, n), make([]float64, n), make([]float64, n)
	for j := range n {
		weights[j], damping[j], want[j] = rng.Float64(), math.Pow(10, 6*rng.Float64()-2), rng.NormFloat64()
	}
	damping[frozen], want[frozen] = Frozen, 0
	a := linop.Product(linop.Diagonal(weights), linop.RunningSum(n))
	p, err := New(t.Context(), a, nil)
	if err == nil {
		err = p.Update(t.Context(), damping)
	}
	if err != nil {
		t.Fatal(err)
	}
	image, s, got := make([]float64, n), make([]float64, n), make([]float64, n)
	a.Apply(image, want)
	a.ApplyAdjoint(s, image)
	floats.Add(s, floats.MulTo(image, damping, want))
	form := p.AddRemainder(got, s)
	if !floats.EqualApprox(got, want, 1e-7) || math.Abs(form/floats.Dot(s, want)-1) > 1e-10 {
		t.Errorf("M (AᵀA + w) x misses x by %g, and sᵀM s is %g, not %g", floats.Distance(got, want, 2), form, floats.Dot(s, want))
	}
}

func TestFallingNormsAloneAreNotSteps(t *testing.T) {
	scales, norms := make([]float64, 1000), make([]float64, 1000)
	for j := range norms {
		norms[j] = float64(1000 - j)
		scales[j] = math.Sqrt(norms[j])
	}
	if areSteps(linop.Diagonal(scales), norms) || !areSteps(linop.RunningSum(1000), norms) {
		t.Error("two operators with the same norms were not told apart")
	}
}
