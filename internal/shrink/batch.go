package shrink

import "math"

// Sums are what a penalty needs from a run of entries.
type Sums struct {
	// SquaresWeighted is Σ x²·dst.
	SquaresWeighted float64
	// LogFactors is the sum of the factors' logarithms.
	LogFactors float64
}

// Precisions sets dst[j] = p·factor, where p = rest/scale[j] is the precision
// of a zero entry and the factor is At(gain·p·x[j]²). A nil scale is all ones.
func (t *Table) Precisions(dst, x, scale []float64, rest, gain float64) Sums {
	var sums Sums
	done := t.vectorPrecisions(&sums, dst, x, scale, rest, gain)
	// One logarithm serves a whole product of factors.
	product := 1.0
	for j := done; j < len(x); j++ {
		p := rest
		if scale != nil {
			p /= scale[j]
		}
		square := x[j] * x[j]
		factor := t.At(gain * p * square)
		dst[j] = p * factor
		sums.SquaresWeighted += square * dst[j]
		if product *= factor; product < 1e-100 {
			sums.LogFactors += math.Log(product)
			product = 1
		}
	}
	sums.LogFactors += math.Log(product)
	return sums
}

func (t *Table) vectorPrecisions(*Sums, []float64, []float64, []float64, float64, float64) int { return 0 }
