package report

// curveBins is about the width of a chart on a fine screen.
const curveBins = 1000

// Curve is a vector of bounded length, with the position of each entry.
type Curve struct{ X, Y []float64 }

// NewCurve copies values, placing entry i at origin + i·spacing. Of a long
// vector it keeps the least and greatest entry of each stretch, so that no
// spike is lost. Entries that are not finite are left out.
func NewCurve(values []float64, origin, spacing float64) *Curve {
	c := &Curve{}
	keep := func(i int) {
		c.X, c.Y = append(c.X, origin+float64(i)*spacing), append(c.Y, values[i])
	}
	stretch := max(1, ceilDiv(len(values), curveBins))
	for start := 0; start < len(values); start += stretch {
		low, high := -1, -1
		for i := start; i < min(start+stretch, len(values)); i++ {
			v := values[i]
			if !isFinite(v) {
				continue
			}
			if low < 0 || v < values[low] {
				low = i
			}
			if high < 0 || v > values[high] {
				high = i
			}
		}
		if low >= 0 {
			keep(min(low, high))
		}
		if low != high {
			keep(max(low, high))
		}
	}
	return c
}
