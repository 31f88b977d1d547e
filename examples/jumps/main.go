// Jumps recovers a piecewise-constant signal from a blurred copy. The signal is
// not sparse, but its jumps are, so they are the unknown.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/imagepath/imagepath/blur"
	"github.com/imagepath/imagepath/continuation"
	"github.com/imagepath/imagepath/linop"
)

func main() {
	const samples, noise = 300, 0.01
	boxcar := blur.PSF{Height: 1, Width: 9, Values: slices.Repeat([]float64{1.0 / 9}, 9)}
	average, err := blur.NewConvolution(boxcar, blur.SameSize(1, samples))
	if err != nil {
		log.Fatal(err)
	}
	steps := linop.RunningSum(samples)
	a := linop.Product(average, steps)

	jumps, data := make([]float64, samples), make([]float64, samples)
	jumps[60], jumps[140], jumps[150] = 1, 1.5, -2
	a.Apply(data, jumps)
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range data {
		data[i] += noise * rng.NormFloat64()
	}

	// A step's norm counts all the data after it. Capping it at that of a short
	// plateau, here about √16, keeps short plateaus from being thresholded away.
	problem := continuation.Problem{Operator: a, Data: data, Noise: noise, NormCap: 4}
	signal := make([]float64, samples)
	for point, err := range continuation.Follow(context.Background(), problem, continuation.AutoPath(0, 0), nil) {
		if err != nil {
			log.Fatal(err)
		}
		steps.Apply(signal, point.X)
	}
	for i := 1; i < samples; i++ {
		if math.Abs(signal[i]-signal[i-1]) > 0.1 {
			fmt.Printf("level %.1f from sample %d\n", signal[i], i)
		}
	}
}
