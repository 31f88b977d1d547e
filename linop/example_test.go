package linop_test

import (
	"fmt"
	"log"

	"github.com/imagepath/imagepath/linop"
)

// A detector that adds neighbouring pairs of samples looks at a signal that is
// described by its jumps.
func Example() {
	binning := linop.FromFuncs(3, 6,
		func(dst, x []float64) {
			for i := range dst {
				dst[i] = x[2*i] + x[2*i+1]
			}
		},
		func(dst, y []float64) {
			for j := range dst {
				dst[j] = y[j/2]
			}
		})
	a := linop.Product(binning, linop.RunningSum(6))
	if err := linop.CheckAdjoint(a); err != nil {
		log.Fatal(err)
	}
	data := make([]float64, 3)
	a.Apply(data, []float64{1, 0, 0, 4, 0, 0})
	fmt.Println(data)
	// Output: [2 6 10]
}
