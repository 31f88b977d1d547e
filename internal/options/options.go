// Package options holds the choices that every solving command shares, as the
// user gave them, and turns them into the solver's types.
package options

import (
	"math"
	"slices"
	"strings"

	"github.com/imagepath/imagepath/internal/usage"
)

// Solver holds the choices that decide the answer. Zero numbers ask for the
// solver's defaults.
type Solver struct {
	Path           string  `json:"path"`
	Points         int     `json:"points"`
	Threshold      float64 `json:"threshold"`
	Method         string  `json:"method"`
	Corrections    int     `json:"corrections"`
	Tol            float64 `json:"tol"`
	MaxSteps       int     `json:"max_steps"`
	Preconditioner string  `json:"preconditioner"`
	Polish         bool    `json:"polish"`
	Folds          bool    `json:"folds"`
	Nonnegative    bool    `json:"nonnegative"`
}

// Output holds the choices of what is written and where.
type Output struct {
	Dir      string
	Force    bool
	Resume   bool
	KeepAll  bool
	NoReport bool
	Quiet    bool
}

// The named paths.
const (
	AutoPath  = "auto"
	PaperPath = "paper"
)

// MaxPoints is the longest path that may be asked for.
const MaxPoints = 100_000

var (
	methods         = []string{"newton", "ias", "inexact-ias", "predictor-ias", "predictor", "hybrid"}
	preconditioners = []string{"woodbury", "diagonal", "none"}
)

// Validate names the first flag whose value cannot be used.
func (s Solver) Validate() error {
	switch {
	case s.Points < 0 || s.Points > MaxPoints:
		return usage.Errorf("--points %d: must be from 1 to %d", s.Points, MaxPoints)
	case !finiteNonnegative(s.Threshold):
		return usage.Errorf("--threshold %g: must be a positive number of standard deviations", s.Threshold)
	case s.Threshold != 0 && s.Path != AutoPath:
		return usage.Errorf("--threshold belongs to the automatic path: add --path auto")
	case !slices.Contains(methods, s.Method):
		return usage.Errorf("--method %q: must be one of %s", s.Method, strings.Join(methods, ", "))
	case s.Corrections < 0:
		return usage.Errorf("--corrections %d: must not be negative", s.Corrections)
	case !finiteNonnegative(s.Tol):
		return usage.Errorf("--tol %g: must be a positive number", s.Tol)
	case s.MaxSteps < 0:
		return usage.Errorf("--max-steps %d: must be at least 1", s.MaxSteps)
	case !slices.Contains(preconditioners, s.Preconditioner):
		return usage.Errorf("--preconditioner %q: must be one of %s", s.Preconditioner, strings.Join(preconditioners, ", "))
	}
	return nil
}

func finiteNonnegative(v float64) bool { return v >= 0 && !math.IsInf(v, 1) }
