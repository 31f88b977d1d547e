package catalog

import (
	"cmp"
	"context"
	"image"
	"math"
	"slices"

	"github.com/imagepath/imagepath/internal/par"
	"github.com/imagepath/imagepath/internal/vec"
)

// block is a square of cells, the unit of parallel work. Blocks have four
// colours, and are so large that two of one colour never touch the same pixel
// or source. They are fixed to the whole frame, so every tile works through a
// neighbourhood in the same order.
type block struct {
	cells  image.Rectangle
	colour int
	peaks  []Seed
	active bool // whether the last sweep changed anything here
}

func (s *scene) layBlocks() {
	p := s.profile
	moved := int(math.Ceil(p.reach)) + p.slack
	perBlock := 2 * ((moved + s.cells.side - 1) / s.cells.side)
	for perBlock*s.cells.side < 2*(moved+p.core.radius) {
		perBlock++
	}
	all := coarsen(s.cells.bounds, perBlock)
	for y := all.Min.Y; y < all.Max.Y; y++ {
		for x := all.Min.X; x < all.Max.X; x++ {
			corner := image.Pt(x, y).Mul(perBlock)
			s.blocks = append(s.blocks, block{
				cells:  image.Rectangle{corner, corner.Add(image.Pt(perBlock, perBlock))},
				colour: x&1 + 2*(y&1),
			})
		}
	}
	slices.SortStableFunc(s.blocks, func(a, b block) int { return a.colour - b.colour })
}

// eachBlock runs do on every block, one colour after another.
func (s *scene) eachBlock(ctx context.Context, do func(*group, *block)) error {
	for rest := s.blocks; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].colour == rest[0].colour {
			n++
		}
		par.Run(len(s.groups), n, par.Func(func(worker, task int) {
			if ctx.Err() == nil {
				do(s.groups[worker], &rest[task])
			}
		}))
		rest = rest[n:]
	}
	return ctx.Err()
}

const polishTolerance = 1e-3

// effort says what a sweep attempts.
type effort int

const (
	polish    effort = iota // fit the sources that there are
	disturbed               // also change their number, where a neighbour's changed
	thorough                // also change their number anywhere
)

// search takes the scene from its seeds to a converged set of sources.
func (s *scene) search(ctx context.Context) error {
	for i := range 10 {
		level := disturbed
		if i%4 == 0 {
			level = thorough
		}
		if err := s.sweepOnce(ctx, level); err != nil {
			return err
		}
	}
	for range 3 {
		if err := s.sweepOnce(ctx, polish); err != nil {
			return err
		}
	}
	s.refresh(false)
	return nil
}

// sweepOnce visits every source, brightest first within a block, and then every
// peak of the residual.
func (s *scene) sweepOnce(ctx context.Context, level effort) error {
	s.refresh(s.sweep > 0)
	s.sweep++
	s.fitHoles()
	if level != polish {
		if err := s.eachBlock(ctx, (*group).findPeaks); err != nil {
			return err
		}
	}
	tolerance := 0.03
	if level == polish {
		tolerance = polishTolerance
	}
	due := func(m *source) bool { return level == thorough || level == disturbed && m.disturbed >= s.sweep-1 }
	return s.eachBlock(ctx, func(g *group, b *block) {
		g.visits = slices.AppendSeq(g.visits[:0], s.cells.in(b.cells))
		slices.SortFunc(g.visits, func(a, b *source) int { return cmp.Compare(b.Flux, a.Flux) })
		for _, m := range g.visits {
			if m.Flux > 0 && !m.hidden && s.cells.locate(m.X, m.Y).In(b.cells) {
				restructure := due(m) && m.born < s.sweep
				if restructure || m.snr < leastSNR || g.strain(m) > tolerance {
					g.refine(m, tolerance, restructure)
				}
			}
		}
		for _, peak := range b.peaks {
			g.sources = s.cells.nearest(g.sources[:0], peak.X, peak.Y, s.profile.reach, 6)
			if level == thorough || slices.ContainsFunc(g.sources, due) {
				g.tryBirth(peak)
			}
		}
		b.peaks = b.peaks[:0]
	})
}

// strain is the fall in energy that a source could bring by moving alone.
func (g *group) strain(m *source) float64 {
	g.open(m.X, m.Y, 1)
	return g.now.promise
}

// findPeaks lists the peaks of the block's residual, smoothed by the PSF.
func (g *group) findPeaks(b *block) {
	s, k := g.scene, g.scene.profile.core
	pixels := image.Rectangle{b.cells.Min.Mul(s.cells.side), b.cells.Max.Mul(s.cells.side)}.Intersect(s.frame.Bounds)
	if pixels.Empty() {
		return
	}
	radius := max(k.radius-2, 1)
	g.window = pixels.Inset(-radius - 1)
	stride, n := g.window.Dx(), g.window.Dx()*g.window.Dy()
	g.root, g.target = resize(g.root, n), resize(g.target, n)
	g.read(g.root, s.root)
	g.read(g.target, s.residual)
	vec.Mul(g.target, g.target, g.root)
	vec.Mul(g.root, g.root, g.root)
	g.stamp = resize(g.stamp, 3*k.side*k.side)
	box := k.stamp(g.stamp, 0, 0)

	edge := radius*stride + radius
	g.now.residual, g.trial.residual = resize(g.now.residual, n), resize(g.trial.residual, n)
	signal, information := g.now.residual, g.trial.residual
	clear(signal)
	clear(information)
	for y := -radius; y <= radius; y++ {
		for x := -radius; x <= radius; x++ {
			p, from := g.stamp[index(box, x, y)], edge+y*stride+x
			vec.Axpy(signal[edge:n-edge], p, g.target[from:][:n-2*edge])
			vec.Axpy(information[edge:n-edge], p*p, g.root[from:][:n-2*edge])
		}
	}
	z := g.target
	for i, v := range signal {
		if z[i] = 0; v > 0 && g.root[i] > 0 {
			z[i] = v * v / information[i]
		}
	}
	for y := pixels.Min.Y; y < pixels.Max.Y; y++ {
		for x := pixels.Min.X; x < pixels.Max.X; x++ {
			i := index(g.window, x, y)
			if z[i] > square(2) &&
				z[i] > max(z[i-1], z[i-stride-1], z[i-stride], z[i-stride+1]) &&
				z[i] >= max(z[i+1], z[i+stride-1], z[i+stride], z[i+stride+1]) {
				b.peaks = append(b.peaks, Seed{float64(x), float64(y), signal[i] / information[i]})
			}
		}
	}
	slices.SortFunc(b.peaks, func(a, b Seed) int { return cmp.Compare(b.Flux, a.Flux) })
}
