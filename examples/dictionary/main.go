// Dictionary splits a recording into tones and clicks. It is sparse in neither
// cosines nor samples alone, but it is in the two sets side by side.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/imagepath/imagepath/continuation"
	"github.com/imagepath/imagepath/linop"
)

func main() {
	const samples, noise = 256, 0.02
	cosines := mat.NewDense(samples, samples, nil)
	cosines.Apply(func(i, k int, _ float64) float64 {
		return math.Cos(math.Pi * (float64(i) + 0.5) * float64(k) / samples)
	}, cosines)
	// Atoms need not have equal norms: the automatic path allows for each one's.
	// If the signal is seen through an operator A, solve with linop.Product(A, dictionary).
	dictionary := linop.HStack(linop.FromMatrix(cosines), linop.Identity(samples))

	truth, data := make([]float64, 2*samples), make([]float64, samples)
	truth[12], truth[47], truth[samples+100] = 1, 0.5, 3
	dictionary.Apply(data, truth)
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range data {
		data[i] += noise * rng.NormFloat64()
	}

	problem := continuation.Problem{Operator: dictionary, Data: data, Noise: noise}
	var last continuation.Point
	for point, err := range continuation.Follow(context.Background(), problem, continuation.AutoPath(0, 0), nil) {
		if err != nil {
			log.Fatal(err)
		}
		last = point.Clone()
	}
	for j, v := range last.X {
		switch {
		case math.Abs(v) < 0.2:
		case j < samples:
			fmt.Printf("a tone of %.1f at frequency %d\n", v, j)
		default:
			fmt.Printf("a click of %.1f at sample %d\n", v, j-samples)
		}
	}
}
