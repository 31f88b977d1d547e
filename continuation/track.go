package continuation

import (
	"math"

	"github.com/imagepath/imagepath/energy"
)

const (
	// Where the energy is not convex, one step changes r by at most maxRStep
	// and ϑ by at most the factor maxVarthetaRatio. Longer ones may converge
	// quickly, but on another branch.
	maxRStep         = 0.151
	maxVarthetaRatio = 3.0

	// passingTol is enough for a step that is not reported.
	passingTol = 1e-2
)

// The corrections that a step takes to reach passingTol set the next one's length.
const (
	easyEffort = 4  // or fewer: twice as long
	hardEffort = 15 // or more: half as long
	maxEffort  = 40 // the step is taken back and halved
	// maxRetries bounds that, as many folds at once are no easier in halves.
	maxRetries = 2
)

// track follows the branch with the predictor and Newton's method, in steps
// that suit the corrector.
func (s *solver) track(from, to float64) (Status, error) {
	jumped, retries, spent := false, 0, 0
	for place, length := from, to-from; place < to; {
		end := s.route.stepEnd(place, min(to, place+length))
		limit := s.settings.stepLimit(false)
		mayRetry := retries < maxRetries && limit > maxEffort
		if mayRetry {
			limit = maxEffort
		}
		s.sweep.Run(len(s.previous), s.rememberPass)
		effort, converged, err := s.stepTo(end, limit)
		if err == nil && !converged && mayRetry && effort >= limit {
			length, retries = (end-place)/2, retries+1
			if err = s.stepBack(place); err == nil {
				continue
			}
		}
		if err == nil && !jumped {
			jumped, err = s.didJump(place, end)
		}
		if err != nil || !converged && end == to {
			return NotConverged, err
		}
		switch {
		case effort <= easyEffort:
			length = max(length, 2*(end-place))
		case effort >= hardEffort:
			length = max(min(length, (end-place)/2), (to-from)/64)
		}
		place, spent = end, effort
	}
	switch converged, err := s.converge(Newton, s.settings.Tol, max(0, s.settings.stepLimit(false)-spent)); {
	case !converged:
		return NotConverged, err
	case jumped:
		return Jumped, err
	default:
		return Converged, err
	}
}

// stepTo predicts to a place on the route, and corrects there roughly.
func (s *solver) stepTo(place float64, limit int) (effort int, converged bool, err error) {
	s.unstable, s.saddle, s.smooth = false, false, false
	if err := s.predict(s.route.at(place), true); err != nil {
		return 0, false, err
	}
	before := s.corrections
	converged, err = s.converge(Newton, max(passingTol, s.settings.Tol), limit)
	return s.corrections - before, converged, err
}

// stepBack returns to s.previous, which was solved at this place.
func (s *solver) stepBack(place float64) error {
	copy(s.here.x, s.previous)
	return s.standAt(s.route.at(place))
}

// stepEnd returns how far towards goal one step from place may go. It does not
// pass a knot, nor r = 1, where the choice among the branches is made. It leaves
// a whole number of like steps.
func (r route) stepEnd(place, goal float64) float64 {
	goal = min(goal, math.Floor(place)+1)
	here := r.at(place)
	if there := r.at(goal); here.R > 1+1e-6 && there.R < 1-1e-6 {
		goal = place + (goal-place)*(here.R-1)/(here.R-there.R)
	}
	for end, parts := goal, 1.0; ; parts = math.Ceil(1.25 * parts) {
		next := place + (goal-place)/parts
		if parts == 1 {
			next = goal
		}
		if next <= place {
			return end // the route cannot be cut any finer
		}
		if end = next; isShortStep(here, r.at(end)) {
			return end
		}
	}
}

func isShortStep(a, b energy.Hyper) bool {
	if a.R >= 1 && b.R >= 1 {
		return true
	}
	ratio := max(a.Vartheta/b.Vartheta, b.Vartheta/a.Vartheta)
	return math.Abs(a.R-b.R) <= maxRStep*max(1, -a.R) && ratio <= maxVarthetaRatio
}
