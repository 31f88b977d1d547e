package lanczos_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imagepath/imagepath/lanczos"
	"github.com/imagepath/imagepath/linop"
)

// Integration damps detail: its singular values fall as 1, 1/3, 1/5, …
func ExampleSVD() {
	f, err := lanczos.SVD(context.Background(), linop.RunningSum(10000), &lanczos.Settings{Rank: 3})
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range f.Values {
		fmt.Printf("%.4f\n", s/f.Values[0])
	}
	// Output:
	// 1.0000
	// 0.3333
	// 0.2000
}

// A negative eigenvalue shows that a Hessian is not that of a minimum, and its
// vector shows the way down.
func ExampleSmallest() {
	hessian := linop.Diagonal([]float64{4, 1, -0.25, 9})
	pair, err := lanczos.Smallest(context.Background(), hessian, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f, with %.0f%% of its vector in entry 2\n", pair.Value, 100*pair.Vector[2]*pair.Vector[2])
	// Output: -0.25, with 100% of its vector in entry 2
}
