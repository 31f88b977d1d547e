package continuation

import (
	"fmt"
	"math"
	"slices"

	"github.com/imagepath/imagepath/internal/cluster"
	"github.com/imagepath/imagepath/internal/fused"
	"github.com/imagepath/imagepath/internal/local"
	"github.com/imagepath/imagepath/internal/par"
)

var (
	kHeavy, kBent, kHot, kSkip = knob("HEAVY", 0.25), knob("BENT", 0.2), knob("HOT", 0.1), knob("SKIP", 0.1)
	kLCols, kGS, kLTol         = int(knob("LCOLS", 48)), knob("GS", 1) > 0, knob("LTOL", 0.01)
	kSweeps                    = int(knob("SWEEPS", 1))
)

type settler struct {
	*solver
	picker    cluster.Picker
	partition cluster.Partition
	pickPass  func(lo, hi int) par.Partial
	w         settleWorker
	change    []float64
	solved    int
	picks     int
}

type settleWorker struct {
	local.Solver
	z, other, centre, gradient, scale, shared, pull []float64
}

func newSettler(s *solver) *settler {
	t := &settler{solver: s, change: make([]float64, len(s.here.residual))}
	t.pickPass = t.pickChunk
	t.picker.Reset(len(s.step))
	return t
}

func (t *settler) debug() string {
	s := fmt.Sprintf(" | picks=%d clusters=%d solved=%d lsteps=%d", t.picks, t.partition.Len(), t.solved, t.w.Steps)
	t.picks, t.solved, t.w.Steps = 0, 0, 0
	return s
}

// fitGradient is the data term's gradient for entry j at here + length·step.
func (t *settler) fitGradient(j int) float64 {
	return t.length*(t.rhs[j]-t.curvature[j]*t.step[j]-t.cg.Gradient()[j]) - t.force[j] - t.here.x[j]*t.here.precision[j]
}

func (t *settler) heat(j int) float64 {
	x, precision := t.trial.x[j], t.trial.precision[j]
	g := t.fitGradient(j) + x*precision
	cut := x - (t.here.x[j] + t.length*t.step[j])
	if x <= t.bound && g > 0 {
		g = 0
	}
	return g*g/precision + cut*cut*t.norms[j]
}

func (t *settler) pickChunk(lo, hi int) (part par.Partial) {
	picks := t.picker.Chunk(lo)
	prior := t.trial.prior
	for j := lo; j < hi; j++ {
		x, precision := t.trial.x[j], t.trial.precision[j]
		least := min(precision, t.here.precision[j])
		if t.curvature[j] == fused.Frozen && t.fitGradient(j) >= 0 {
			continue
		}
		if t.norms[j] > kHeavy*least || prior.Weight(x*x*precision) < kBent {
			*picks = append(*picks, cluster.Pick{Column: int32(j), Score: float32(t.norms[j] / least)})
			part.Max = max(part.Max, t.heat(j))
		}
	}
	return part
}

func (t *settler) settle(tol float64) bool {
	t.clock.enter(localStage)
	defer t.clock.enter(energyStage)
	hottest := math.Sqrt(t.sweep.Run(len(t.step), t.pickPass).Max)
	if hottest <= max(tol, kSkip*t.gradient) {
		return false
	}
	picks := t.picker.All()
	t.picks = len(picks)
	finder := t.a.finder
	finder.Split(&t.partition, picks, kLCols)
	hot := max(tol, kHot*min(hottest, 1))
	clear(t.change)
	w := &t.w
	done := make([][]float64, t.partition.Len())
	for sweep := range kSweeps {
		for k := range t.partition.Len() {
			columns := t.partition.Columns(k)
			if sweep == 0 && !slices.ContainsFunc(columns, func(j int) bool { return t.heat(j) > hot*hot }) {
				continue
			}
			t.solved++
			patch := finder.Patch(0, &t.partition, k)
			w.z, w.other, w.centre, w.gradient, w.scale, w.shared = w.z[:0], w.other[:0], w.centre[:0], w.gradient[:0], w.scale[:0], w.shared[:0]
			for i, row := range patch.Rows {
				if done[k] != nil {
					t.change[row] -= done[k][i]
				}
				w.shared = append(w.shared, t.change[row])
			}
			w.pull = slices.Grow(w.pull[:0], len(columns))[:len(columns)]
			patch.ApplyAdjoint(w.pull, w.shared)
			for c, j := range columns {
				w.z, w.other = append(w.z, t.trial.x[j]), append(w.other, t.here.x[j])
				w.centre = append(w.centre, t.here.x[j]+t.length*t.step[j])
				w.gradient = append(w.gradient, t.fitGradient(j)+w.pull[c])
				if t.route.scale != nil {
					w.scale = append(w.scale, t.route.scale[j])
				}
			}
			p := local.Problem{Patch: patch, Prior: t.trial.prior, Centre: w.centre, Gradient: w.gradient, Bound: t.bound, Tol: max(tol/4, kLTol*hot)}
			if t.route.scale != nil {
				p.Scale = w.scale
			}
			change := w.Minimise(w.z, w.other, p)
			if kGS {
				for i, row := range patch.Rows {
					t.change[row] += change[i]
				}
				if kSweeps > 1 {
					done[k] = slices.Clone(change)
				}
			}
			for c, j := range columns {
				t.trial.x[j] = w.z[c]
			}
		}
	}
	return true
}
