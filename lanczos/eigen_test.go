package lanczos_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imagepath/imagepath/lanczos"
	"github.com/imagepath/imagepath/linop"
)

func expectEigenpair(t *testing.T, a linop.LinearOperator, pair lanczos.Eigenpair, err error, want, tolerance float64) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	residual := make([]float64, len(pair.Vector))
	a.Apply(residual, pair.Vector)
	floats.AddScaled(residual, -pair.Value, pair.Vector)
	if !(math.Abs(pair.Value-want) <= tolerance) || math.Abs(floats.Norm(pair.Vector, 2)-1) > 1e-10 {
		t.Errorf("got %g with a vector of length %g, want %g", pair.Value, floats.Norm(pair.Vector, 2), want)
	}
	if got := floats.Norm(residual, 2); math.Abs(got-pair.Residual) > tolerance {
		t.Errorf("the residual is %g, reported as %g", got, pair.Residual)
	}
}

func TestExtremeEigenvaluesOfKnownSpectra(t *testing.T) {
	for name, values := range map[string][]float64{
		"indefinite": sequence(120, func(k float64) float64 { return k - 3.5 }),
		"singular":   sequence(60, func(k float64) float64 { return k / 60 }),
		"repeated":   sequence(60, func(k float64) float64 { return 1 + math.Floor(k/6) }),
		"identity":   slices.Repeat([]float64{1}, 20),
		"zero":       make([]float64, 20),
		"one entry":  {-2},
		"three":      {-2, 1, 7},
	} {
		t.Run(name, func(t *testing.T) {
			n := len(values)
			q := orthonormalColumns(rand.New(rand.NewPCG(1, 2)), n, n)
			var m mat.Dense
			m.Product(q, mat.NewDiagDense(n, values), q.T())
			a := linop.FromMatrix(&m)
			for _, settings := range []*lanczos.EigenSettings{nil, {Basis: 4}} {
				pair, err := lanczos.Smallest(t.Context(), a, settings)
				expectEigenpair(t, a, pair, err, values[0], 1e-7)
				pair, err = lanczos.Largest(t.Context(), a, settings)
				expectEigenpair(t, a, pair, err, values[n-1], 1e-7)
			}
		})
	}
}

func TestALoneEigenvalueIsNotMissed(t *testing.T) {
	values := slices.Repeat([]float64{1}, 50000)
	values[123] = 0.9
	a, misleading := linop.Diagonal(values), make([]float64, len(values))
	misleading[0] = 1
	for _, start := range [][]float64{nil, misleading} {
		pair, err := lanczos.Smallest(t.Context(), a, &lanczos.EigenSettings{Tol: 1e-3, Start: start})
		expectEigenpair(t, a, pair, err, 0.9, 1e-6)
	}
}

func TestRestartsBoundTheMemory(t *testing.T) {
	const n = 20000
	a := linop.Diagonal(sequence(n, func(k float64) float64 { return math.Sqrt(1 + k) }))
	var before, during runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	var products int
	watched := func(dst, x []float64) {
		if products++; products == 100 {
			runtime.GC()
			runtime.ReadMemStats(&during)
		}
		a.Apply(dst, x)
	}
	pair, err := lanczos.Smallest(t.Context(), linop.FromFuncs(n, n, watched, watched), nil)
	expectEigenpair(t, a, pair, err, 1, 1e-9)
	if vectors := (during.HeapAlloc - before.HeapAlloc) / (8 * n); vectors > 40 {
		t.Errorf("%d vectors are held after 100 of %d products", vectors, products)
	}
}

func TestPreconditionerCutsTheProducts(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 5))
	values := sequence(2000, func(k float64) float64 { return math.Pow(1e5, k/2000) })
	values[0] = -0.01
	inverse := sequence(2000, func(k float64) float64 { return (1 + rng.Float64()) / max(1, values[int(k)]) })
	a := linop.Diagonal(values)
	plain, err := lanczos.Smallest(t.Context(), a, nil)
	expectEigenpair(t, a, plain, err, -0.01, 1e-7)
	helped, err := lanczos.Smallest(t.Context(), a, &lanczos.EigenSettings{Preconditioner: linop.Diagonal(inverse)})
	expectEigenpair(t, a, helped, err, -0.01, 1e-7)
	t.Logf("%d products, and %d with the preconditioner", plain.Products, helped.Products)
	if 10*helped.Products > plain.Products {
		t.Error("the preconditioner saves less than nine tenths")
	}
}

func TestEigenSettingsAreChecked(t *testing.T) {
	a := linop.Identity(3)
	for name, settings := range map[string]*lanczos.EigenSettings{
		"a short start":          {Start: []float64{1}},
		"a NaN start":            {Start: []float64{1, 2, math.NaN()}},
		"a NaN tolerance":        {Tol: math.NaN()},
		"a small preconditioner": {Preconditioner: linop.Identity(2)},
		"a NaN preconditioner":   {Preconditioner: linop.Scale(math.NaN(), a)},
	} {
		if _, err := lanczos.Smallest(t.Context(), a, settings); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	if _, err := lanczos.Smallest(t.Context(), linop.VStack(a, a), nil); err == nil {
		t.Error("a 6×3 operator was accepted")
	}
}
