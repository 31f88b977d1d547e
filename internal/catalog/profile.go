package catalog

import (
	"image"
	"math"

	"github.com/imagepath/imagepath/internal/psf"
	"github.com/imagepath/imagepath/internal/vec"
)

// Profile is a PSF prepared for fitting. It is safe for concurrent use.
type Profile struct {
	psf  *psf.PSF
	fwhm float64
	core *kernel
	// reach is how far apart two sources may be and still be fitted together.
	reach float64
	// slack is how many pixels a source may move in one fit.
	slack int
}

// NewProfile tabulates a PSF.
func NewProfile(p *psf.PSF) *Profile {
	fwhm := max(p.FWHM(), 1)
	return &Profile{
		psf: p, fwhm: fwhm, core: newKernel(p, coreRadius(p)),
		reach: 1.7 * fwhm, slack: int(math.Ceil(fwhm / 3)),
	}
}

// Halo is how many pixels a tile needs on each side for its sources to be
// those of the whole frame.
func (p *Profile) Halo() int { return p.core.radius + int(math.Ceil(4*p.reach)) }

// coreRadius is the radius of the pixels that hold nearly all the information
// about a source's position.
func coreRadius(p *psf.PSF) int {
	window := psf.Window(0, 0, p.Radius())
	n := window.Dx() * window.Dy()
	value, dx, dy := make([]float64, n), make([]float64, n), make([]float64, n)
	p.Stamp(value, dx, dy, 0, 0, window)
	rings := make([]float64, p.Radius()+1)
	total := 0.0
	for i := range n {
		x, y := i%window.Dx()-p.Radius(), i/window.Dx()-p.Radius()
		// Photon noise gives the outskirts more say than they have on even noise.
		information := (square(dx[i]) + square(dy[i])) / (math.Abs(value[i]) + 0.03*p.Peak())
		rings[max(x, -x, y, -y)] += information
		total += information
	}
	outside := total
	for r, information := range rings {
		if outside -= information; outside < 0.01*total {
			return r + 1
		}
	}
	return p.Radius() + 1
}

// kernel is the middle of a PSF, fading to nothing at the edge of its stamp, as
// a piecewise quadratic in the source's position within its pixel.
//
// Fits move only this part of a source, and the whole PSF is drawn again
// between sweeps. The wings thus cost little, and bias nothing.
type kernel struct {
	radius, side int
	pieces       int       // along each axis of a pixel
	table        []float64 // for each piece, the stamps at its 3×3 nodes
	area         float64   // 1/Σp²
}

func newKernel(p *psf.PSF, radius int) *kernel {
	k := &kernel{radius: radius, side: 2*radius + 1, pieces: int(math.Ceil(6 / max(p.FWHM(), 1)))}
	n := k.side * k.side
	k.table = make([]float64, k.pieces*k.pieces*9*n)
	fade := func(d float64) float64 {
		t := min(max(float64(radius)+0.5-math.Abs(d), 0), 1)
		return t * t * (3 - 2*t)
	}
	for node := range k.pieces * k.pieces * 9 {
		piece := node / 9
		x := (float64(piece%k.pieces)+float64(node%3)/2)/float64(k.pieces) - 0.5
		y := (float64(piece/k.pieces)+float64(node%9/3)/2)/float64(k.pieces) - 0.5
		stamp := k.table[node*n:][:n]
		p.Stamp(stamp, nil, nil, x, y, psf.Window(0, 0, radius))
		for i := range stamp {
			stamp[i] *= fade(float64(i%k.side-radius)-x) * fade(float64(i/k.side-radius)-y)
		}
	}
	k.area = p.NoiseArea()
	return k
}

// stamp fills dst with three squares: a unit source at x, y and its derivatives
// by x and y. It returns the pixels that they cover.
func (k *kernel) stamp(dst []float64, x, y float64) image.Rectangle {
	centre := pixelAt(x, y)
	i, across, slopeX := k.basis(x - float64(centre.X))
	j, down, slopeY := k.basis(y - float64(centre.Y))
	var weights [3][9]float64
	for b := range 3 {
		for a := range 3 {
			weights[0][3*b+a] = across[a] * down[b]
			weights[1][3*b+a] = slopeX[a] * down[b]
			weights[2][3*b+a] = across[a] * slopeY[b]
		}
	}
	n := k.side * k.side
	nodes := k.table[(j*k.pieces+i)*9*n:][:9*n]
	for c := range weights {
		vec.GemvT(dst[c*n:][:n], nodes, weights[c][:])
	}
	return around(centre, k.radius)
}

// basis returns the piece that holds an offset, and the weights of its nodes
// with their derivatives.
func (k *kernel) basis(offset float64) (piece int, value, slope [3]float64) {
	scale := float64(k.pieces)
	t := (offset + 0.5) * scale
	piece = min(max(int(t), 0), k.pieces-1)
	t -= float64(piece)
	value = [3]float64{(2*t - 1) * (t - 1), 4 * t * (1 - t), t * (2*t - 1)}
	slope = [3]float64{scale * (4*t - 3), scale * (4 - 8*t), scale * (4*t - 1)}
	return piece, value, slope
}

func pixelAt(x, y float64) image.Point { return image.Pt(floor(x+0.5), floor(y+0.5)) }

func around(p image.Point, radius int) image.Rectangle {
	return image.Rect(p.X-radius, p.Y-radius, p.X+radius+1, p.Y+radius+1)
}

func floor(x float64) int { return int(math.Floor(x)) }

func square(x float64) float64 { return x * x }
