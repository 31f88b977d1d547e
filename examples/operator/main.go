// Operator recovers a few spikes under a forward model with only the three
// basic methods: a detector whose response dies away exponentially.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/imagepath/imagepath/continuation"
	"github.com/imagepath/imagepath/linop/linoptest"
)

// afterglow keeps a fraction of each sample in the next.
type afterglow struct {
	samples int
	kept    float64
}

func (a afterglow) Dims() (rows, cols int) { return a.samples, a.samples }

func (a afterglow) Apply(dst, x []float64) {
	var glow float64
	for i, v := range x {
		glow = a.kept*glow + v
		dst[i] = glow
	}
}

// ApplyAdjoint runs the same filter backwards in time.
func (a afterglow) ApplyAdjoint(dst, y []float64) {
	var glow float64
	for i, v := range slices.Backward(y) {
		glow = a.kept*glow + v
		dst[i] = glow
	}
}

func main() {
	const samples, noise = 1000, 0.02
	detector := afterglow{samples, 0.9}
	if err := linoptest.Check(detector); err != nil {
		log.Fatal(err)
	}

	truth, data := make([]float64, samples), make([]float64, samples)
	truth[200], truth[204], truth[730] = 3, 1, -2
	detector.Apply(data, truth)
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range data {
		data[i] += noise * rng.NormFloat64()
	}

	problem := continuation.Problem{Operator: detector, Data: data, Noise: noise}
	var last continuation.Point
	for point, err := range continuation.Follow(context.Background(), problem, continuation.AutoPath(0, 0), nil) {
		if err != nil {
			log.Fatal(err)
		}
		last = point.Clone()
	}
	for j, v := range last.X {
		if math.Abs(v) > 5*noise {
			fmt.Printf("%+.1f at sample %d\n", v, j)
		}
	}
}
