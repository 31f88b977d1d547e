package noise

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/imagepath/imagepath/internal/psf"
	"github.com/imagepath/imagepath/internal/raster"
)

// Defects says which kinds of outlier to look for.
type Defects struct {
	Hot  bool `json:"hot"`
	Cold bool `json:"cold"`
}

// Outliers lists the hot and cold pixels of m: those that differ from their
// neighbours more abruptly than noise and positive sources of the PSF's shape
// could. sigma gives a pixel's noise were its expected value level.
func Outliers(m raster.Image, blur *psf.PSF, sigma func(i int, level float64) float64, seek Defects) []int {
	if seek == (Defects{}) {
		return nil
	}
	// The least that a source puts in the four pixels beside its brightest.
	beside := (blur.At(1, 0) + blur.At(-1, 0) + blur.At(0, 1) + blur.At(0, -1)) / (4 * blur.Peak())
	lowest := m.LocalQuantile(16, 0.15)
	var found []int
	width := m.Rect.Dx()
	for i, v := range m.Pix {
		// Most pixels are cleared by a glance at their neighbours in the row.
		left, right := m.Pix[max(i-1, 0)], m.Pix[min(i+1, len(m.Pix)-1)]
		if near := 2 * sigma(i, min(v, left, right)); math.IsNaN(v) || math.Abs(v-left) < near && math.Abs(v-right) < near {
			continue
		}
		x, y := m.Rect.Min.X+i%width, m.Rect.Min.Y+i/width
		var sideStore [4]float64
		var ringStore [16]float64
		sides, ring := gather(sideStore[:0], m, x, y, sideSteps[:]), gather(ringStore[:0], m, x, y, ringSteps[:])
		if len(sides) < 2 || len(ring) < 5 {
			continue
		}
		floor := raster.Quantile(ring, 0.25)
		s := sigma(i, floor)
		sky := floor + 0.67*s
		// A gap in a crowd is low too, but it has sloping sides and is no
		// lower than the sky between the sources.
		cold := seek.Cold && v < lowest.Pix[i]-3*s && v < sky-4*s && raster.Quantile(sides, 0.3)-v > 0.6*(sky-v) &&
			raster.Quantile(ring, 0.75)-floor < 0.5*(sky-v)
		if cold || seek.Hot && v > sky+5.5*s && isSpike(v-sky, sides, sky, beside, s) {
			found = append(found, i)
		}
	}
	return found
}

// isSpike reports whether the pixels beside a peak hold far too little of it.
func isSpike(height float64, sides []float64, sky, beside, sigma float64) bool {
	// The lowest may itself be a cold pixel.
	mean := (floats.Sum(sides)-floats.Min(sides))/float64(len(sides)-1) - sky
	return len(sides) > 2 && mean < 0.3*beside*height && beside*height-mean > 3*sigma
}

var (
	sideSteps = [...][2]int{{-1, 0}, {1, 0}, {0, -1}, {0, 1}}
	ringSteps = [...][2]int{
		{-2, -2}, {-1, -2}, {0, -2}, {1, -2}, {2, -2}, {-2, -1}, {2, -1}, {-2, 0},
		{2, 0}, {-2, 1}, {2, 1}, {-2, 2}, {-1, 2}, {0, 2}, {1, 2}, {2, 2},
	}
)

func gather(dst []float64, m raster.Image, x, y int, steps [][2]int) []float64 {
	for _, step := range steps {
		if v := m.At(x+step[0], y+step[1]); !math.IsNaN(v) {
			dst = append(dst, v)
		}
	}
	return dst
}
