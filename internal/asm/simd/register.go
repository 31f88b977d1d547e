package simd

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A kernel that never adds one lane to another gives the same bits at any width,
// so it can work on single registers and keep twice as many in AVX2.

// Width returns the lanes in a single register.
func (s Set) Width() int {
	if s == AVX512 {
		return Lanes
	}
	return Lanes / 2
}

// Register returns a single register.
func (s Set) Register() reg.VecVirtual { return s.Vec()[0] }

// StoreFirst writes the lanes of a single register that a mask from [Set.First]
// selects.
func (s Set) StoreFirst(r reg.VecVirtual, m Mem, mask Mask) {
	switch {
	case mask == nil:
		VMOVUPD(r, m)
	case s == AVX512:
		VMOVUPD(r, mask[0], m)
	default:
		VMASKMOVPD(r, mask[0], m)
	}
}

// Transpose returns the transpose of a square of single registers.
func (s Set) Transpose(rows []reg.VecVirtual) []reg.VecVirtual {
	for gap := 1; gap < len(rows); gap *= 2 {
		next := make([]reg.VecVirtual, len(rows))
		for i, a := range rows {
			if i&gap != 0 {
				continue
			}
			b, even, odd := rows[i+gap], s.Register(), s.Register()
			switch {
			case gap == 1:
				VUNPCKLPD(b, a, even)
				VUNPCKHPD(b, a, odd)
			case s == AVX512:
				VSHUFF64X2(U8(0b10_00_10_00), b, a, even)
				VSHUFF64X2(U8(0b11_01_11_01), b, a, odd)
			default:
				VPERM2F128(U8(0x20), b, a, even)
				VPERM2F128(U8(0x31), b, a, odd)
			}
			next[i], next[i+gap] = even, odd
		}
		rows = next
	}
	return rows
}

// Pitch loads an integer parameter that counts float64s, and returns it in bytes.
func Pitch(name string) reg.Register {
	r := Int(name)
	SHLQ(U8(3), r)
	return r
}
