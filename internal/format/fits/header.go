package fits

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/imagepath/imagepath/internal/format/source"
)

const (
	cardSize  = 80
	blockSize = 2880
	maxCards  = 200_000
)

// readHeader reads the header at offset, and returns where its data start.
func readHeader(src *source.Source, offset int64) (Header, int64, error) {
	var h Header
	block := make([]byte, blockSize)
	for len(h) < maxCards {
		if err := src.Fill(block, offset); err != nil {
			return nil, 0, fmt.Errorf("the FITS header has no end: %w", err)
		}
		offset += blockSize
		for line := range slices.Chunk(block, cardSize) {
			if string(bytes.TrimRight(line[:8], " \x00")) == "END" {
				return joinContinued(h), offset, nil
			}
			h = append(h, parseCard(printable(string(line))))
		}
	}
	return nil, 0, errors.New("the FITS header is corrupt: it has no END card")
}

func parseCard(line string) Card {
	c := Card{Key: strings.ToUpper(strings.TrimSpace(line[:8]))}
	rest := line[8:]
	switch {
	case c.Key == "HIERARCH" && strings.Contains(rest, "="):
		c.Key, rest, _ = strings.Cut(rest, "=")
		c.Key = strings.TrimSpace(c.Key)
	case c.Key == "CONTINUE":
	case c.isCommentary() || rest[0] != '=':
		c.Comment = strings.TrimRight(rest, " ")
		return c
	default:
		rest = rest[1:]
	}
	if rest, c.IsText = strings.CutPrefix(strings.TrimSpace(rest), "'"); c.IsText {
		c.Value, rest = unquote(rest)
	}
	value, comment, _ := strings.Cut(rest, "/")
	if !c.IsText {
		c.Value = strings.TrimSpace(value)
	}
	c.Comment = strings.TrimSpace(comment)
	return c
}

// unquote splits text at the quote that closes a string.
func unquote(text string) (value, rest string) {
	for {
		var part string
		part, rest, _ = strings.Cut(text, "'")
		value += part
		if !strings.HasPrefix(rest, "'") {
			return strings.TrimRight(value, " "), rest
		}
		value, text = value+"'", rest[1:]
	}
}

// joinContinued joins the pieces of long strings, each of which ends in '&'.
func joinContinued(h Header) Header {
	joined := h[:0]
	for i := 0; i < len(h); i++ {
		c := h[i]
		var pieces []string
		for c.IsText && strings.HasSuffix(c.Value, "&") && i+1 < len(h) && h[i+1].Key == "CONTINUE" {
			i++
			pieces = append(pieces, strings.TrimSuffix(c.Value, "&"))
			c.Value, c.Comment = h[i].Value, h[i].Comment
		}
		c.Value = strings.Join(pieces, "") + c.Value
		joined = append(joined, c)
	}
	return joined
}

// printable replaces each byte that a header may not hold.
func printable(text string) string {
	b := []byte(text)
	for i, c := range b {
		if c < ' ' {
			b[i] = ' '
		} else if c > '~' {
			b[i] = '?'
		}
	}
	return string(b)
}
