// Package continuation finds the MAP estimate of a sparse signal and follows
// it as the prior's hyperparameters move, usually from convex to strongly
// sparse. It is the package to start from:
//
//	problem := continuation.Problem{Operator: a, Data: b, Noise: sigma}
//	for point, err := range continuation.Follow(ctx, problem, continuation.AutoPath(0, 0), nil) {
//		…
//	}
//
// The work runs on GOMAXPROCS threads, and the result has the same bits for any
// number of them. Under a CPU profile each stage carries the label "stage".
package continuation

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/imagepath/imagepath/energy"
)

// ErrInvalid is wrapped by every error that is a fault in the problem, the path
// or the settings, rather than a failure while solving.
var ErrInvalid = errors.New("invalid input")

// invalidError is an ErrInvalid that reads as its cause alone.
type invalidError struct{ error }

func (invalidError) Is(target error) bool { return target == ErrInvalid }

// Follow streams the points of path. Nil settings mean the defaults.
//
// An error, such as ctx's, ends the sequence. A point that did not converge is
// no error: its Status says so, and the path goes on from it.
func Follow(ctx context.Context, problem Problem, path Path, settings *Settings) iter.Seq2[Point, error] {
	return func(yield func(Point, error) bool) {
		if err := follow(ctx, problem, path, settings, yield); err != nil {
			yield(Point{}, err)
		}
	}
}

func follow(ctx context.Context, problem Problem, path Path, settings *Settings, yield func(Point, error) bool) error {
	if err := path.Validate(); err != nil {
		return err
	}
	s, err := newSolver(ctx, problem, settings, path)
	if err != nil {
		return err
	}
	defer s.clock.stop()
	next, err := s.resume()
	if err != nil {
		return err
	}
	last := path.Len() - 1
	if s.settings.Polish {
		last++
	}
	for index := next; index <= last; index++ {
		point, err := s.reach(index)
		if err != nil {
			return err
		}
		s.clock.stop()
		if !yield(point, nil) {
			return nil
		}
		s.clock.restart()
	}
	return nil
}

// reach moves to the point with this index, from the one before it.
func (s *solver) reach(index int) (Point, error) {
	s.index = index
	s.preconditioner.Reset()
	s.saddle, s.smooth = false, false
	var status Status
	var err error
	switch index {
	case 0:
		status, err = s.start(s.route.at(0), s.settings.IASSteps)
		if end := s.route.place(0); end > 0 && err == nil { // a lone point is the route's end
			s.preconditioner.Reset()
			status, err = s.advance(0, end)
		}
	case s.route.points:
		status, err = s.polish()
	default:
		status, err = s.advance(s.route.place(index-1), s.route.place(index))
	}
	if err != nil {
		return Point{}, err
	}
	return s.point(status)
}

// resume takes up Settings.Resume, and returns the index of the next point.
func (s *solver) resume() (int, error) {
	from := s.settings.Resume
	if from == nil {
		return 0, nil
	}
	if from.Index < 0 || from.Index > s.route.points {
		return 0, invalidError{fmt.Errorf("the checkpoint is at point %d, but the path has %d", from.Index, s.route.points)}
	}
	if s.settings.Method == Hybrid {
		if _, err := s.start(s.route.at(0), s.settings.IASSteps); err != nil {
			return 0, err
		}
		s.corrections, s.cgSteps = 0, 0
	}
	copy(s.here.x, from.X)
	return from.Index + 1, s.standAt(s.route.at(s.route.place(min(from.Index, s.route.points-1))))
}

// Solve finds one MAP estimate, at fixed hyperparameters, and returns it with
// its convergence history. The method [IAS] takes IAS steps throughout,
// [InexactIAS] inexact ones, and any other a few IAS steps and then Newton's.
// For r < 1 the energy has many minima, and the answer depends on the start.
func Solve(ctx context.Context, problem Problem, h energy.Hyper, settings *Settings) (Point, []Step, error) {
	path := LinearPath(1, h)
	if err := path.Validate(); err != nil {
		return Point{}, nil, err
	}
	s, err := newSolver(ctx, problem, settings, path)
	if err != nil {
		return Point{}, nil, err
	}
	defer s.clock.stop()
	var history []Step
	report := s.settings.OnStep
	s.settings.OnStep = func(step Step) {
		if report != nil {
			report(step)
		}
		step.X, step.Theta = nil, nil
		history = append(history, step)
	}
	s.showsIterates = report != nil

	var status Status
	switch s.settings.Method {
	case IAS:
		status, err = s.start(h, s.settings.stepLimit(true))
	case InexactIAS:
		if err = s.standAtStart(h); err == nil {
			status, err = s.inexactIAS(0)
		}
	default:
		status, err = s.start(h, s.settings.IASSteps)
	}
	if err == nil && s.settings.Polish {
		status, err = s.polish()
	}
	if err != nil {
		return Point{}, history, err
	}
	point, err := s.point(status)
	return point, history, err
}
