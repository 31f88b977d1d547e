package source

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
)

// GzipMagic begins every gzip file.
const GzipMagic = "\x1f\x8b"

// Gunzip returns the content of a gzip file.
func Gunzip(packed *Source) (*Source, error) {
	z, err := gzip.NewReader(packed.Reader())
	if err != nil {
		return nil, UnpackError("gzip", err)
	}
	s := FromStream(Unpacking("gzip", gzipMembers{z}), min(packed.Bound(), MaxStream)*MaxDeflateRatio)
	s.ForMemory = packed.ForMemory
	// The last four bytes give the length, unless the file is cut off.
	if packed.spool == nil {
		if end, err := packed.Bytes(packed.size-4, 4); err == nil {
			s.hint = min(s.size, int64(binary.LittleEndian.Uint32(end)))
		}
	}
	return s, nil
}

// gzipMembers ignores padding after the last member, as gzip itself does.
type gzipMembers struct{ *gzip.Reader }

func (g gzipMembers) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if errors.Is(err, gzip.ErrHeader) {
		err = io.EOF
	}
	return n, err
}

// inflater keeps decompressors between tiles, which may be smaller than they are.
type inflater struct {
	gzip gzip.Reader
	zlib io.Reader
}

var inflaters = sync.Pool{New: func() any { return new(inflater) }}

func (z *inflater) reset(packed []byte) (_ io.Reader, err error) {
	in := bytes.NewReader(packed)
	if bytes.HasPrefix(packed, []byte(GzipMagic)) {
		return gzipMembers{&z.gzip}, z.gzip.Reset(in)
	}
	if r, ok := z.zlib.(zlib.Resetter); ok {
		return z.zlib, r.Reset(in, nil)
	}
	z.zlib, err = zlib.NewReader(in)
	return z.zlib, err
}

// Inflate unpacks a zlib or gzip block into dst, and returns the number of bytes
// that it got, which must be at least least. What does not fit is dropped.
func Inflate(dst, packed []byte, least int) (int, error) {
	z := inflaters.Get().(*inflater)
	defer inflaters.Put(z)
	r, err := z.reset(packed)
	n := 0
	for err == nil && n < len(dst) {
		var got int
		got, err = r.Read(dst[n:])
		n += got
	}
	if err == nil {
		_, err = r.Read(make([]byte, 1)) // reaches the checksum
	}
	if err != nil && (n < least || !errors.Is(err, io.EOF)) {
		return n, UnpackError("deflate", err)
	}
	return n, nil
}

// Unpacking returns a reader that words a decompressor's errors as UnpackError does.
func Unpacking(method string, r io.Reader) io.Reader { return unpacking{method, r} }

type unpacking struct {
	method string
	r      io.Reader
}

func (u unpacking) Read(p []byte) (int, error) {
	n, err := u.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = UnpackError(u.method, err)
	}
	return n, err
}

// UnpackError words a decompressor's failure for the file's owner.
func UnpackError(method string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: its %s data end too soon", ErrCutOff, method)
	}
	return fmt.Errorf("its %s data are corrupt: %w", method, err)
}
