package woodbury_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/imagepath/imagepath/blur"
	"github.com/imagepath/imagepath/linop/cgls"
	"github.com/imagepath/imagepath/woodbury"
)

// Solve a deblurring system in which a few neighbouring cells are hardly damped.
func Example() {
	ctx := context.Background()
	a, err := blur.NewGaussian(1.5, 1, blur.Upsampled(32, 32, 1, 0))
	if err != nil {
		log.Fatal(err)
	}
	damping := slices.Repeat([]float64{10}, 32*32)
	for k := range 16 {
		damping[(10+k/4)*32+10+k%4] = 1e-6 * float64(1+k)
	}

	m, err := woodbury.New(ctx, a, nil)
	if err == nil {
		err = m.Update(ctx, damping)
	}
	if err != nil {
		log.Fatal(err)
	}
	problem := cgls.Problem{A: a, B: slices.Repeat([]float64{1}, 32*32), Damping: damping}
	result, err := cgls.Solve(ctx, make([]float64, 32*32), problem, &cgls.Settings{Preconditioner: m})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Stats().Screened, "columns kept;", result.Status, "within 12 steps:", result.Steps <= 12)
	// Output: 16 columns kept; converged within 12 steps: true
}
