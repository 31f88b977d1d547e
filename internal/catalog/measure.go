package catalog

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// measure lists the sources inside the frame.
func (s *scene) measure(ctx context.Context, threshold float64) ([]Source, error) {
	found := make([][]Source, len(s.groups))
	err := s.eachBlock(ctx, func(g *group, b *block) {
		list := &found[slices.Index(s.groups, g)]
		for m := range s.cells.in(b.cells) {
			if m.snr < threshold {
				continue
			}
			if source := g.measure(m); source.Flux > 0 && pixelAt(source.X, source.Y).In(s.frame.Bounds) {
				*list = append(*list, source)
			}
		}
	})
	sources := slices.Concat(found...)
	slices.SortFunc(sources, func(a, b Source) int {
		return cmp.Or(cmp.Compare(a.Y, b.Y), cmp.Compare(a.X, b.X), cmp.Compare(a.Flux, b.Flux))
	})
	return sources, err
}

// measure gives a source's final values and errors.
func (g *group) measure(m *source) Source {
	g.open(m.X, m.Y, maxMembers)
	h, n := g.now, 3*len(g.sources)
	i := 3 * slices.Index(g.sources, m)
	if i < 0 {
		return Source{}
	}
	g.regularise(h, i/3)
	h.factor.factor(n)
	flux := m.Flux * (1 + h.score[i]/h.fisher[i][i])
	return Source{
		X: m.X, Y: m.Y, Flux: flux,
		FluxErr: m.Flux * math.Sqrt(h.factor.variance(n, i)),
		XErr:    math.Sqrt(h.factor.variance(n, i+1)),
		YErr:    math.Sqrt(h.factor.variance(n, i+2)),
	}
}
