package imaging

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/imagepath/imagepath/internal/background"
	"github.com/imagepath/imagepath/internal/catalog"
	"github.com/imagepath/imagepath/internal/noise"
	"github.com/imagepath/imagepath/internal/psf"
	"github.com/imagepath/imagepath/internal/psffit"
	"github.com/imagepath/imagepath/internal/raster"
	"github.com/imagepath/imagepath/internal/usage"
)

// calibrator is a calibration in the making.
type calibrator struct {
	*Calibration
	survey
	scene   *Scene
	options Options
	blur    *psf.PSF
	// measured is the noise that the data shows, whatever the options say.
	measured noise.Measurement
	outliers int
}

// Calibrate learns the PSF, the noise, the background's scale and the kind of
// field from the frames first to end−1. It reads a bounded number of pixels.
func (s *Scene) Calibrate(ctx context.Context, first, end int) (*Calibration, error) {
	c := &calibrator{Calibration: &Calibration{Notices: slices.Clone(s.notices)}, scene: s, options: s.options}
	var err error
	if c.survey, err = s.survey(ctx, first, end); err != nil {
		return nil, err
	}
	for _, stage := range []func(context.Context) error{c.findLevels, c.findPSFAndNoise, c.findBackground, c.findPopulation} {
		if err := cmp.Or(ctx.Err(), stage(ctx)); err != nil {
			return nil, err
		}
	}
	return c.Calibration, nil
}

// findLevels settles which values mean "no data", and the unit of the rest.
func (c *calibrator) findLevels(context.Context) error {
	c.Saturation = c.options.Saturation
	if value, ok := noise.Ceiling(c.images()); ok && c.Saturation == nil {
		c.Saturation = &value
		c.note("The image is clipped at %.7g, so pixels at that value are taken as saturated. --saturation sets another level.", value)
	}
	if value, ok := noise.Fill(c.images()); ok && !c.options.KeepOutliers && (c.Saturation == nil || value < *c.Saturation) {
		c.Fill = &value
		c.note("Areas that are exactly %.7g are taken to hold no data. --keep-outliers keeps them.", value)
	}
	values := c.values()
	if c.Saturation != nil {
		values = slices.DeleteFunc(values, func(v float64) bool { return v >= *c.Saturation })
	}
	if len(values) == 0 {
		return usage.Errorf("the image has no usable pixel: all are NaN, infinite, saturated, masked (--mask ignores pixels that are not 0) or without a positive --noise")
	}
	span := slices.Max(values) - slices.Min(values)
	if c.Unit = raster.Quantile(values, 0.84) - raster.Quantile(values, 0.16); !(c.Unit > 1e-40*span) {
		c.Unit = cmp.Or(span, math.Abs(values[0]), 1)
	}
	if !finite(c.Unit) {
		return usage.Errorf("the image's values are too large to work with")
	}
	if span == 0 {
		c.warn("Every usable pixel is %g, so there is nothing to find.", values[0])
	}
	pixels := 0
	for _, e := range c.exposures {
		e.normalise(c.Calibration)
		pixels += len(e.data.Pix)
	}
	values = c.values()
	c.Sky = raster.Quantile(values, 0.25)
	if 2*len(values) < pixels && (c.options.Mask != "" || c.options.Saturation != nil) {
		c.warn("Only %.0f%% of the pixels carry weight. --mask ignores those where the mask is not 0, and --saturation those at or above it.",
			100*float64(len(values))/float64(pixels))
	}
	return nil
}

// findPSFAndNoise settles both, since measuring either needs a rough idea of the other.
func (c *calibrator) findPSFAndNoise(ctx context.Context) (err error) {
	if c.blur = c.scene.stated; c.blur != nil {
		if err := c.findNoise(true); err != nil {
			return err
		}
		err = c.checkPSF(ctx)
	} else {
		err = c.fitPSF(ctx)
	}
	if err != nil {
		return err
	}
	c.PSF, c.FWHM = c.blur.Spec(), c.blur.FWHM()
	c.Upsample = cmp.Or(c.options.Upsample, chooseUpsample(c.FWHM))
	c.remarkOnNoise()
	return nil
}

func (c *calibrator) samples() []raster.Sample {
	samples := make([]raster.Sample, len(c.exposures))
	for i, e := range c.exposures {
		samples[i] = e.sample(c.Noise)
	}
	return samples
}

func (c *calibrator) fitPSF(ctx context.Context) (err error) {
	// So narrow a stand-in takes no real source for a hot pixel, or for noise.
	if c.blur, err = psf.New(psf.Spec{Kind: psf.Gaussian, FWHM: 1.5}); err != nil {
		return err
	}
	if err := c.findNoise(true); err != nil {
		return err
	}
	fit, err := psffit.Fit(ctx, c.samples(), 0)
	if err == nil {
		c.blur, err = psf.New(fit.Spec)
	}
	if err != nil {
		return cmp.Or(ctx.Err(), usage.Errorf("--psf auto cannot fit a PSF: %w; state one, as in --psf gaussian:2.5", err))
	}
	c.note("The PSF was fitted to %d isolated sources, and is %.2f pixels wide (FWHM).", fit.Stars, c.blur.FWHM())
	if fit.Stars < 6 || fit.Scatter > 0.15 {
		c.warn("The fitted PSF is uncertain: it rests on %d sources, whose widths differ by %.0f%%.", fit.Stars, 100*fit.Scatter)
	}
	if fit.Unlike > fit.Stars {
		c.warn("Most isolated sources differ in shape from the fitted PSF, as with galaxies, blends or astigmatism. Some will be listed as several sources.")
	}
	return c.findNoise(true)
}

// checkPSF compares a stated PSF with the isolated sources, if there are any.
// Neither a width nor an oversampled picture says whether it includes the pixels'
// own blur, so the sources may overrule the usual reading.
func (c *calibrator) checkPSF(ctx context.Context) error {
	spec := c.blur.Spec()
	c.Warnings = append(c.Warnings, spec.Warnings()...)
	fit, err := psffit.Fit(ctx, c.samples(), c.blur.FWHM())
	if err != nil {
		return ctx.Err()
	}
	if spec.Kind != psf.Sampled || spec.Oversample > 1 {
		spec.Optical = !spec.Optical
		if rival, err := psf.New(spec); err == nil && fit.Prefers(rival, c.blur) {
			c.blur = rival
			c.note("The isolated sources fit better if the PSF is taken %s the pixels' own blur, so it is: they then appear %.2f pixels wide.",
				map[bool]string{true: "to come before", false: "to include"}[spec.Optical], rival.FWHM())
		}
	}
	if seen, err := psf.New(fit.Spec); err == nil && fit.Stars >= 5 && math.Abs(math.Log(seen.FWHM()/c.blur.FWHM())) > 0.08+fit.Scatter/2 {
		c.warn("The isolated sources are %.2f pixels wide (FWHM), and the PSF is %.2f. Too narrow a PSF splits sources, and too wide a one merges them. Try --psf auto.",
			seen.FWHM(), c.blur.FWHM())
	}
	return nil
}

// findNoise sets the noise model. Dropping the outliers changes what is
// measured, so it then starts again.
func (c *calibrator) findNoise(dropOutliers bool) (err error) {
	c.measured, err = noise.Measure(c.images(), c.blur)
	switch o, given := c.options, c.options.noise(); {
	case given.file != "":
	case o.Gain > 0:
		c.Noise = noise.Photon(o.Gain*c.Unit, o.Offset/c.Unit, o.ReadNoise/c.Unit)
	case !given.auto:
		c.Noise = noise.Constant(given.value / c.Unit)
	case errors.Is(err, noise.ErrTooFewPixels):
		return usage.Errorf("the image has %w: give --noise or --gain", err)
	default:
		c.Noise = c.measured.Model
	}
	if sigma := c.Noise.Sigma(c.Sky); c.scene.noiseMap == nil && !(sigma > 1e-15 && sigma < 1e15) {
		return usage.Errorf("a noise of %.3g is out of all proportion to the image, whose values spread over %.3g: check --noise, --gain and --offset", sigma*c.Unit, c.Unit)
	}
	if !dropOutliers || c.options.KeepOutliers {
		return nil
	}
	before := c.outliers
	for _, e := range c.exposures {
		found := e.outliers(c.Noise, c.blur, c.options.Signed)
		e.drop(found)
		c.outliers += len(found)
	}
	if c.outliers > before {
		return c.findNoise(false)
	}
	return nil
}

func (c *calibrator) remarkOnNoise() {
	if share := float64(c.outliers) / float64(len(c.values())+c.outliers); share > 1e-4 && c.outliers > 3 {
		c.note("About %.2g%% of the pixels are lone hot or cold ones, and are ignored. --keep-outliers keeps them.", 100*share)
	}
	seen := c.measured.Model.Sigma(c.Sky)
	if c.options.noise().auto && c.options.Gain == 0 {
		if c.measured.Noiseless {
			c.note("The image shows no noise, so %.3g is assumed. --noise sets another level.", seen*c.Unit)
		} else if c.measured.Correlation > 1 {
			c.note("Neighbouring pixels share their noise, as after resampling or smoothing, so it was measured at the scale of a source.")
		}
		return
	}
	stated := c.Noise.Sigma(c.Sky)
	if c.scene.noiseMap != nil {
		stated = raster.Median(slices.Clone(c.exposures[0].sigma))
	}
	if seen == 0 || c.measured.Noiseless {
		return
	}
	if seen > 1.5*stated {
		c.warn("The stated noise is %.3g on the sky, and the image shows %.3g. Noise may be listed as sources: check it, or leave it to be measured.", stated*c.Unit, seen*c.Unit)
	} else if stated > 2*seen {
		c.warn("The stated noise is %.3g on the sky, and the image shows %.3g. Faint sources may be missed: check it, or leave it to be measured.", stated*c.Unit, seen*c.Unit)
	}
}

func (c *calibrator) findBackground(context.Context) error {
	if !c.options.background().auto {
		return nil
	}
	spacing := c.options.BackgroundScale
	if spacing == 0 {
		spacing = background.ChooseSpacing(c.samples(), c.FWHM)
		if !c.whole { // what was not sampled may be less even
			spacing = min(spacing, background.WidestSpacing*max(c.FWHM, 2)/2)
		}
	}
	c.Background = &background.Layout{Width: c.scene.bounds.Dx(), Height: c.scene.bounds.Dy(), Spacing: spacing}
	return nil
}

func (c *calibrator) findPopulation(ctx context.Context) (err error) {
	profile := catalog.NewProfile(c.blur)
	c.Reach = profile.Halo()
	if c.options.Signed { // a population is of positive sources
		return nil
	}
	const mostFrames = 32
	side := max(128, int(24*c.FWHM))
	var frames []catalog.Frame
	for k := 0; len(frames) < mostFrames && k < mostFrames*len(c.exposures); k++ {
		e := c.exposures[k%len(c.exposures)]
		if pieces := patches(e.data.Rect, side); k/len(c.exposures) < len(pieces) {
			if e = e.crop(pieces[k/len(c.exposures)]); e.usable() > 0 {
				frames = append(frames, e.frame(c.Noise, c.basis(e.data.Rect), e.floor(c.FWHM, false)))
			}
		}
	}
	if c.Population, err = catalog.Learn(ctx, profile, frames); c.Population.Mismatch > 0.05 {
		c.warn("The PSF misses the bright sources by about %.0f%% of their peaks, so faint sources beside them cannot be seen.", 100*c.Population.Mismatch)
	}
	return err
}
