// Package simd lets one generator write a kernel for both AVX2 and AVX-512.
//
// Its vector always has eight lanes: one 512-bit register or two 256-bit ones.
// Both versions of a kernel then do the same arithmetic in the same order and
// give the same bits.
package simd

import (
	"fmt"
	"sync"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The size of a [Vec].
const (
	Lanes = 8
	Bytes = 8 * Lanes
)

// Set is an instruction set. Its value is the suffix of its kernels' names.
type Set string

// The instruction sets.
const (
	AVX2   Set = "AVX2"
	AVX512 Set = "AVX512"
)

// Write writes every kernel once for each instruction set.
func Write(kernels ...func(Set)) {
	ConstraintExpr("amd64,!purego")
	for _, s := range []Set{AVX2, AVX512} {
		for _, kernel := range kernels {
			kernel(s)
		}
	}
	Generate()
}

// Func starts a kernel.
func (s Set) Func(name, signature string) {
	TEXT(name+string(s), NOSPLIT, signature)
	Pragma("noescape")
}

// End ends a kernel.
func End() {
	VZEROUPPER()
	RET()
}

// Pointer loads the address of a slice parameter's first element.
func Pointer(name string) reg.Register { return Load(Param(name).Base(), GP64()) }

// Length loads the length of a slice parameter.
func Length(name string) reg.Register { return Load(Param(name).Len(), GP64()) }

// Int loads an integer parameter.
func Int(name string) reg.Register { return Load(Param(name), GP64()) }

// Copy returns a new register that holds r's value.
func Copy(r Op) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

// At addresses the i-th vector after p.
func At(p reg.Register, i int) Mem { return Mem{Base: p, Disp: i * Bytes} }

var labels int

// NewLabel returns a label that has not been used.
func NewLabel(name string) LabelRef {
	labels++
	return LabelRef(fmt.Sprint(name, labels))
}

// While repeats body, taking step from n each time, as long as n ≥ step.
func While(n reg.Register, step int, body func()) {
	loop, done := NewLabel("loop"), NewLabel("done")
	CMPQ(n, I32(step))
	JL(done)
	Label(string(loop))
	body()
	SUBQ(I32(step), n)
	CMPQ(n, I32(step))
	JGE(loop)
	Label(string(done))
}

// Repeat runs body n times, counting n down to zero. n must be positive.
func Repeat(n reg.Register, body func()) {
	loop := NewLabel("loop")
	Label(string(loop))
	body()
	DECQ(n)
	JNZ(loop)
}

// IfPositive runs body if n > 0.
func IfPositive(n reg.Register, body func()) {
	skip := NewLabel("skip")
	TESTQ(n, n)
	JLE(skip)
	body()
	Label(string(skip))
}

// Advance moves pointers on by a number of bytes.
func Advance(bytes int, pointers ...reg.Register) {
	for _, p := range pointers {
		ADDQ(I32(bytes), p)
	}
}

// Vec is eight float64 lanes.
type Vec []reg.VecVirtual

// Vec returns a vector with undefined contents.
func (s Set) Vec() Vec {
	if s == AVX512 {
		return Vec{ZMM()}
	}
	return Vec{YMM(), YMM()}
}

// Zero returns a vector of zeros.
func (s Set) Zero() Vec {
	v := s.Vec()
	for _, r := range v {
		VXORPD(r, r, r)
	}
	return v
}

// Zeros returns n vectors of zeros.
func (s Set) Zeros(n int) []Vec {
	v := make([]Vec, n)
	for i := range v {
		v[i] = s.Zero()
	}
	return v
}

// Broadcast returns the number at m in every lane. It must not be written to.
func (s Set) Broadcast(m Op) Vec {
	v := s.Vec()
	VBROADCASTSD(m, v[0])
	v[len(v)-1] = v[0]
	return v
}

// Mask selects lanes. A nil Mask selects them all.
type Mask []reg.Register

// maskTable is eight set lanes and then eight clear ones.
var maskTable = sync.OnceValue(func() Mem {
	table := GLOBL("maskTable", RODATA|NOPTR)
	for i := range 2 * Lanes {
		DATA(8*i, I64(i/Lanes-1))
	}
	return table
})

// First returns the mask of the first n lanes, for n from 0 to 8.
func (s Set) First(n reg.Register) Mask {
	if s == AVX512 {
		bits, k := GP64(), K()
		MOVQ(I32(-1), bits)
		BZHIQ(n, bits, bits)
		KMOVB(bits.As32(), k)
		return Mask{k}
	}
	p, back, low, high := GP64(), Copy(n), YMM(), YMM()
	LEAQ(maskTable().Offset(Bytes), p)
	NEGQ(back)
	at := Mem{Base: p, Index: back, Scale: 8}
	VMOVUPD(at, low)
	VMOVUPD(at.Offset(Bytes/2), high)
	return Mask{low, high}
}

// Load reads the selected lanes at m and zeroes the rest.
func (s Set) Load(m Mem, mask Mask) Vec {
	v := s.Vec()
	for i, r := range v {
		switch {
		case mask == nil:
			VMOVUPD(m.Offset(i*Bytes/2), r)
		case s == AVX512:
			VMOVUPD_Z(m, mask[0], r)
		default:
			VMASKMOVPD(m.Offset(i*Bytes/2), mask[i], r)
		}
	}
	return v
}

// Store writes v's selected lanes to m.
func (v Vec) Store(m Mem, mask Mask) {
	for i, r := range v {
		switch {
		case mask == nil:
			VMOVUPD(r, m.Offset(i*Bytes/2))
		case len(v) == 1:
			VMOVUPD(r, mask[0], m)
		default:
			VMASKMOVPD(r, mask[i], m.Offset(i*Bytes/2))
		}
	}
}

// Add sets v += a.
func (v Vec) Add(a Vec) {
	for i, r := range v {
		VADDPD(a[i], r, r)
	}
}

// Mul sets v *= a.
func (v Vec) Mul(a Vec) {
	for i, r := range v {
		VMULPD(a[i], r, r)
	}
}

// AddProduct sets v += a·b with one rounding.
func (v Vec) AddProduct(a, b Vec) {
	for i, r := range v {
		VFMADD231PD(a[i], b[i], r)
	}
}

// Fold returns a 256-bit register with the sum of v's halves.
func (v Vec) Fold() reg.VecVirtual {
	sum := YMM()
	if len(v) == 1 {
		VEXTRACTF64X4(U8(1), v[0], sum)
		VADDPD(v[0].AsY(), sum, sum)
	} else {
		VADDPD(v[0], v[1], sum)
	}
	return sum
}

// Sum returns a 128-bit register whose low lane is the sum of v's lanes.
func (v Vec) Sum() reg.VecVirtual {
	quad, sum := v.Fold(), XMM()
	VHADDPD(quad, quad, quad)
	VEXTRACTF128(U8(1), quad, sum)
	VADDSD(quad.AsX(), sum, sum)
	return sum
}
