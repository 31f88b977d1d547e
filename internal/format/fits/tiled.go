package fits

import (
	"errors"

	"github.com/imagepath/imagepath/internal/format/raster"
	"github.com/imagepath/imagepath/internal/format/source"
)

func openTiled(*source.Source, hdu) (*raster.Image, error) {
	return nil, errors.New("tile compression is not supported: unpack the file with funpack")
}
