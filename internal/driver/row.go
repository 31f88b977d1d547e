package driver

import (
	"fmt"
	"slices"

	"github.com/imagepath/imagepath/continuation"
	"github.com/imagepath/imagepath/internal/pathtable"
)

// RowMaker turns the points of one path into rows of path.csv. They share a
// Scale, so it finds that vector's median once. The zero value is ready.
type RowMaker struct{ medianScale float64 }

// Row describes p.
func (m *RowMaker) Row(p continuation.Point) pathtable.Row {
	if m.medianScale == 0 {
		m.medianScale = 1
		if len(p.Hyper.Scale) > 0 {
			m.medianScale = median(p.Hyper.Scale)
		}
	}
	return pathtable.Row{
		Point: p.Index, R: p.Hyper.R, Eta: p.Hyper.Eta, Vartheta: p.Hyper.Vartheta * m.medianScale,
		Energy: p.Energy, Gradient: p.Gradient, MinEigenvalue: p.MinEigenvalue,
		Newton: p.Newton, CG: p.CG, Applies: p.Applies, Screened: p.Screened, Rank: p.Rank, Nonzeros: p.Nonzeros,
		Seconds: p.Elapsed.Seconds(), Status: p.Status.String(),
	}
}

func median(values []float64) float64 {
	values = slices.Clone(values)
	middle := len(values) / 2
	partition(values, middle)
	if len(values)%2 == 1 {
		return values[middle]
	}
	return (slices.Max(values[:middle]) + values[middle]) / 2
}

// partition puts values[k] where a sort would, with nothing greater before it.
// Hoare's method takes linear time, where a sort would rival the solve.
func partition(values []float64, k int) {
	for low, high := 0, len(values)-1; low < high; {
		pivot, i, j := values[k], low, high
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j] = values[j], values[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			low = i
		}
		if k < i {
			high = j
		}
	}
}

func describe(r pathtable.Row) string {
	return fmt.Sprintf("r %-5.3g  η %-7.3g  non-zeros %-6d  energy %-10.7g  gradient %.1e  %s", r.R, r.Eta, r.Nonzeros, r.Energy, r.Gradient, r.Status)
}
