package assemble

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/imagepath/imagepath/internal/driver"
	"github.com/imagepath/imagepath/internal/report"
	"github.com/imagepath/imagepath/internal/runfolder"
)

// description is run.json, with its settings in the form that the report lists.
type description struct {
	runfolder.Run
	settings map[string]any
}

type result struct {
	Sources int `json:"sources"`
	Frames  int `json:"frames"`
	Tiles   int `json:"tiles"`
	// Misfit is the residual's root mean square, in standard deviations.
	Misfit  float64  `json:"misfit"`
	Notices []string `json:"notices,omitempty"`
}

func (a *assembly) describe(warnings []string) (*description, error) {
	settings, err := a.settings()
	if err != nil {
		return nil, err
	}
	sound := a.totals.failed.count == 0
	d := &description{settings: settings, Run: runfolder.Run{
		Command: "run", Settings: settings, Noise: "varies",
		Converged: sound && !a.totals.adrift, Fixed: sound && a.totals.adrift,
		Result:   result{a.totals.sources, a.Frames.Len(), a.Layout.Len(), a.misfit(), a.Calibration.Notices},
		Warnings: warnings, Seconds: a.totals.elapsed, Stages: a.totals.stages,
	}}
	d.Stages["calibration"] = a.CalibrationSeconds
	if sigma, ok := a.Calibration.NoiseLevel(); ok {
		d.Noise = sigma
	}
	return d, nil
}

// settings holds the flags as typed, overlaid by what the calibration made of them.
func (a *assembly) settings() (map[string]any, error) {
	own := map[string]any{
		"input": a.Input.Path, "part": a.Input.Part, "shape": a.Input.Shape, "frames": a.Frames.String(),
		"tile": 0, "halo": 0, "shards": a.Shards, "pixel_size": a.PixelSize, "sum_only": a.SumOnly,
		"noise": cmp.Or(a.Imaging.Noise, "auto"), "background": cmp.Or(a.Imaging.Background, "auto"),
	}
	if a.Tiled() {
		own["tile"], own["halo"] = a.Layout.Side, a.Layout.Halo
	}
	if err := cmp.Or(overlay(own, a.Imaging), overlay(own, a.Calibration.Settings())); err != nil {
		return nil, err
	}
	own["psf"], own["psf_model"] = a.Imaging.PSF, own["psf"]
	if a.Imaging.Gain > 0 {
		own["noise"], own["gain"] = "from the gain", a.Imaging.Gain
	}
	return driver.Settings(a.Solver, a.Output, own)
}

func overlay[T any](settings map[string]any, fields T) error {
	encoded, err := json.Marshal(fields)
	if err != nil {
		return err
	}
	return json.Unmarshal(encoded, &settings)
}

func (a *assembly) page(run *description) *report.Page {
	featured := a.totals.featured
	page := &report.Page{
		Title: a.title(), Subtitle: a.Describe() + ".",
		Converged: run.Succeeded(), Warnings: run.Warnings,
		Scenes: featured.Scenes, Rows: featured.Rows, Trail: featured.Trail, Folds: a.Solver.Folds, Tol: a.Solver.Tol,
		Stages: run.Stages, Settings: driver.Facts(run.settings),
	}
	find := func(name, format string, value float64) {
		page.Findings = append(page.Findings, report.Fact{Name: name, Value: fmt.Sprintf(format, value)})
	}
	find("Sources", "%.0f", float64(a.totals.sources))
	find("Residual over noise", "%.3g", a.misfit())
	find("PSF width", "%.3g px", a.Calibration.FWHM)
	if sigma := a.Calibration.Settings().SkyNoise; sigma > 0 {
		find("Noise at the sky level", "%.4g", sigma)
	}
	find("Time", "%.1f s", run.Seconds)
	for _, notice := range a.Calibration.Notices {
		page.Settings = append(page.Settings, report.Fact{Name: "note", Value: notice})
	}
	if !a.Lone() {
		a.overview.Name, a.overview.Upward = "Whole frame", a.Input.FITS
		if a.Stack() {
			a.overview.Name = fmt.Sprintf("Sum of %d frames", a.Frames.Len())
		}
		page.Scenes = append(page.Scenes, a.overview)
		page.PathNote = fmt.Sprintf("This is the path of %s, one of %s.", a.Name(a.Featured()), a.Units(a.Len()))
	}
	return page
}
