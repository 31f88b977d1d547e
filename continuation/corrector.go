package continuation

import (
	"errors"
	"fmt"
	"math"

	"github.com/imagepath/imagepath/linop/cgls"
)

// maxCGSteps bounds one linear solve. Its answer goes downhill wherever it stops.
const maxCGSteps = 500

// solveLinear sets s.step to an answer of (AᵀA + diag curvature) step = rhs.
func (s *solver) solveLinear(rhs []float64, tol float64, during stage) (cgls.Result, error) {
	s.clock.enter(preconditionerStage)
	if err := s.preconditioner.Update(s.ctx, s.curvature); err != nil {
		return cgls.Result{}, err
	}
	if s.settings.Preconditioner == Unpreconditioned {
		// In x rather than x/√θ, no preconditioner is the preconditioner θ.
		diagonal := s.preconditioner.Diagonal()
		for j, m := range diagonal {
			if m != 0 {
				diagonal[j] = 1 / s.here.precision[j]
			}
		}
	}
	s.clock.enter(during)
	s.rhs = rhs
	result, err := s.cg.Solve(s.ctx, s.step, s.a.system(s.curvature, rhs),
		&cgls.Settings{Tol: tol, MaxSteps: maxCGSteps, Preconditioner: s.preconditioner})
	if errors.Is(err, cgls.ErrNotFinite) {
		err = fmt.Errorf("the operator returned NaN or infinity, or the problem's scale is out of range: %w", err)
	}
	s.preconditioner.Observe(result)
	s.cgSteps += result.Steps
	s.saddle = result.Status == cgls.NegativeCurvature
	s.unstable = s.unstable || s.saddle
	s.clock.enter(energyStage)
	return result, err
}

// correct takes one step of Newton's method or of IAS, and reports whether it
// found a way downhill.
func (s *solver) correct(method Method) (moved bool, err error) {
	// Solve no more exactly than the linear model, or the goal, deserves.
	before := s.gradient
	forcing := min(0.1, max(before, 0.2*s.settings.Tol/before))
	switch s.model = exact; {
	case method == IAS:
		s.model, forcing = heldTheta, 1e-3
	case s.saddle:
		// Negative curvature cut the last solve short. This one lets the rest
		// of the unknown catch up.
		s.model = unsigned
	}
	if s.model != exact {
		s.sweep.Run(len(s.curvature), s.modelPass)
	}
	result, err := s.solveLinear(s.force, forcing, correctorStage)
	if err != nil {
		return false, err
	}
	s.corrections++
	if moved = s.search(result.Descent, method == Newton); moved {
		err = s.accept()
	} else {
		err = s.linearise() // the model may have replaced the curvature
	}
	s.smooth = s.gradient < min(0.1, 0.3*before)
	s.report(method, result.Steps)
	return moved, err
}

func (s *solver) report(method Method, cgSteps int) {
	if s.settings.OnStep == nil {
		return
	}
	step := Step{
		Point: s.index, Method: method, Hyper: s.here.prior.Hyper(),
		Energy: s.totalEnergy(), Gradient: s.gradient, CG: cgSteps,
	}
	if s.showsIterates {
		s.sweep.Run(len(s.theta), s.thetaPass)
		step.X, step.Theta = s.here.x, s.theta
	}
	s.settings.OnStep(step)
}

// search backtracks along s.step until the trial meets Armijo's condition.
// descent is the energy's downward slope along the whole step. With mend set,
// long trials are mended, unless the iteration has been doing well without.
func (s *solver) search(descent float64, mend bool) bool {
	s.trial.prior = s.here.prior
	succeeds := func(length float64, mend bool) bool {
		s.try(length, mend)
		return s.trial.energy <= s.here.energy-1e-4*length*descent+s.roundingError()
	}
	if mend && s.smooth && succeeds(1, false) {
		return true
	}
	for length := 1.0; length > 1e-10 && s.ctx.Err() == nil; length /= 2 {
		if succeeds(length, mend && length >= 0.25) {
			return true
		}
	}
	return false
}

// roundingError bounds the noise in the difference of two energies near here.
func (s *solver) roundingError() float64 {
	return 1e-13*math.Abs(s.here.energy) + 1e-14*math.Abs(s.here.prior.Hyper().Eta)*float64(len(s.step)) + s.a.noiseFloor
}

// try evaluates the trial at here + length·step, under trial.prior. Mending it
// undoes the linear model's error, first for each entry and then for each cluster.
func (s *solver) try(length float64, mend bool) {
	penalty := s.move(length, mend)
	if mend && s.settler != nil && s.settler.settle() {
		penalty = s.penalise(&s.trial)
	}
	s.trial.energy = penalty + s.a.residual(s.trial.residual, s.trial.x)/2
}

// A solve gives up after patience steps with no gain in energy or gradient, or
// once it has spent stamina CG steps since the gradient last halved.
const patience, stamina = 20, 20 * maxCGSteps

// converge corrects until the gradient is at most tol, and reports whether it
// got there within limit steps.
func (s *solver) converge(method Method, tol float64, limit int) (bool, error) {
	bestEnergy, bestGradient, idle := s.here.energy, s.gradient, 0
	milestone, cgAtMilestone := s.gradient, s.cgSteps
	for steps := 0; s.gradient > tol; steps++ {
		if steps == limit || idle == patience || method == Newton && s.cgSteps-cgAtMilestone > stamina {
			return false, nil
		}
		moved, err := s.correct(method)
		if err == nil && !moved && method == Newton {
			moved, err = s.correct(IAS) // its model lies above the energy
		}
		if err != nil || !moved {
			return false, err
		}
		if idle++; s.here.energy < bestEnergy-s.roundingError() || s.gradient < bestGradient {
			bestEnergy, bestGradient, idle = min(bestEnergy, s.here.energy), min(bestGradient, s.gradient), 0
		}
		if s.gradient < milestone/2 {
			milestone, cgAtMilestone = s.gradient, s.cgSteps
		}
	}
	return true, nil
}

// finish converges to the tolerance and says how that went.
func (s *solver) finish(method Method) (Status, error) {
	converged, err := s.converge(method, s.settings.Tol, s.settings.stepLimit(method == IAS))
	if !converged {
		return NotConverged, err
	}
	return Converged, err
}
