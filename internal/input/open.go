package input

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/imagepath/imagepath/internal/format/fits"
	"github.com/imagepath/imagepath/internal/format/npy"
	"github.com/imagepath/imagepath/internal/format/picture"
	"github.com/imagepath/imagepath/internal/format/raster"
	"github.com/imagepath/imagepath/internal/format/source"
	"github.com/imagepath/imagepath/internal/format/tiff"
)

func (f *File) open(options Options) error {
	file, err := os.Open(f.Path)
	if err != nil {
		return err
	}
	f.closers = append(f.closers, file)
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return errors.New("it is a folder, and a file is needed")
	}
	src := source.New(file, info.Size())
	if !info.Mode().IsRegular() {
		src = source.FromStream(file, source.MaxStream)
	}
	return f.decode(src, options)
}

func (f *File) decode(src *source.Source, options Options) error {
	src, head, err := f.unwrap(src)
	if err != nil {
		return err
	}
	if f.Format, err = identify(head); err != nil {
		return err
	}
	m, err := f.parse(src, options.HDU)
	if err != nil {
		return err
	}
	if _, err := src.Size(); err != nil { // verifies gzip's checksum
		return err
	}
	if err := f.chooseChannel(m, options.Channel); err != nil {
		return err
	}
	f.Part, f.Sample, f.Max, f.Notices = m.Part, m.Sample, m.Max, m.Notices
	f.Resident += m.Resident
	f.Frames, f.Height, f.Width = raster.Dims(f.Shape)
	return nil
}

// unwrap removes gzip, and returns the content with its first bytes.
func (f *File) unwrap(src *source.Source) (*source.Source, string, error) {
	const maxLayers = 3 // downloads do get compressed twice
	for range maxLayers + 1 {
		f.closers = append(f.closers, src)
		head, err := src.Head(1024)
		if err != nil || !strings.HasPrefix(string(head), source.GzipMagic) {
			return src, string(head), err
		}
		f.Gzipped, f.Resident = true, f.Resident+source.StreamMemory
		if src, err = source.Gunzip(src); err != nil {
			return nil, "", err
		}
	}
	return nil, "", fmt.Errorf("it is gzipped more than %d times over", maxLayers)
}

func (f *File) parse(src *source.Source, part string) (m *raster.Image, err error) {
	switch f.Format {
	case FITS:
		m, f.Header, err = fits.Open(src, part)
		return m, err
	case TIFF:
		return tiff.Open(src, part)
	}
	if part != "" && part != "0" {
		return nil, fmt.Errorf("--hdu %s does not apply: a %s file holds one array", part, f.Format)
	}
	switch f.Format {
	case NPY:
		return npy.Open(src)
	case PNG:
		return picture.OpenPNG(src)
	case JPEG:
		return picture.OpenJPEG(src)
	default:
		return nil, fmt.Errorf("%s is not supported", f.Format)
	}
}
