package continuation_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imagepath/imagepath/continuation"
	"github.com/imagepath/imagepath/energy"
	"github.com/imagepath/imagepath/linop"
)

// How sure is an estimate, and how much does it owe to the prior?
func ExampleAnalyse() {
	ctx := context.Background()
	problem := continuation.Problem{Operator: linop.Identity(3), Data: []float64{0.05, 2, -0.1}, Noise: 0.1}
	point, _, err := continuation.Solve(ctx, problem, energy.Hyper{R: 0.5, Eta: 1e-3, Vartheta: 0.01}, nil)
	if err != nil {
		log.Fatal(err)
	}
	analysis, err := continuation.Analyse(ctx, problem, point.Hyper, point.X)
	if err != nil {
		log.Fatal(err)
	}
	sd, slope := make([]float64, 3), make([]float64, 3)
	if err := analysis.StdDevs(ctx, sd); err != nil {
		log.Fatal(err)
	}
	if err := analysis.Sensitivity(ctx, slope, energy.Rate{R: 1}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.3f ± %.3f, dx/dr = %.2f\n", point.X[1], sd[1], slope[1])
	// Output: x = 1.963 ± 0.100, dx/dr = -0.15
}
