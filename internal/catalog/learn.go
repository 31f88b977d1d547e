package catalog

import (
	"context"
	"math"
	"slices"
)

// Learn estimates the population from sample frames or patches, which need no
// seeds. It alternates between fitting their sources and counting them. All the
// tiles and frames of a run should share the result.
func Learn(ctx context.Context, profile *Profile, samples []Frame) (Population, error) {
	population := Population{Mismatch: mostMismatch}
	var scenes []*scene
	count := 0
	for _, frame := range samples {
		if err := frame.validate(); err != nil {
			return Population{}, err
		}
		s := newScene(profile, population, frame)
		for range 2 {
			if err := s.sweepOnce(ctx, thorough); err != nil {
				return Population{}, err
			}
		}
		scenes = append(scenes, s)
		for range s.cells.in(s.cells.bounds) {
			count++
		}
		if count > 600 {
			break
		}
	}
	for round := range 12 {
		population = census(scenes)
		for _, s := range scenes {
			s.population = population
			level := disturbed
			if round%2 == 0 {
				level = thorough
			}
			if err := s.sweepOnce(ctx, level); err != nil {
				return Population{}, err
			}
		}
	}
	return census(scenes), nil
}

// census describes the sources that the scenes hold now.
func census(scenes []*scene) Population {
	var logs, errs []float64
	var misfits []misfit
	pixels := 0.0
	for _, s := range scenes {
		noise := make([]float64, len(s.root))
		s.draw()
		s.weigh(noise)
		s.refresh(false)
		misfits = append(misfits, s.misfits(noise)...)
		g := s.groups[0]
		for m := range s.cells.in(s.cells.bounds) {
			if pixelAt(m.X, m.Y).In(s.frame.Bounds) && !m.hidden {
				g.open(m.X, m.Y, 1)
				logs = append(logs, math.Log(m.Flux)+1*g.now.score[0]/(g.now.information(0)+1))
				errs = append(errs, 1/max(m.snr, leastSNR))
			}
		}
		for _, r := range s.root {
			if r > 0 {
				pixels++
			}
		}
	}
	if len(logs) == 0 {
		return Population{Density: 1 / pixels, Mismatch: estimateMismatch(misfits)}
	}
	raw := slices.Clone(logs)
	slices.Sort(logs)
	eb := 0.3
	n := float64(len(logs))
	p := Population{Density: n / pixels, Mismatch: estimateMismatch(misfits)}
	spread := (logs[len(logs)*3/4] - logs[len(logs)/4]) / 1.35
	width := max(spread*math.Pow(n, -0.2), 0.08)
	low := logs[0] - 4*(width+0.1)
	p.Faintest = math.Exp(low)
	p.LogShare = make([]float64, int((logs[len(logs)-1]+4*(width+0.1)-low)/fluxStep)+2)
	unknown := 0.02 + 10/(n+10)*(1-0.02)
	for i := range p.LogShare {
		sum := 0.0
		for k, u := range raw {
			width := math.Hypot(width, eb*errs[k])
			if d := (low + float64(i)*fluxStep - u) / width; math.Abs(d) < 6 {
				sum += math.Exp(-d*d/2) / width
			}
		}
		p.LogShare[i] = math.Log((1-unknown)*sum/(n*math.Sqrt(2*math.Pi)) + unknown/fluxRange)
	}
	return p
}
