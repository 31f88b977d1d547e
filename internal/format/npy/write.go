package npy

import (
	"encoding/binary"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unsafe"
)

// Write stores values as a float64 array of the given shape, in row-major order.
func Write(w io.Writer, shape []int, values []float64) error {
	count := 1
	for _, n := range shape {
		count *= n
	}
	if count != len(values) {
		return fmt.Errorf("%d values do not fill the shape %v", len(values), shape)
	}
	if err := WriteHeader(w, shape); err != nil {
		return err
	}
	return WriteValues(w, values)
}

// WriteHeader starts a float64 array whose values follow through WriteValues.
func WriteHeader(w io.Writer, shape []int) error {
	sizes := make([]string, len(shape))
	for i, n := range shape {
		sizes[i] = strconv.Itoa(n)
	}
	tuple := strings.Join(sizes, ", ")
	if len(shape) == 1 {
		tuple += ","
	}
	order := '<'
	if nativeBigEndian() {
		order = '>'
	}
	text := fmt.Sprintf("{'descr': '%cf8', 'fortran_order': False, 'shape': (%s), }", order, tuple)
	const prefix, alignment = len(Magic) + 4, 64
	text += strings.Repeat(" ", alignment-1-(prefix+len(text))%alignment) + "\n"
	header := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(text)))
	_, err := w.Write(append(header, text...))
	return err
}

// WriteValues hands w the values' own memory: the header declares the machine's
// byte order, so nothing is converted or copied.
func WriteValues(w io.Writer, values []float64) error {
	_, err := w.Write(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values)))
	return err
}

func nativeBigEndian() bool { return binary.NativeEndian.Uint16([]byte{0, 1}) == 1 }
