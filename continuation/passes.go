package continuation

import (
	"github.com/imagepath/imagepath/internal/fused"
	"github.com/imagepath/imagepath/internal/par"
)

func (s *solver) bindPasses() {
	s.penaltyPass, s.movePass = s.penaltyChunk, s.moveChunk
	s.linearisePass, s.thetaPass = s.lineariseChunk, s.thetaChunk
}

// penalise sets the precisions of at, and returns its penalty.
func (s *solver) penalise(at *iterate) float64 {
	s.target = at
	return s.sweep.Run(len(at.x), s.penaltyPass).Sum
}

func (s *solver) penaltyChunk(lo, hi int) par.Partial {
	var scale []float64
	if s.route.scale != nil {
		scale = s.route.scale[lo:hi]
	}
	return par.Partial{Sum: s.target.prior.Precisions(s.target.precision[lo:hi], s.target.x[lo:hi], scale)}
}

// move sets the trial to here + length·step, and returns its penalty.
func (s *solver) move(length float64) float64 {
	s.target, s.length = &s.trial, length
	return s.sweep.Run(len(s.step), s.movePass).Sum
}

func (s *solver) moveChunk(lo, hi int) par.Partial {
	fused.Move(s.trial.x[lo:hi], s.here.x[lo:hi], s.step[lo:hi], s.curvature[lo:hi], s.here.precision[lo:hi], s.length, s.bound)
	return s.penaltyChunk(lo, hi)
}

func (s *solver) lineariseChunk(lo, hi int) par.Partial {
	h := s.here.prior.Hyper()
	w := fused.Weight{Rest: 2 * h.R * h.Eta, Above: h.R - 1, Below: h.R + 1}
	return par.Partial{Max: fused.Linearise(s.force[lo:hi], s.curvature[lo:hi], s.here.x[lo:hi], s.here.precision[lo:hi], w, s.bound)}
}

// thetaChunk sets θ and counts the entries that stand out of the noise.
func (s *solver) thetaChunk(lo, hi int) par.Partial {
	theta, x, norms := s.theta[lo:hi], s.here.x[lo:hi], s.norms[lo:hi]
	count := 0
	for j, precision := range s.here.precision[lo:hi] {
		theta[j] = 1 / precision
		if x[j]*x[j]*norms[j] > 1 {
			count++
		}
	}
	return par.Partial{Sum: float64(count)}
}
