package lanczos_test

import (
	"context"
	"errors"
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

func orthonormalColumns(rng *rand.Rand, rows, cols int) mat.Matrix {
	m := mat.NewDense(rows, rows, nil)
	m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
	var qr mat.QR
	qr.Factorize(m)
	qr.QTo(m)
	return m.Slice(0, rows, 0, cols)
}

func withSingularValues(rng *rand.Rand, rows, cols int, values []float64) linop.LinearOperator {
	var m mat.Dense
	k := len(values)
	m.Product(orthonormalColumns(rng, rows, k), mat.NewDiagDense(k, values), orthonormalColumns(rng, cols, k).T())
	return linop.FromMatrix(&m)
}

func sequence(n int, term func(k float64) float64) []float64 {
	x := make([]float64, n)
	for k := range x {
		x[k] = term(float64(k))
	}
	return x
}

func expectFactors(t *testing.T, a linop.LinearOperator, f lanczos.Factors, want []float64) {
	t.Helper()
	if len(f.Values) != len(want) {
		t.Fatalf("got %d values %v, want %v", len(f.Values), f.Values, want)
	}
	rows, cols := a.Dims()
	av, atu := make([]float64, rows), make([]float64, cols)
	for k, s := range f.Values {
		a.Apply(av, f.Right[k])
		a.ApplyAdjoint(atu, f.Left[k])
		floats.AddScaled(av, -s, f.Left[k])
		floats.AddScaled(atu, -s, f.Right[k])
		if residual := floats.Norm(av, 2) + floats.Norm(atu, 2); !(math.Abs(s-want[k]) <= 1e-9*want[k]+1e-14*want[0] && residual <= 1e-9*want[0]) {
			t.Fatalf("value %d is %g with residual %g, want %g", k, s, residual, want[k])
		}
		for _, side := range [][][]float64{f.Left, f.Right} {
			for j := range k + 1 {
				if dot := floats.Dot(side[j], side[k]); math.Abs(dot-float64((j+1)/(k+1))) > 1e-12 {
					t.Fatalf("vectors %d and %d have dot product %g", j, k, dot)
				}
			}
		}
	}
}

func TestSVDOfKnownSpectra(t *testing.T) {
	decaying := sequence(60, func(k float64) float64 { return math.Pow(0.7, k) })
	slow := sequence(100, func(k float64) float64 { return 1 - k/1000 })
	repeated := append([]float64{5, 5, 5, 5, 3, 3, 3}, slow[:60]...)
	for name, test := range map[string]struct {
		rows, cols int
		values     []float64
		settings   *lanczos.Settings
		want       int
	}{
		"defaults":             {90, 70, decaying, nil, 10},
		"by tolerance":         {70, 90, decaying, &lanczos.Settings{Tol: 1e-6}, 39},
		"rank before Tol":      {70, 90, decaying, &lanczos.Settings{Rank: 3, Tol: 1e-6}, 3},
		"restarts":             {120, 100, slow, &lanczos.Settings{Rank: 4}, 4},
		"repeated":             {80, 90, repeated, &lanczos.Settings{Rank: 8}, 8},
		"rank within a repeat": {80, 90, repeated, &lanczos.Settings{Rank: 3}, 3},
		"repeated, by Tol":     {80, 90, repeated, &lanczos.Settings{Tol: 0.5}, 7},
		"all equal":            {30, 20, slices.Repeat([]float64{2}, 20), &lanczos.Settings{Rank: 99}, 20},
		"rank-deficient":       {50, 60, []float64{4, 4, 1e-7}, nil, 3},
		"one row":              {1, 9, []float64{3}, nil, 1},
		"one column":           {9, 1, []float64{3}, nil, 1},
		"huge":                 {9, 8, []float64{3e200, 1e200}, nil, 2},
		"tiny":                 {9, 8, []float64{3e-200, 1e-200}, nil, 2},
		"zero":                 {5, 4, []float64{0}, nil, 0},
	} {
		t.Run(name, func(t *testing.T) {
			a := linop.Counted(withSingularValues(rand.New(rand.NewPCG(1, 2)), test.rows, test.cols, test.values))
			f, err := lanczos.SVD(t.Context(), a, test.settings)
			if err != nil || f.Products != a.Products() {
				t.Fatalf("error %v, with %d of %d products reported", err, f.Products, a.Products())
			}
			t.Logf("%d products", f.Products)
			expectFactors(t, a, f, test.values[:test.want])
		})
	}
}

func TestSVDOfRandomSpectraWithTies(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 3))
		rows, cols := 1+rng.IntN(25), 1+rng.IntN(25)
		values := sequence(1+rng.IntN(min(rows, cols)), func(float64) float64 { return math.Pow(3, -float64(rng.IntN(9))) })
		slices.Sort(values)
		slices.Reverse(values)
		a, rank := withSingularValues(rng, rows, cols, values), 1+rng.IntN(25)
		f, err := lanczos.SVD(t.Context(), a, &lanczos.Settings{Rank: rank})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		expectFactors(t, a, f, values[:min(rank, len(values))])
	}
}

func TestResultsDoNotDependOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	a := linop.Diagonal(sequence(9001, func(k float64) float64 { return 1 / (20 + k) }))
	var want []float64
	for _, threads := range []int{1, 5} {
		runtime.GOMAXPROCS(threads)
		f, svdErr := lanczos.SVD(t.Context(), a, &lanczos.Settings{Rank: 2})
		pair, eigenErr := lanczos.Largest(t.Context(), a, nil)
		if err := errors.Join(svdErr, eigenErr); err != nil {
			t.Fatal(err)
		}
		got := slices.Concat(f.Right[1], pair.Vector)
		if want != nil && !slices.Equal(got, want) {
			t.Error("five threads give other bits than one")
		}
		want = got
	}
}

var errLost = errors.New("lost")

// failing reports errLost once it has taken five products.
type failing struct{ *linop.Counter }

func (f failing) Err() error {
	if f.Products() >= 5 {
		return errLost
	}
	return nil
}

func TestSearchesStopForEveryReason(t *testing.T) {
	hard := linop.Diagonal(sequence(500, func(k float64) float64 { return 1 + k }))
	for name, search := range map[string]func(ctx context.Context, a linop.LinearOperator, limit int) error{
		"SVD": func(ctx context.Context, a linop.LinearOperator, limit int) error {
			_, err := lanczos.SVD(ctx, a, &lanczos.Settings{MaxProducts: limit})
			return err
		},
		"Largest": func(ctx context.Context, a linop.LinearOperator, limit int) error {
			_, err := lanczos.Largest(ctx, a, &lanczos.EigenSettings{MaxProducts: limit})
			return err
		},
	} {
		counted := linop.Counted(hard)
		if err := search(t.Context(), counted, 20); !errors.Is(err, lanczos.ErrNotConverged) || counted.Products() != 20 {
			t.Errorf("%s with a limit: %v after %d products", name, err, counted.Products())
		}
		counted = linop.Counted(hard)
		if err := search(t.Context(), failing{counted}, 0); !errors.Is(err, errLost) || counted.Products() != 5 {
			t.Errorf("%s of a failing operator: %v after %d products", name, err, counted.Products())
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancelling := func(dst, x []float64) { hard.Apply(dst, x); cancel() }
		if err := search(ctx, linop.FromFuncs(500, 500, cancelling, cancelling), 0); !errors.Is(err, context.Canceled) {
			t.Errorf("%s cancelled: %v", name, err)
		}
		if search(t.Context(), linop.Diagonal([]float64{1, math.NaN()}), 0) == nil {
			t.Errorf("%s accepted NaN", name)
		}
		if search(t.Context(), hard, -1) == nil {
			t.Errorf("%s accepted a negative limit", name)
		}
	}
}
