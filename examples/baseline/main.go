// Baseline finds the lines of a spectrum that sit on a sloping continuum. The
// continuum's two coefficients are unpenalised unknowns.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/imagepath/imagepath/blur"
	"github.com/imagepath/imagepath/continuation"
	"github.com/imagepath/imagepath/linop"
)

func main() {
	const channels, noise = 400, 0.01
	lineShape := blur.PSF{Height: 1, Width: 7, Values: []float64{0.02, 0.1, 0.23, 0.3, 0.23, 0.1, 0.02}}
	spectrometer, err := blur.NewConvolution(lineShape, blur.SameSize(1, channels))
	if err != nil {
		log.Fatal(err)
	}

	lines, data := make([]float64, channels), make([]float64, channels)
	lines[90], lines[94], lines[310] = 4, 2, 3
	spectrometer.Apply(data, lines)
	continuum := mat.NewDense(channels, 2, nil)
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range data {
		t := float64(i) / channels
		continuum.SetRow(i, []float64{1, t})
		data[i] += 50 - 8*t + noise*rng.NormFloat64()
	}

	problem := continuation.Problem{
		Operator: spectrometer, Data: data, Noise: noise,
		Unpenalised: linop.FromMatrix(continuum), Nonnegative: true,
	}
	var last continuation.Point
	for point, err := range continuation.Follow(context.Background(), problem, continuation.AutoPath(0, 0), nil) {
		if err != nil {
			log.Fatal(err)
		}
		last = point.Clone()
	}
	fmt.Printf("offset %.1f, slope %.1f\n", last.Unpenalised[0], last.Unpenalised[1])
	for channel, strength := range last.X {
		if strength > 0.5 {
			fmt.Printf("a line of %.0f in channel %d\n", strength, channel)
		}
	}
}
