package fir

import "github.com/imagepath/imagepath/internal/vec"

// Transpose writes the transpose of rows×cols numbers of src to dst, which must
// not overlap them.
func Transpose(dst, src Matrix, rows, cols int) {
	if rows < Block || cols < Block {
		transposePortable(dst, src, rows, cols)
		return
	}
	// A last block that would not be whole overlaps the one before it.
	for i := 0; i < rows; i += Block {
		i := min(i, rows-Block)
		if j := cols - Block; cols%Block != 0 {
			TransposeBlocks(dst.From(j, i), 0, src.From(i, j), 0, 1)
		}
		TransposeBlocks(dst.From(0, i), Block*dst.Pitch, src.From(i, 0), Block, cols/Block)
	}
}

// TransposeBlocks transposes count > 0 square blocks, which start srcStep numbers
// apart in src and dstStep apart in dst.
func TransposeBlocks(dst Matrix, dstStep int, src Matrix, srcStep, count int) {
	to, from := dst.first(Block, (count-1)*dstStep+Block), src.first(Block, (count-1)*srcStep+Block)
	switch {
	case vec.AVX512:
		transposeAVX512(to, dst.Pitch, dstStep, from, src.Pitch, srcStep, count)
	case vec.AVX2:
		transposeAVX2(to, dst.Pitch, dstStep, from, src.Pitch, srcStep, count)
	default:
		for k := range count {
			transposePortable(dst.From(0, k*dstStep), src.From(0, k*srcStep), Block, Block)
		}
	}
}

func transposePortable(dst, src Matrix, rows, cols int) {
	for i := range rows {
		for j, v := range src.Values[i*src.Pitch:][:cols] {
			dst.Values[j*dst.Pitch+i] = v
		}
	}
}
