package catalog

import (
	"image"
	"math"

	"github.com/imagepath/imagepath/internal/par"
	"github.com/imagepath/imagepath/internal/psf"
	"github.com/imagepath/imagepath/internal/vec"
)

// scene is a frame with its current sources and background.
type scene struct {
	frame      Frame
	profile    *Profile
	population Population
	// extent is where sources may lie: the frame, and a little beyond.
	extent  image.Rectangle
	cells   cells
	blocks  []block
	groups  []*group // one a worker
	sweep   int
	holes   []hole
	kernels map[int]*kernel // for holes, by radius

	model, background []float64
	root              []float64 // the square roots of the weights
	residual          []float64 // whitened
}

func newScene(profile *Profile, population Population, frame Frame) *scene {
	n := len(frame.Data)
	s := &scene{
		frame: frame, profile: profile, population: population,
		extent: frame.Bounds.Inset(-int(math.Ceil(profile.fwhm))),
		model:  make([]float64, n), background: make([]float64, n),
		kernels: make(map[int]*kernel),
		root:    make([]float64, n), residual: make([]float64, n),
	}
	if s.population.Density == 0 {
		s.population.Density = sparseDensity / profile.core.area
	}
	copy(s.background, frame.Background)
	s.cells = newCells(s.extent, int(math.Ceil(profile.reach)))
	s.layBlocks()
	for range min(par.Workers(), len(s.blocks)) {
		s.groups = append(s.groups, newGroup(s))
	}
	for _, seed := range frame.Seeds {
		if seed.Flux > 0 && pixelAt(seed.X, seed.Y).In(s.extent) {
			s.cells.add(&source{Seed: seed, born: -1})
		}
	}
	s.weigh(s.root)
	for i, w := range s.root {
		s.root[i] = math.Sqrt(w)
		if x, y := i%frame.Bounds.Dx(), i/frame.Bounds.Dx(); w > 0 {
			if c := s.cells.at(float64(frame.Bounds.Min.X+x), float64(frame.Bounds.Min.Y+y)); c.noise == 0 || c.noise*s.root[i] > 1 {
				c.noise = 1 / s.root[i]
			}
		}
	}
	s.findHoles()
	if len(s.holes) > 0 {
		// Their light must be in the model before anything else can claim it.
		for range 2 {
			s.refresh(false)
			s.fitHoles()
		}
	}
	return s
}

// bandHeight is the number of rows that one task draws.
const bandHeight = 64

// eachBand runs do on bands of the frame's rows, in parallel.
func (s *scene) eachBand(do func(g *group, band image.Rectangle)) {
	bounds := s.frame.Bounds
	par.Run(len(s.groups), (bounds.Dy()+bandHeight-1)/bandHeight, par.Func(func(worker, task int) {
		top := bounds.Min.Y + task*bandHeight
		do(s.groups[worker], image.Rect(bounds.Min.X, top, bounds.Max.X, min(top+bandHeight, bounds.Max.Y)))
	}))
}

// rows returns the part of an image that a band covers.
func (s *scene) rows(img []float64, band image.Rectangle) []float64 {
	return img[index(s.frame.Bounds, band.Min.X, band.Min.Y):][:band.Dx()*band.Dy()]
}

// draw sets the model to the sources, each with its whole PSF.
func (s *scene) draw() {
	p := s.profile.psf
	s.eachBand(func(g *group, band image.Rectangle) {
		clear(s.rows(s.model, band))
		for m := range s.cells.in(coarsen(band.Inset(-p.Radius()), s.cells.side)) {
			box := psf.Window(m.X, m.Y, p.Radius()).Intersect(band)
			if box.Empty() {
				continue
			}
			g.stamp = resize(g.stamp, box.Dx()*box.Dy())
			p.Stamp(g.stamp, nil, nil, m.X, m.Y, box)
			for y := box.Min.Y; y < box.Max.Y; y++ {
				vec.Axpy(s.model[index(s.frame.Bounds, box.Min.X, y):][:box.Dx()], m.Flux, g.stamp[index(box, box.Min.X, y):][:box.Dx()])
			}
		}
	})
}

// weigh sets weights to the inverse of the noise's variance. It overwrites the residual.
func (s *scene) weigh(weights []float64) {
	expected := s.residual
	for i, light := range s.model {
		expected[i] = s.background[i] + light
	}
	s.frame.Weigh(weights, expected)
	for i, v := range s.frame.Data {
		if !(weights[i] > 0 && weights[i]+math.Abs(v) <= math.MaxFloat64) {
			weights[i] = 0
		}
	}
}

// refresh draws the sources, takes the weights from the model rather than from
// the noisy data, which would bias fluxes low, and fits the background again.
func (s *scene) refresh(fitBackground bool) {
	s.draw()
	values, weights := s.residual, s.root
	s.weigh(weights)
	s.allowForMismatch(weights, s.residual)
	for i, v := range s.frame.Data {
		if values[i] = 0; weights[i] > 0 {
			values[i] = v - s.model[i]
		}
	}
	if fitBackground && s.frame.FitBackground != nil {
		s.frame.FitBackground(s.background, values, weights)
	}
	for i, w := range weights {
		s.root[i] = math.Sqrt(w)
		s.residual[i] = s.root[i] * (values[i] - s.background[i])
	}
	s.cells.estimateDensity(s.population.Density, s.frame.Bounds)
}
