package continuation

import (
	"fmt"
	"math"

	"github.com/imagepath/imagepath/energy"
	"github.com/imagepath/imagepath/internal/vec"
)

var kPred, kPredTol, kPredLocal = knob("PRED", 1), knob("PREDTOL", 0.01), knob("PREDLOCAL", 1) > 0

// advance moves from one place on the route to another, by the chosen method.
func (s *solver) advance(from, to float64) (Status, error) {
	method, count := s.settings.Method, s.settings.Corrections
	if method == Newton && count == 0 {
		return s.track(from, to)
	}
	h := s.route.at(to)
	var err error
	switch method {
	case Newton, PredictorIAS, Predictor:
		err = s.predict(h, false)
	case Hybrid:
		copy(s.here.x, s.origin)
		err = s.standAt(h)
	default:
		err = s.standAt(h)
	}
	corrector := IAS
	switch {
	case err != nil || method == Predictor:
		return Fixed, err
	case method == InexactIAS:
		return s.inexactIAS(count)
	case count == 0:
		return s.finish(IAS)
	case method == Newton:
		corrector = Newton
	}
	for range count {
		if _, err := s.correct(corrector, s.settings.Tol); err != nil {
			return 0, err
		}
	}
	return Fixed, nil
}

// predict moves to the hyperparameters h with an Euler step along the path's
// tangent. The step is kept only if it lowers the energy there.
func (s *solver) predict(h energy.Hyper, locally bool) error {
	prior, err := newPrior(h)
	if err != nil {
		return err
	}
	now := s.here.prior.Hyper()
	rate := energy.Rate{R: h.R - now.R, Eta: h.Eta - now.Eta, Vartheta: h.Vartheta - now.Vartheta}
	if rate == (energy.Rate{}) || kPred == 0 {
		s.here.prior = prior
		return s.refresh()
	}
	s.clock.enter(predictorStage)
	rhs := s.theta
	s.here.prior.SlopeRate(rhs, s.here.x, rate)
	vec.Scale(rhs, -1, rhs)
	if s.settings.Method != Predictor {
		vec.Axpy(rhs, 1, s.force)
	}
	res, err := s.solveLinear(rhs, kPredTol, predictorStage)
	if err != nil {
		return err
	}
	s.trial.prior = prior
	s.try(1, locally && kPredLocal, s.settings.Tol)

	s.here.prior = prior
	s.here.energy = s.penalise(&s.here) + vec.Dot(s.here.residual, s.here.residual)/2
	if trace {
		defer func(a, b float64) { fmt.Printf("   predict cg=%d E stay %.3f trial %.3f g=%.2e\n", res.Steps, a, b, s.gradient) }(s.here.energy, s.trial.energy)
	}
	if s.trial.energy < s.here.energy {
		return s.accept()
	}
	return s.refresh()
}

// track follows the branch with the predictor and Newton's method.
func (s *solver) track(from, to float64) (Status, error) {
	for place := from; place < to; {
		place = min(to, math.Floor(place)+1)
		if err := s.predict(s.route.at(place), true); err != nil {
			return 0, err
		}
		if status, err := s.finish(Newton); err != nil || place == to {
			return status, err
		}
	}
	return s.finish(Newton)
}

func (s *solver) minEigenvalue() (float64, error) { return math.NaN(), nil }
