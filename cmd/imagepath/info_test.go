package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestInfo(t *testing.T) {
	path := filepath.Join(t.TempDir(), "table.csv")
	save := func(content string) {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		content       string
		shape         []int
		min, max, sum float64 // null reads as 0
		nonfinite     int
	}{
		{"a;b;c\n1,5;NaN;-2\n4;5;Inf\n", []int{2, 3}, -2, 5, 8.5, 2},
		{"NaN\nNaN\n", []int{2}, 0, 0, 0, 2},
		{"%%MatrixMarket matrix coordinate real general\n900000 900000 1\n5 5 3\n", []int{900000, 900000}, 0, 3, 3, 0},
	} {
		save(c.content)
		var got struct {
			Shape         []int
			Min, Max, Sum float64
			NonFinite     int
		}
		if err := json.Unmarshal([]byte(mustRun(t, "info", "--json", path).stdout), &got); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(got.Shape, c.shape) || got.Min != c.min || got.Max != c.max || got.Sum != c.sum || got.NonFinite != c.nonfinite {
			t.Errorf("%q gives %+v", c.content, got)
		}
	}
	save("a,b\n1,2\n3,4\n")
	if got := mustRun(t, "info", path, "--hdu", "b").stdout; !strings.Contains(got, "sum        6\n") || !strings.Contains(got, "header") {
		t.Errorf("printed %q", got)
	}
	save("1 2\n3\n")
	mustRefuse(t, path+": the rows differ in length: line 2", "info", path)
	mustRefuse(t, "missing.fits", "info", "missing.fits")
}
