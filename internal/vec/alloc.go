package vec

import "unsafe"

const (
	cacheLine = 64
	// Smaller vectors are not worth a system call. Neighbours on the heap that
	// are both advised share the huge page that they straddle.
	hugePageThreshold = 512 << 10
)

// Alloc returns n zeros that start on a cache line. A large vector asks for
// huge pages, which makes touching it for the first time several times cheaper.
func Alloc(n int) []float64 {
	x := make([]float64, n+cacheLine/8-1)
	if 8*n >= hugePageThreshold {
		adviseHugePages(x)
	}
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % cacheLine / 8)
	return x[skip : skip+n : skip+n]
}
