package tiff

import (
	"bytes"
	oldlzw "compress/lzw"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/image/tiff/lzw"

	"github.com/imagepath/imagepath/internal/format/source"
)

const (
	lzwCompression = 5
	deflate        = 8
	packBits       = 32773
	oldDeflate     = 32946
	oldZstd        = 34926
	zstdCompressed = 50000
)

// maxExpansion bounds the ratio of decoded to stored size. It is 0 for a method
// that is not supported.
func maxExpansion(compression int) int64 {
	switch compression {
	case uncompressed:
		return 1
	case packBits:
		return 64
	case deflate, oldDeflate:
		return source.MaxDeflateRatio
	case lzwCompression:
		return 4096
	case zstdCompressed, oldZstd:
		return 32768
	}
	return 0
}

func checkCompression(compression int) error {
	if maxExpansion(compression) > 0 {
		return nil
	}
	name, known := map[int]string{
		2: "CCITT", 3: "CCITT", 4: "CCITT", 6: "JPEG", 7: "JPEG", 33003: "JPEG 2000", 33005: "JPEG 2000",
		34712: "JPEG 2000", 34887: "LERC", 34925: "LZMA", 50001: "WebP", 50002: "JPEG XL", 52546: "JPEG XL",
	}[compression]
	if !known {
		name = fmt.Sprint("method ", compression)
	}
	return fmt.Errorf("TIFF compression by %s is not supported: save it uncompressed, or with LZW, deflate or zstd", name)
}

// decompress fills dst from the start of what packed holds.
func decompress(dst, packed []byte, compression int) error {
	switch compression {
	case lzwCompression:
		return unpackLZW(dst, packed)
	case packBits:
		return unpackBits(dst, packed)
	case deflate, oldDeflate:
		_, err := source.Inflate(dst, packed, len(dst))
		return err
	default:
		return unpackZstd(dst, packed)
	}
}

func unpackLZW(dst, packed []byte) error {
	var r io.Reader
	// Files from before TIFF 6.0 hold their codes the other way round, which
	// shows in the clear code that comes first.
	if len(packed) > 1 && packed[0] == 0 && packed[1]&1 == 1 {
		r = oldlzw.NewReader(bytes.NewReader(packed), oldlzw.LSB, 8)
	} else {
		r = lzw.NewReader(bytes.NewReader(packed), lzw.MSB, 8)
	}
	if _, err := io.ReadFull(r, dst); err != nil {
		return source.UnpackError("LZW", err)
	}
	return nil
}

func unpackBits(dst, packed []byte) error {
	for len(dst) > 0 {
		if len(packed) < 2 {
			return source.UnpackError("PackBits", io.ErrUnexpectedEOF)
		}
		switch n := int(int8(packed[0])); {
		case n == -128:
			packed = packed[1:]
		case n >= 0:
			literal := packed[1:min(n+2, len(packed))]
			dst, packed = dst[copy(dst, literal):], packed[1+len(literal):]
		default:
			run := dst[:min(1-n, len(dst))]
			for i := range run {
				run[i] = packed[1]
			}
			dst, packed = dst[len(run):], packed[2:]
		}
	}
	return nil
}

var zstdDecoders sync.Pool

func unpackZstd(dst, packed []byte) (err error) {
	decoder, ok := zstdDecoders.Get().(*zstd.Decoder)
	if !ok {
		const maxWindow = 128 << 20 // as the reference decoder
		decoder, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		if err != nil {
			return err
		}
	}
	defer zstdDecoders.Put(decoder)
	// Given a bytes.Buffer, the decoder would unpack all of it, however large.
	if err = decoder.Reset(bytes.NewReader(packed)); err == nil {
		_, err = io.ReadFull(decoder, dst)
	}
	if err != nil {
		return source.UnpackError("zstd", err)
	}
	return nil
}
