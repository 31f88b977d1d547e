// Shrink writes the table look-up of internal/shrink.
package main

//go:generate go run . -out ../../shrink/kernels_amd64.s -stubs ../../shrink/kernels_amd64.go -pkg shrink

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	. "github.com/imagepath/imagepath/internal/asm/lanes"
	"github.com/imagepath/imagepath/internal/asm/simd"
)

// These follow the layout of shrink.Table.
const (
	fractionBits = 48
	midpoint     = 1 + 1.0/32
	terms        = 8
)

func main() {
	ConstraintExpr("amd64,!purego")
	precisions("precisions", false)
	precisions("scaledPrecisions", true)
	Generate()
}

// precisions stops at the first group that needs more than the filled segments,
// and returns how far it got. Its sums carry on from those in state.
func precisions(name string, scaled bool) {
	k := New(name, "func(dst, x, scale []float64, rest, gain float64, table *float64, filled uint64, state *[12]float64) int", "dst", "x", "scale")
	table, state := Load(Param("table"), GP64()), Load(Param("state"), GP64())
	squares, product, exponents := Read(Mem{Base: state}), Read(Mem{Base: state, Disp: 32}), Read(Mem{Base: state, Disp: 64})
	filled, one, spill := Scalar("filled"), Const(1), AllocLocal(32)

	k.Each(func(stop LabelRef) {
		rest, x := Scalar("rest"), k.Load("x")
		if scaled {
			rest = Div(rest, k.Load("scale"))
		}
		square := Mul(x, x)
		z := MulAdd(Mul(Scalar("gain"), rest), square, one)
		segment := ShiftRight(SubInt(z, one), fractionBits)
		inside, bits := YMM(), GP32()
		VPCMPGTQ(segment, filled, inside)
		VMOVMSKPD(inside, bits)
		CMPL(bits, I8(15))
		JNE(stop)

		VPSLLQ(U8(6), segment, segment)
		VMOVDQU(segment, spill)
		var offsets [4]reg.Register
		for lane := range offsets {
			offsets[lane] = simd.Copy(spill.Offset(8 * lane))
		}
		v := Sub(Or(And(z, Bits(1<<fractionBits-1)), one), Const(midpoint))
		v2 := Mul(v, v)
		var factor V
		for term := terms - 2; term >= 0; term -= 2 {
			even, odd := coefficients(table, offsets, term)
			if pair := MulAdd(odd, v, even); factor == nil {
				factor = pair
			} else {
				factor = MulAdd(factor, v2, pair)
			}
		}

		precision := Mul(rest, factor)
		k.Store("dst", precision)
		VFMADD231PD(square, precision, squares)
		// Moving the exponent out at every step keeps the product from underflowing.
		next := Mul(product, factor)
		VPADDQ(ShiftRight(next, 52), exponents, exponents)
		VORPD(And(next, Bits(1<<52-1)), one, product)
	})
	for i, sum := range []V{squares, product, exponents} {
		VMOVUPD(sum, Mem{Base: state, Disp: 32 * i})
	}
	Store(k.Index, ReturnIndex(0))
	simd.End()
}

// coefficients gathers two neighbouring terms of each lane's polynomial, with
// plain loads, which are faster than the gather instruction.
func coefficients(table reg.Register, offsets [4]reg.Register, term int) (even, odd V) {
	var halves [2]V
	for i := range halves {
		halves[i] = YMM()
		VBROADCASTF128(Mem{Base: table, Index: offsets[i], Scale: 1, Disp: 8 * term}, halves[i])
		VINSERTF128(U8(1), Mem{Base: table, Index: offsets[i+2], Scale: 1, Disp: 8 * term}, halves[i], halves[i])
	}
	return LowLanes(halves[0], halves[1]), HighLanes(halves[0], halves[1])
}
