package continuation_test

import (
	"math"
	"testing"

	"github.com/imagepath/imagepath/continuation"
	"github.com/imagepath/imagepath/energy"
	"github.com/imagepath/imagepath/linop"
)

// With A = I, r = ½ and η → 0, each entry minimises ½(x − b)² + 1.5 ϑ^(−1/3) x^(2/3).
// Its slope and curvature vanish together at x = b/4 and ϑ = (4/b)⁴/27, so
// that is where its branch ends as ϑ falls.
func TestKnownFoldsAreReportedWhereTheyLie(t *testing.T) {
	data := []float64{8, 0.1, -6.5, 30}
	foldOf := func(b float64) float64 { return math.Pow(4/b, 4) / 27 }
	at := func(vartheta float64) energy.Hyper { return energy.Hyper{R: 0.5, Eta: 1e-9, Vartheta: vartheta} }
	problem := continuation.Problem{Operator: linop.Identity(len(data)), Data: data}

	for _, folds := range []bool{true, false} {
		for _, points := range []int{2, 7, 19, 200} {
			settings := &continuation.Settings{Folds: folds, Start: []float64{8, 0, -6.5, 30}}
			previous := 0.01
			for p, err := range continuation.Follow(t.Context(), problem, continuation.LinearPath(points, at(0.01), at(0.001)), settings) {
				if err != nil {
					t.Fatal(err)
				}
				vartheta, want, smallest := p.Hyper.Vartheta, continuation.Converged, 1.0
				for _, j := range []int{0, 2, 3} {
					fold, x := foldOf(data[j]), math.Abs(p.X[j])
					if vartheta < fold && fold < previous {
						want = continuation.Jumped
					}
					if on := x > math.Abs(data[j])/4; on != (vartheta > fold) {
						t.Errorf("%d points: at ϑ = %.5f entry %d is %g, but its fold is at %.5f", points, vartheta, j, p.X[j], fold)
					} else if on {
						smallest = min(smallest, p.Theta[j]-1.0/3) // θ‖a‖² + w
					}
				}
				if p.Status != want {
					t.Errorf("%d points, folds %t: from ϑ = %.5f to %.5f is %v, want %v", points, folds, previous, vartheta, p.Status, want)
				}
				if folds && !(math.Abs(p.MinEigenvalue-smallest) < 0.01*smallest) {
					t.Errorf("%d points: at ϑ = %.5f the smallest eigenvalue is %g, want %g", points, vartheta, p.MinEigenvalue, smallest)
				}
				previous = vartheta
			}
		}
	}
}
