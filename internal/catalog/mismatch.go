package catalog

import (
	"cmp"
	"image"
	"math"
	"slices"
)

// No PSF is exact, and around a bright source its error outweighs the noise.
// Extra sources would fit that error, so it is added to the variance: a share,
// Population.Mismatch, of each source's peak, under an envelope with wings as
// heavy as any real PSF's.

// envelope is the shape of the PSF's error at a squared distance from a source.
func (p *Profile) envelope(distance2 float64) float64 {
	t := 1 + distance2/(p.fwhm*p.fwhm)
	return 1 / (t * math.Sqrt(t))
}

// drawEnvelope adds an envelope of the given height to a band's rows of dst, as
// far as it stands above the negligible level.
func (s *scene) drawEnvelope(dst []float64, band image.Rectangle, m Seed, height, negligible, farthest float64) {
	negligible = max(negligible, height*s.profile.envelope(farthest*farthest))
	if height <= negligible {
		return
	}
	radius := s.profile.fwhm * math.Sqrt(square(math.Cbrt(height/negligible))-1)
	box := around(pixelAt(m.X, m.Y), int(radius+0.5)).Intersect(band)
	for y := box.Min.Y; y < box.Max.Y; y++ {
		row := dst[index(s.frame.Bounds, box.Min.X, y):][:box.Dx()]
		for i := range row {
			if v := height*s.profile.envelope(square(float64(box.Min.X+i)-m.X)+square(float64(y)-m.Y)) - negligible; v > 0 {
				row[i] += v * v
			}
		}
	}
}

// allowForMismatch lowers the weights by the PSF's error. It overwrites scratch.
func (s *scene) allowForMismatch(weights, scratch []float64) {
	if s.population.Mismatch == 0 && len(s.holes) == 0 {
		return
	}
	p := s.profile
	scale, farthest := s.population.Mismatch*p.psf.Peak(), 10*p.fwhm
	s.eachBand(func(_ *group, band image.Rectangle) {
		clear(s.rows(scratch, band))
		for m := range s.cells.in(coarsen(band.Inset(-int(farthest+1)), s.cells.side)) {
			if !m.hidden {
				s.drawEnvelope(scratch, band, m.Seed, scale*m.Flux, s.cells.at(m.X, m.Y).noise/4, farthest)
			}
		}
		for _, h := range s.holes {
			// Nothing tests the wings that a hidden source's flux rests on.
			const leastMismatch = 0.01
			height := min(max(scale, leastMismatch*p.psf.Peak())*h.Flux, h.rim/p.envelope(square(h.radius)))
			if h.snr < leastSNR || h.Flux > 30*h.centre.Flux {
				height = h.rim / p.envelope(square(h.radius))
			}
			s.drawEnvelope(scratch, band, h.Seed, height, 0, max(farthest, 5*h.radius))
		}
		w := s.rows(weights, band)
		for i, e := range s.rows(scratch, band) {
			w[i] /= 1 + w[i]*e
		}
	})
}

// rings is the number of rings, each half a FWHM wide, in which a misfit is averaged.
const rings = 4

// misfit is how far the data around a bright source departs from the PSF, as a
// share of its peak, beyond what noise explains.
type misfit struct {
	alone, paired float64        // fitted as one source, and as two
	rings         [rings]float64 // signed, and as two
	snr           float64        // of the peak pixel, by the noise alone
}

// misfits measures the scene's most significant sources. noise holds the
// weights that make no allowance for mismatch.
func (s *scene) misfits(noise []float64) []misfit {
	const most = 24
	inner := s.frame.Bounds.Inset(int(s.profile.fwhm))
	bright := slices.DeleteFunc(slices.Collect(s.cells.in(s.cells.bounds)), func(m *source) bool {
		return m.hidden || !pixelAt(m.X, m.Y).In(inner)
	})
	slices.SortStableFunc(bright, func(a, b *source) int { return cmp.Compare(b.Flux, a.Flux) })
	g := s.groups[0]
	var found []misfit
	var weights []float64
	for _, m := range bright[:min(len(bright), most)] {
		g.open(m.X, m.Y, 6)
		i, centre := slices.Index(g.sources, m), pixelAt(m.X, m.Y)
		weights = resize(weights, len(g.root))
		g.read(weights, noise)
		f := misfit{snr: m.Flux * s.profile.psf.Peak() * math.Sqrt(weights[index(g.window, centre.X, centre.Y)])}
		if i < 0 || f.snr == 0 {
			continue
		}
		g.descend(&g.now, 0.03, math.Inf(1))
		f.alone = g.excess(g.now, m.Seed, weights)
		g.proposeSplit(i)
		g.fitTrial(math.Inf(1))
		f.paired = min(g.excess(g.trial, m.Seed, weights), f.alone)
		f.rings = g.ringMeans(g.trial, m.Seed, weights)
		found = append(found, f)
	}
	return found
}

// excess regresses h's squared residuals, less the noise, on m's squared
// envelope. It returns the root of the slope, less one standard error.
func (g *group) excess(h *hypothesis, m Seed, noise []float64) float64 {
	p := g.scene.profile
	var sum, norm, variance float64
	box := around(pixelAt(m.X, m.Y), g.kernel.radius)
	for y := box.Min.Y; y < box.Max.Y; y++ {
		for x := box.Min.X; x < box.Max.X; x++ {
			i := index(g.window, x, y)
			if g.root[i] == 0 {
				continue
			}
			shape := square(g.root[i] * m.Flux * p.psf.Peak() * p.envelope(square(float64(x)-m.X)+square(float64(y)-m.Y)))
			expected := square(g.root[i]) / noise[i]
			sum += shape * (square(h.residual[i]) - expected)
			norm += shape * shape
			variance += 2 * square(shape*expected)
		}
	}
	return math.Sqrt(max(sum-math.Sqrt(variance), 0) / norm)
}

// ringMeans returns h's mean residual in rings about m, as a share of its
// envelope, each drawn one standard error towards zero.
func (g *group) ringMeans(h *hypothesis, m Seed, noise []float64) (means [rings]float64) {
	p := g.scene.profile
	var norm, variance [rings]float64
	box := around(pixelAt(m.X, m.Y), g.kernel.radius)
	for y := box.Min.Y; y < box.Max.Y; y++ {
		for x := box.Min.X; x < box.Max.X; x++ {
			i, distance2 := index(g.window, x, y), square(float64(x)-m.X)+square(float64(y)-m.Y)
			if ring := int(2 * math.Sqrt(distance2) / p.fwhm); ring < rings && g.root[i] > 0 {
				shape := g.root[i] * m.Flux * p.psf.Peak() * p.envelope(distance2)
				means[ring] += shape * h.residual[i]
				norm[ring] += shape * shape
				variance[ring] += square(shape*g.root[i]) / noise[i]
			}
		}
	}
	for ring, sum := range means {
		if excess := math.Abs(sum) - math.Sqrt(variance[ring]); excess > 0 {
			means[ring] = math.Copysign(excess, sum) / norm[ring]
		} else {
			means[ring] = 0
		}
	}
	return means
}

// mostMismatch is the allowance that learning starts from, and never exceeds.
var mostMismatch = 0.2

// estimateMismatch chooses the allowance. A blend misfits as a wrong PSF does,
// but a wrong PSF spares no source, so it goes by the sources that fit best.
func estimateMismatch(all []misfit) float64 {
	var (
		// The error is smooth, so a source can fit much more of it than of noise.
		coherence = 1.5
		// Elongation is explained by a pair. Only a little, shared by many, is blamed on the PSF.
		mostElongation, many = 0.04, 6
		// A PSF is trusted only as far as the brightest source has tested it.
		mostUntested, tested = 0.03, 0.15
	)
	if len(all) == 0 {
		return mostUntested
	}
	brightest := slices.MaxFunc(all, func(a, b misfit) int { return cmp.Compare(a.snr, b.snr) }).snr
	var alone, paired []float64
	var ring [rings][]float64
	for _, f := range all {
		if f.snr >= min(brightest/2, 60) {
			alone, paired = append(alone, f.alone), append(paired, f.paired)
			for k, v := range f.rings {
				ring[k] = append(ring[k], v)
			}
		}
	}
	mismatch := max(min(tested/brightest, mostUntested), coherence*quantile(paired, 0.25))
	shared := 0.0
	for _, v := range ring[1:] {
		shared += square(max(quantile(v, 0.25), 0))
	}
	shared = math.Sqrt(shared / (rings - 1))
	mismatch = max(mismatch, 6*shared)
	if len(alone) >= many {
		mismatch = max(mismatch, min(2*quantile(alone, 0.25), mostElongation))
	}
	return min(mismatch, mostMismatch)
}
