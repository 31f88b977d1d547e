package continuation_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/imagepath/imagepath/blur"
	"github.com/imagepath/imagepath/continuation"
)

// Separate two stars that the blur has merged.
func ExampleFollow() {
	const side, noise = 32, 0.01
	a, err := blur.NewGaussian(1.5, 1, blur.Upsampled(side, side, 1, 0))
	if err != nil {
		log.Fatal(err)
	}
	truth, data := make([]float64, side*side), make([]float64, side*side)
	truth[15*side+14], truth[15*side+17] = 30, 20
	a.Apply(data, truth)
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range data {
		data[i] += noise * rng.NormFloat64()
	}

	problem := continuation.Problem{Operator: a, Data: data, Noise: noise, Nonnegative: true}
	var end continuation.Point
	for point, err := range continuation.Follow(context.Background(), problem, continuation.AutoPath(0, 0), nil) {
		if err != nil {
			log.Fatal(err)
		}
		end = point.Clone()
	}
	for j, flux := range end.X {
		if flux > 1 {
			fmt.Printf("row %d, column %d: %.0f\n", j/side, j%side, flux)
		}
	}
	// Output:
	// row 15, column 14: 30
	// row 15, column 17: 20
}
