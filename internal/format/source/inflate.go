package source

import (
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
)

// Gunzip returns the content of a gzip file.
func Gunzip(packed *Source) (*Source, error) {
	z, err := gzip.NewReader(packed.Reader())
	if err != nil {
		return nil, UnpackError("gzip", err)
	}
	return FromStream(Unpacking("gzip", gzipMembers{z}), min(packed.Bound(), MaxStream)*MaxDeflateRatio), nil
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
