package blur

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imagepath/imagepath/linop"
	"github.com/imagepath/imagepath/linop/linoptest"
)

func random(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func randomPSF(rng *rand.Rand, height, width int, rankOne bool) PSF {
	if !rankOne {
		return PSF{height, width, random(rng, height*width)}
	}
	var outer mat.Dense
	outer.Outer(1, mat.NewVecDense(height, random(rng, height)), mat.NewVecDense(width, random(rng, width)))
	return PSF{height, width, outer.RawMatrix().Data}
}

// randomGrid may leave cells that no pixel sees, and pixels that see no cell.
func randomGrid(rng *rand.Rand, maxPixels int) Grid {
	axis := func() Axis {
		a := Axis{Pixels: 1 + rng.IntN(maxPixels), Stride: 1 + rng.IntN(5)}
		a.Cells = max(1, a.Pixels*a.Stride+rng.IntN(25)-8)
		a.Origin = (a.Cells-a.Pixels*a.Stride)/2 + rng.IntN(7) - 3
		return a
	}
	return Grid{axis(), axis()}
}

// eachEntry lists the matrix from the documented geometry alone.
func eachEntry(psf PSF, g Grid, visit func(pixel, cell int, v float64)) {
	cellSeen := func(a Axis, pixel, sample, samples int) (int, bool) {
		centre := float64(a.Origin+pixel*a.Stride) + float64(a.Stride-1)/2
		offset := float64(sample) - float64(samples-1)/2
		cell := int(math.Floor(centre - offset))
		return cell, cell >= 0 && cell < a.Cells
	}
	for pixel := range g.Y.Pixels * g.X.Pixels {
		for s, v := range psf.Values {
			row, insideY := cellSeen(g.Y, pixel/g.X.Pixels, s/psf.Width, psf.Height)
			col, insideX := cellSeen(g.X, pixel%g.X.Pixels, s%psf.Width, psf.Width)
			if insideY && insideX {
				visit(pixel, row*g.X.Cells+col, v)
			}
		}
	}
}

func nans(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

func checkClose(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if d := floats.Distance(got, want, 2); !(d <= 1e-13*(1+floats.Norm(want, 2))) {
		t.Fatalf("%s is off by %g", what, d)
	}
}

func must(t *testing.T) func(*Convolution, error) *Convolution {
	t.Helper()
	return func(c *Convolution, err error) *Convolution {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
}

// randomCases calls check on operators of every kind and of awkward sizes.
func randomCases(t *testing.T, count, maxPixels, maxSide int, check func(rng *rand.Rand, c *Convolution, psf PSF, g Grid)) {
	t.Helper()
	if testing.Short() {
		count /= 8
	}
	for seed := range count {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		psf, g := randomPSF(rng, 1+rng.IntN(maxSide), 1+rng.IntN(maxSide), seed%2 == 0), randomGrid(rng, maxPixels)
		c, err := NewConvolution(psf, g)
		if err != nil {
			eachEntry(psf, g, func(int, int, float64) { t.Fatalf("%+v refused: %v", g, err) })
			continue
		}
		func() {
			defer func() {
				if t.Failed() {
					t.Logf("seed %d: %d×%d PSF on %+v", seed, psf.Height, psf.Width, g)
				}
			}()
			check(rng, c, psf, g)
		}()
	}
}

func TestEntries(t *testing.T) {
	var column linop.Column
	randomCases(t, 200, 15, 24, func(rng *rand.Rand, c *Convolution, psf PSF, g Grid) {
		m, n := c.Dims()
		weights, byColumn := random(rng, m), make([]float64, m*n)
		wantNorms, wantWeighted := make([]float64, n), make([]float64, n)
		eachEntry(psf, g, func(i, j int, v float64) {
			byColumn[j*m+i] = v
			wantNorms[j] += v * v
			wantWeighted[j] += v * v * weights[i] * weights[i]
		})

		got := make([]float64, m*n)
		for j := range n {
			c.Column(&column, j)
			for k, i := range column.Rows {
				if k > 0 && i <= column.Rows[k-1] {
					t.Fatalf("column %d has rows %v", j, column.Rows)
				}
				got[j*m+i] = column.Values[k]
			}
		}
		checkClose(t, "Column", got, byColumn)

		rows, cols := rng.Perm(m)[:m-m/8], rng.Perm(n)[:min(n, 40)]
		slices.Sort(rows)
		var want []float64
		for _, j := range cols {
			for _, i := range rows {
				want = append(want, byColumn[j*m+i])
			}
		}
		got = nans(len(want))
		c.Submatrix(got, rows, cols)
		checkClose(t, "Submatrix", got, want)

		got = nans(n)
		c.SquaredColumnNorms(got, weights)
		checkClose(t, "weighted norms", got, wantWeighted)
		c.SquaredColumnNorms(got, nil)
		checkClose(t, "norms", got, wantNorms)
		if c.Nonnegative() && floats.Min(byColumn) < 0 {
			t.Fatal("a negative entry was not reported")
		}
	})
}

func TestKeepsTheOperatorContract(t *testing.T) {
	randomCases(t, 24, 60, 40, func(_ *rand.Rand, c *Convolution, _ PSF, _ Grid) {
		if err := linoptest.Check(c); err != nil {
			t.Error(err)
		}
	})
}

func TestSubmatrixOfManyScatteredRows(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	c := must(t)(NewConvolution(randomPSF(rng, 41, 45, false), SameSize(31, 29)))
	rows, cols := rng.Perm(31 * 29)[:400], []int{450, 3, 898}
	slices.Sort(rows)
	var want []float64
	for _, j := range cols {
		unit, column := make([]float64, 31*29), nans(31*29)
		unit[j] = 1
		c.Apply(column, unit)
		for _, i := range rows {
			want = append(want, column[i])
		}
	}
	got := nans(len(want))
	c.Submatrix(got, rows, cols)
	checkClose(t, "Submatrix", got, want)
}

func TestGaussianIsAKroneckerProduct(t *testing.T) {
	const sigma, scale = 1.28, 7.5
	for _, n := range []int{2, 6, 46, 128} {
		k := mat.NewDense(n/2, n, nil)
		k.Apply(func(j, l int, _ float64) float64 {
			d := float64(2*j+1) - (float64(l) + 0.5)
			if math.Abs(d) > 6*sigma {
				return 0
			}
			return math.Exp(-d*d/(2*sigma*sigma)) / (math.Sqrt(2*math.Pi) * sigma)
		}, k)
		x := random(rand.New(rand.NewPCG(3, 3)), n*n)
		var want mat.Dense
		want.Product(k, mat.NewDense(n, n, x), k.T())
		want.Scale(scale, &want)

		c, got := must(t)(NewGaussian(sigma, scale, Upsampled(n/2, n/2, 2, 0))), nans(n*n/4)
		c.Apply(got, x)
		checkClose(t, "K X Kᵀ", got, want.RawMatrix().Data)
		if !c.Nonnegative() {
			t.Error("a Gaussian is not negative")
		}
	}
}

func TestGaussianFarWiderThanTheImage(t *testing.T) {
	const sigma = 1e12
	c, got := must(t)(NewGaussian(sigma, 2*math.Pi*sigma*sigma, Upsampled(2, 1, 3, 1))), nans(2)
	c.Apply(got, slices.Repeat([]float64{1}, 8*5))
	checkClose(t, "a flat blur", got, []float64{40, 40})
}

func TestPointSourceShowsThePSF(t *testing.T) {
	c, got := must(t)(NewConvolution(PSF{2, 3, []float64{1, 2, 3, 4, 5, 7}}, SameSize(3, 3))), nans(9)
	c.Apply(got, []float64{0, 0, 0, 0, 1, 0, 0, 0, 0})
	checkClose(t, "the image", got, []float64{0, 0, 0, 1, 2, 3, 4, 5, 7})
}

func TestRefusals(t *testing.T) {
	errOf := func(_ *Convolution, err error) error { return err }
	g, one := SameSize(4, 5), PSF{1, 1, []float64{1}}
	far := Axis{Pixels: 4, Cells: 4, Stride: 1, Origin: 50}
	for name, c := range map[string]struct{ got, want error }{
		"zero sum":        {errOf(NewConvolution(PSF{1, 3, []float64{0.1, 0.2, -0.3}}, g)), ErrZeroSum},
		"zeros":           {errOf(NewConvolution(PSF{1, 2, []float64{0, 0}}, g)), ErrZeroSum},
		"NaN":             {errOf(NewConvolution(PSF{1, 2, []float64{1, math.NaN()}}, g)), ErrNonFinite},
		"infinity":        {errOf(NewSeparable([]float64{1}, []float64{math.Inf(-1)}, g)), ErrNonFinite},
		"overflow":        {errOf(NewSeparable([]float64{1e200}, []float64{1e200}, g)), ErrNonFinite},
		"too few values":  {errOf(NewConvolution(PSF{2, 2, []float64{1, 2, 3}}, g)), ErrShape},
		"empty PSF":       {errOf(NewConvolution(PSF{}, g)), ErrShape},
		"empty factor":    {errOf(NewSeparable(nil, []float64{1}, g)), ErrShape},
		"zero width":      {errOf(NewGaussian(0, 1, g)), ErrShape},
		"NaN width":       {errOf(NewGaussian(math.NaN(), 1, g)), ErrShape},
		"zero scale":      {errOf(NewGaussian(1, 0, g)), ErrZeroSum},
		"empty image":     {errOf(NewConvolution(one, SameSize(0, 3))), ErrGrid},
		"zero stride":     {errOf(NewGaussian(1, 1, Upsampled(3, 3, 0, 1))), ErrGrid},
		"enormous":        {errOf(NewConvolution(one, SameSize(math.MaxInt, 3))), ErrGrid},
		"nothing in view": {errOf(NewConvolution(one, Grid{far, far})), ErrGrid},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}
