// Fir writes the kernels of internal/fir.
package main

//go:generate go run . -out ../../fir/kernels_amd64.s -stubs ../../fir/kernels_amd64.go -pkg fir

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/imagepath/imagepath/internal/asm/simd"
)

func main() {
	simd.Write(
		func(s simd.Set) { filter(s, "filter", false) },
		func(s simd.Set) { filter(s, "filterTransposed", true) },
		transpose,
	)
}

// block is how many output rows a tile has: enough sums to fill two FMA pipes.
const block = 8

// filter covers the output with tiles of block rows by one register. A run is
// three ints: row, column and taps.
func filter(s simd.Set, name string, transposed bool) {
	s.Func(name, "func(dst *float64, dstPitch int, src *float64, srcPitch, stride, rows, cols int, runs []int, weights *float64)")
	dst, dstPitch, src, step := simd.Int("dst"), simd.Pitch("dstPitch"), simd.Int("src"), simd.Pitch("srcPitch")
	IMULQ(simd.Int("stride"), step)
	rows := simd.Int("rows")

	Label("band")
	to, from, cols := simd.Copy(dst), simd.Copy(src), simd.Int("cols")
	// Registers are too few to hold the band's pointers as well.
	nextDst, nextSrc := AllocLocal(8), AllocLocal(8)
	if transposed {
		simd.Advance(8*block, dst)
	} else {
		LEAQ(Mem{Base: dst, Index: dstPitch, Scale: block}, dst)
	}
	LEAQ(Mem{Base: src, Index: step, Scale: block}, src)
	MOVQ(dst, nextDst)
	MOVQ(src, nextSrc)

	Label("tile")
	sums := accumulate(s, from, step)
	if transposed {
		for i := 0; i < block; i += s.Width() {
			p, lanes := simd.Copy(to), simd.Copy(rows)
			simd.Advance(8*i, p)
			SUBQ(I32(i), lanes)
			simd.IfPositive(lanes, func() { store(s, s.Transpose(sums[i:i+s.Width()]), p, dstPitch, cols, lanes) })
		}
		LEAQ(Mem{Base: to, Index: dstPitch, Scale: uint8(s.Width())}, to)
	} else {
		store(s, sums, simd.Copy(to), dstPitch, rows, cols)
		simd.Advance(8*s.Width(), to)
	}
	simd.Advance(8*s.Width(), from)
	SUBQ(I32(s.Width()), cols)
	JG(LabelRef("tile"))

	MOVQ(nextDst, dst)
	MOVQ(nextSrc, src)
	SUBQ(I32(block), rows)
	JG(LabelRef("band"))
	simd.End()
}

// accumulate returns one tile. Within a run, each tap needs the same input rows
// as the one before, moved on by one. They stay in a ring of registers, so a tap
// costs one load and one broadcast for its eight FMAs.
func accumulate(s simd.Set, src, step reg.Register) []reg.VecVirtual {
	sums, ring := make([]reg.VecVirtual, block), make([]reg.VecVirtual, block-1)
	for i := range sums {
		sums[i] = s.Register()
		VXORPD(sums[i], sums[i], sums[i])
	}
	run, left, weights := simd.Pointer("runs"), simd.Length("runs"), simd.Int("weights")

	Label("run")
	p, taps := simd.Int("srcPitch"), GP64()
	IMULQ(Mem{Base: run}, p)
	ADDQ(Mem{Base: run, Disp: 8}, p)
	LEAQ(Mem{Base: src, Index: p, Scale: 8}, p)
	MOVQ(Mem{Base: run, Disp: 16}, taps)
	load := func(r reg.VecVirtual) {
		VMOVUPD(Mem{Base: p}, r)
		ADDQ(step, p)
	}
	for i := range ring {
		ring[i] = s.Register()
		load(ring[i])
	}

	Label("taps")
	for tap := range ring {
		weight := s.Register()
		VBROADCASTSD(Mem{Base: weights}, weight)
		simd.Advance(8, weights)
		for i, sum := range sums {
			input := ring[(tap+i)%len(ring)]
			VFMADD231PD(input, weight, sum)
			if i == 0 {
				load(input)
			}
		}
		DECQ(taps)
		if tap < len(ring)-1 {
			JZ(LabelRef("summed"))
		}
	}
	JNZ(LabelRef("taps"))

	Label("summed")
	simd.Advance(3*8, run)
	SUBQ(I8(3), left)
	JG(LabelRef("run"))
	return sums
}

// store writes no more than count registers, and of each no more than lanes.
func store(s simd.Set, values []reg.VecVirtual, p, pitch, count, lanes reg.Register) {
	partial, done := simd.NewLabel("partial"), simd.NewLabel("stored")
	each := func(mask simd.Mask) {
		for i, v := range values {
			if i > 0 {
				CMPQ(count, I8(i))
				JLE(done)
				ADDQ(pitch, p)
			}
			s.StoreFirst(v, Mem{Base: p}, mask)
		}
	}
	CMPQ(lanes, I8(s.Width()))
	JL(partial)
	each(nil)
	JMP(done)
	Label(string(partial))
	each(s.First(lanes))
	Label(string(done))
}

// transpose takes count squares of 8×8, a step apart.
func transpose(s simd.Set) {
	s.Func("transpose", "func(dst *float64, dstPitch, dstStep int, src *float64, srcPitch, srcStep, count int)")
	dst, dstPitch, dstStep := simd.Int("dst"), simd.Pitch("dstPitch"), simd.Pitch("dstStep")
	src, srcPitch, srcStep := simd.Int("src"), simd.Pitch("srcPitch"), simd.Pitch("srcStep")
	simd.Repeat(simd.Int("count"), func() {
		for i := 0; i < simd.Lanes; i += s.Width() {
			to := simd.Copy(dst)
			for j := 0; j < simd.Lanes; j += s.Width() {
				from, rows := simd.Copy(src), make([]reg.VecVirtual, s.Width())
				if i > 0 {
					LEAQ(Mem{Base: from, Index: srcPitch, Scale: uint8(i)}, from)
				}
				for k := range rows {
					rows[k] = s.Register()
					VMOVUPD(Mem{Base: from, Disp: 8 * j}, rows[k])
					ADDQ(srcPitch, from)
				}
				for _, r := range s.Transpose(rows) {
					VMOVUPD(r, Mem{Base: to, Disp: 8 * i})
					ADDQ(dstPitch, to)
				}
			}
		}
		ADDQ(dstStep, dst)
		ADDQ(srcStep, src)
	})
	simd.End()
}
