package report

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"slices"
)

const (
	// The slider stops at no more points than these.
	maxPictureStops = 10
	maxCurveStops   = 60
	// A long vector has fewer stops, so that its curves hold about this many entries in all.
	curveBudget = 30_000
	// Coefficients are sampled at no more points than this.
	maxSamples = 120
	// Which entries end large is not known until the end, so the trail
	// follows many at the start and takes on the leaders as it goes.
	firstFollowed = 2000
	laterFollowed = 40
	// A picture that had to be binned gets a companion of this side that is not.
	detailSide = 192
)

// Trail gathers what the report shows of a path, one point at a time.
type Trail struct {
	// Width and Height give the shape of x; a vector has height 0.
	Width, Height int
	// Cell is the side of a cell in input pixels, or the spacing of a vector's entries.
	Cell float64
	// Points is the length of the whole path.
	Points int

	// Whole holds the pictures of an image, and Detail those of its centre if
	// the whole had to be binned.
	Whole, Detail []Step
	// Stops holds the curves of a vector.
	Stops []Stop
	// Sampled lists the points at which the Followed entries were read.
	Sampled  []int
	Followed []Coefficient
}

// Stop is a vector at one point of the path.
type Stop struct {
	Point     int
	X, Signal *Curve
}

// Coefficient is one entry of x, from the sample at which it was taken on.
type Coefficient struct {
	Index  int
	Values []float64
}

// NewTrail prepares for a path of the given length. An x with a shape of two
// sides is an image whose cells have the given side, in input pixels. Any other
// is a vector with that spacing.
func NewTrail(shape []int, cell float64, points int) *Trail {
	t := &Trail{Cell: cell, Points: points}
	if len(shape) == 2 {
		t.Height, t.Width = shape[0], shape[1]
	}
	return t
}

// Add records a point. signal, which may be nil, is what a vector x stands for,
// such as the running sum of jumps. Neither slice is kept.
func (t *Trail) Add(point int, x, signal []float64) {
	if t.among(point, maxSamples) {
		t.sample(point, x)
	}
	switch {
	case t.Height > 0 && t.among(point, maxPictureStops):
		t.Whole = append(t.Whole, Step{point, NewPicture(x, t.Width, t.Height, t.Cell)})
		if centre, ok := t.Centre(); ok {
			t.Detail = append(t.Detail, Step{point, Crop(x, t.Width, centre, t.Cell)})
		}
	case t.Height == 0 && t.among(point, min(maxCurveStops, curveBudget/min(len(x), 2*curveBins))):
		stop := Stop{Point: point, X: NewCurve(x, 0, t.Cell)}
		if signal != nil {
			stop.Signal = NewCurve(signal, 0, t.Cell)
		}
		t.Stops = append(t.Stops, stop)
	}
}

// Snapshot returns a copy that later calls of Add leave alone.
func (t *Trail) Snapshot() *Trail {
	if t == nil {
		return nil
	}
	snapshot := *t // every slice is only appended to
	snapshot.Followed = slices.Clone(t.Followed)
	return &snapshot
}

// Centre returns the cells of x that Detail shows, and false if it shows none.
// The region's edges are those of whole input pixels.
func (t *Trail) Centre() (image.Rectangle, bool) {
	perPixel := max(1, int(math.Round(1/t.Cell)))
	span := func(size int) (from, to int) {
		pixels := size / perPixel
		side := min(pixels, detailSide/perPixel)
		from = (pixels - side) / 2 * perPixel
		return from, from + side*perPixel
	}
	left, right := span(t.Width)
	top, bottom := span(t.Height)
	centre := image.Rect(left, top, right, bottom)
	return centre, max(t.Width, t.Height) > MaxSide && !centre.Empty()
}

// among reports whether point is one of at most limit that are spread evenly
// along the path, both ends included.
func (t *Trail) among(point, limit int) bool {
	last := t.Points - 1
	return point == 0 || point >= last || point*(limit-1)/last != (point-1)*(limit-1)/last
}

func (t *Trail) sample(point int, x []float64) {
	wanted := laterFollowed
	if len(t.Sampled) == 0 {
		wanted = firstFollowed
	}
	followed := make(map[int]bool, len(t.Followed))
	for _, c := range t.Followed {
		followed[c.Index] = true
	}
	for _, j := range largest(x, wanted) {
		if !followed[j] {
			t.Followed = append(t.Followed, Coefficient{Index: j})
		}
	}
	t.Sampled = append(t.Sampled, point)
	for i := range t.Followed {
		c := &t.Followed[i]
		c.Values = append(c.Values, x[c.Index])
	}
}

// largest returns the indices of the count entries of greatest magnitude.
func largest(x []float64, count int) []int {
	var leaders []int
	floor := -1.0
	trim := func() {
		slices.SortStableFunc(leaders, func(i, j int) int { return cmp.Compare(math.Abs(x[j]), math.Abs(x[i])) })
		if len(leaders) > count {
			leaders = leaders[:count]
			floor = math.Abs(x[leaders[count-1]])
		}
	}
	for j, v := range x {
		if math.Abs(v) > floor {
			if leaders = append(leaders, j); len(leaders) == 2*count {
				trim()
			}
		}
	}
	trim()
	return leaders
}

// How many entries the chart of coefficient paths shows, of each kind.
const (
	shownKept    = 40
	shownDropped = 25
)

// leaders picks the entries that end largest, and those that rose highest and
// then fell to nothing.
func (t *Trail) leaders() []coefficientModel {
	end := func(c Coefficient) float64 { return math.Abs(c.Values[len(c.Values)-1]) }
	peak := func(c Coefficient) float64 { return max(-slices.Min(c.Values), slices.Max(c.Values)) }
	var kept, dropped []Coefficient
	var top float64
	for _, c := range t.Followed {
		top = max(top, end(c))
	}
	for _, c := range t.Followed {
		if end(c) > max(top*negligible, peak(c)/100) {
			kept = append(kept, c)
		} else {
			dropped = append(dropped, c)
		}
	}
	var shown []coefficientModel
	show := func(from []Coefficient, size func(Coefficient) float64, count int, kept bool) {
		slices.SortStableFunc(from, func(a, b Coefficient) int { return cmp.Compare(size(b), size(a)) })
		for _, c := range from[:min(count, len(from))] {
			unknown := slices.Repeat([]float64{math.NaN()}, len(t.Sampled)-len(c.Values))
			shown = append(shown, coefficientModel{t.name(c.Index), kept, numbers{append(unknown, c.Values...), 4}})
		}
	}
	show(dropped, peak, shownDropped, false)
	show(kept, end, shownKept, true)
	return shown
}

func (t *Trail) name(index int) string {
	if t.Height == 0 {
		return fmt.Sprintf("x[%d]", index)
	}
	return fmt.Sprintf("x[%d, %d]", index/t.Width, index%t.Width)
}
