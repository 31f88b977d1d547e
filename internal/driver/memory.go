package driver

import (
	"fmt"
	"math"

	"github.com/imagepath/imagepath/internal/memory"
)

// What a path needs at its peak, beside the operator.
const (
	bytesPerUnknown = 170
	bytesPerDatum   = 60
)

// Reserve refuses a problem whose solve would not fit in memory, and gives the
// amount that it needs. [Run] calls it; call it sooner to avoid building a
// problem that cannot be solved.
func Reserve(data, unknowns int) error {
	need := int64(min(bytesPerUnknown*float64(unknowns)+bytesPerDatum*float64(data), math.MaxInt64/2))
	return memory.Require(fmt.Sprintf("a solve for %d unknowns", unknowns), need)
}
