package psffit

import (
	"cmp"
	"image"
	"math"
	"slices"

	"github.com/imagepath/imagepath/internal/raster"
	"github.com/imagepath/imagepath/internal/vec"
)

// peak is a local maximum that stands out from its surroundings.
type peak struct {
	sample       int
	x, y         float64
	significance float64
}

// findPeaks returns the peaks about fwhm wide, the most significant first.
func findPeaks(samples []raster.Sample, fwhm float64) []peak {
	const faintest = 8
	bin := max(int(fwhm/2), 1)
	narrow, wide := raster.Gaussian(fwhm/float64(bin)), raster.Gaussian(2.5*fwhm/float64(bin))
	a, b := vec.Dot(narrow, narrow), vec.Dot(wide, wide)
	cross := vec.Dot(narrow, wide[(len(wide)-len(narrow))/2:][:len(narrow)])
	noiseGain := (a*a + b*b - 2*cross*cross) / float64(bin*bin)

	var peaks []peak
	for index, s := range samples {
		binned := s.Data.Binned(bin)
		if binned.Rect.Empty() {
			continue
		}
		contrast := binned.Smoothed(narrow)
		vec.Axpy(contrast.Pix, -1, binned.Smoothed(wide).Pix)
		for i, v := range contrast.Pix {
			if !(v > 0) {
				continue
			}
			col, row := contrast.Position(i)
			at := image.Pt(col*bin, row*bin).Add(s.Data.Rect.Min)
			z := v / math.Sqrt(noiseGain*s.Variance.At(at.X+bin/2, at.Y+bin/2))
			if z > faintest && isMaximum(contrast, col, row) {
				centre := float64(bin-1) / 2
				peaks = append(peaks, peak{index, float64(at.X) + centre, float64(at.Y) + centre, z})
			}
		}
	}
	slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(b.significance, a.significance) })
	return peaks
}

// isMaximum is false at the image's edge, and gives a tie to the first pixel.
func isMaximum(m raster.Image, x, y int) bool {
	centre := m.At(x, y)
	for k := range 9 {
		if v := m.At(x+k%3-1, y+k/3-1); !(v < centre || v == centre && k >= 4) {
			return false
		}
	}
	return true
}

// guessWidth returns the scale at which the most prominent peaks stand out best.
// Larger scales are tried only while that improves, since a cluster or a galaxy
// would win in the end.
func guessWidth(samples []raster.Sample) float64 {
	const counted = 20
	best, bestScore := 2.0, 0.0
	for fwhm := best; fwhm <= 32; fwhm *= 1.5 {
		var score float64
		for i, p := range findPeaks(samples, fwhm) {
			if i < counted {
				score += math.Log(p.significance / 4)
			}
		}
		if score > 1.03*bestScore {
			best, bestScore = fwhm, score
		} else if bestScore > 0 {
			break
		}
	}
	return best
}
