package fits

import (
	"errors"
	"math/bits"
	"slices"
)

var errRice = errors.New("its Rice data are corrupt or end too soon")

// rice decodes differences between neighbouring pixels. Each block of them
// starts with a code that says how many of their low bits are stored plainly;
// the high bits are in unary.
type rice struct{ block, bytes int }

func (r rice) valid() bool {
	return r.block >= 1 && r.block <= 1024 && (r.bytes == 1 || r.bytes == 2 || r.bytes == 4)
}

func (r rice) decode(dst []float64, packed []byte) error {
	width := 8 * r.bytes
	codeBits := bits.Len(uint(width - 1))
	verbatim := [...]int{1: 6, 2: 14, 4: 25}[r.bytes]
	sample, _ := sampleOf(width)
	in := bitReader{data: packed}
	last := in.read(width)
	for block := range slices.Chunk(dst, r.block) {
		split := int(in.read(codeBits)) - 1
		if split > verbatim {
			return errRice
		}
		for i := range block {
			var folded uint64 // 0, -1, 1, -2, … as 0, 1, 2, 3, …
			switch {
			case split == verbatim:
				folded = in.read(width)
			case split >= 0:
				folded = in.unary() << split
				folded |= in.read(split)
			}
			last = (last + (folded>>1 ^ -(folded & 1))) & (1<<width - 1)
			block[i] = sample.Value(last)
		}
		if in.exhausted {
			return errRice
		}
	}
	return nil
}

// bitReader reads the most significant bit first, and zeros past the end.
type bitReader struct {
	data      []byte
	window    uint64 // the next bits, at the top
	held      int
	exhausted bool
}

func (b *bitReader) refill() {
	for b.held <= 56 && len(b.data) > 0 {
		b.window |= uint64(b.data[0]) << (56 - b.held)
		b.data, b.held = b.data[1:], b.held+8
	}
}

// read takes up to 32 bits.
func (b *bitReader) read(n int) uint64 {
	if b.held < n {
		if b.refill(); b.held < n {
			b.exhausted, b.held = true, n
		}
	}
	v := b.window >> (64 - n)
	b.window, b.held = b.window<<n, b.held-n
	return v
}

// unary counts the zeros before the next one.
func (b *bitReader) unary() uint64 {
	zeros := 0
	for b.window == 0 {
		zeros, b.held = zeros+b.held, 0
		if b.refill(); b.held == 0 {
			b.exhausted = true
			return 0
		}
	}
	n := bits.LeadingZeros64(b.window)
	b.window, b.held = b.window<<(n+1), b.held-n-1
	return uint64(zeros + n)
}
