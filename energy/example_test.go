package energy_test

import (
	"fmt"
	"log"

	"github.com/imagepath/imagepath/energy"
)

// For r < 1 the penalty is stiff near zero and flattens on the support.
func ExamplePrior() {
	prior, err := energy.NewPrior(energy.Hyper{R: 0.5, Eta: 0.01, Vartheta: 1})
	if err != nil {
		log.Fatal(err)
	}
	for _, x := range []float64{0, 0.1, 10} {
		e := prior.At(0, x)
		fmt.Printf("x = %-3g  θ = %-7.3g  curvature %.3g\n", x, e.Theta, e.Curvature)
	}
	// Output:
	// x = 0    θ = 0.0004   curvature 2.5e+03
	// x = 0.1  θ = 0.0494   curvature -5.88
	// x = 10   θ = 21.6     curvature -0.0153
}
