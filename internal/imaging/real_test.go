package imaging

import (
	"fmt"
	"os"
	"testing"

	"github.com/imagepath/imagepath/continuation"
	"github.com/imagepath/imagepath/internal/input"
)

const sharedData = "../../../shared/data/"

func openShared(t testing.TB, name string) Stack {
	t.Helper()
	if _, err := os.Stat(sharedData + name); err != nil {
		t.Skipf("the sample data is absent: %v", err)
	}
	f, err := input.Open(sharedData+name, input.Options{})
	check(t, err)
	t.Cleanup(func() { check(t, f.Close()) })
	return FileStack(f)
}

// BenchmarkCrowdedPath follows the automatic path on a frame of the cluster M2.
func BenchmarkCrowdedPath(b *testing.B) {
	for upsample := 1; upsample <= 3; upsample++ {
		b.Run(fmt.Sprintf("upsample=%d", upsample), func(b *testing.B) {
			solver, c := prepare(b, openShared(b, "m2/image.fits"), Options{PSF: sharedData + "m2/psf.fits", Gain: 4.62, Offset: 1044, Upsample: upsample})
			e, err := solver.expose(Job{})
			check(b, err)
			g, err := solver.newGrid(e)
			check(b, err)
			var newton, cg int
			for b.Loop() {
				newton, cg = 0, 0
				for point, err := range continuation.Follow(b.Context(), g.Problem, continuation.AutoPath(0, c.Threshold(0)), nil) {
					if err != nil || point.Status == continuation.NotConverged {
						b.Fatalf("point %d: %v, %v", point.Index, point.Status, err)
					}
					newton, cg = newton+point.Newton, cg+point.CG
				}
			}
			b.ReportMetric(float64(newton), "newton")
			b.ReportMetric(float64(cg), "cg")
		})
	}
}
