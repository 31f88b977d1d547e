package main

import (
	"strings"
	"testing"
)

func TestMistypedCommandLinesAreExplained(t *testing.T) {
	for line, want := range map[string]string{
		"run --psf auto":               "run needs one image",
		"run a.fits b.fits --psf auto": `given both "a.fits" and "b.fits"`,
		"demo stars deconv":            "demo takes one problem",
		"solve A.mtx":                  `"A.mtx" belongs to none`,
		"demo --seed -1":               `--seed "-1": must be a whole number, from 0 up`,
		"demo --points 2.5":            `--points "2.5": must be a whole number`,
		"demo --tol tight":             `--tol "tight": must be a number`,
		"demo --tol 1e999":             `--tol "1e999": is out of range`,
		"demo --polish=please":         "must be true or false",
		"solve --operator-timeout 90":  "such as 90s",
	} {
		mustRefuse(t, want, strings.Fields(line)...)
	}
}
