package cgls_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/imagepath/imagepath/linop"
	"github.com/imagepath/imagepath/linop/cgls"
)

// Fit a straight line to four points.
func ExampleSolve() {
	a := linop.FromMatrix(mat.NewDense(4, 2, []float64{1, 0, 1, 1, 1, 2, 1, 3}))
	x := make([]float64, 2)
	result, err := cgls.Solve(context.Background(), x, cgls.Problem{A: a, B: []float64{1.1, 2.9, 5.1, 6.9}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("y = %.2f + %.2f t, %v in %d steps\n", x[0], x[1], result.Status, result.Steps)
	// Output: y = 1.06 + 1.96 t, converged in 2 steps
}
