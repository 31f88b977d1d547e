package table

import (
	"bytes"
	"fmt"
	"math"

	"github.com/imagepath/imagepath/internal/format/text"
)

// commaClues is what lines such as "12,5" show of their commas.
type commaClues struct {
	first        numberedLine // the first line with a comma
	inside       bool         // a comma is followed or preceded by what no column would be
	bare         int          // lines without a comma
	otherMarks   bool         // a line has a point or a second comma
	trailingZero bool
	unevenLength bool
	unordered    bool // the parts before the commas do not rise as an index would
}

func (s sample) commaClues() commaClues {
	var c commaClues
	length, previous := 0, math.Inf(-1)
	for _, row := range s.rows {
		line := bytes.Trim(row.text, "; \t")
		before, after, found := bytes.Cut(line, []byte(","))
		c.otherMarks = c.otherMarks || bytes.ContainsRune(line, '.') || bytes.ContainsRune(after, ',')
		if !found {
			c.bare++
			continue
		}
		digits := text.Digits(after)
		if c.first.text == nil {
			c.first, length = numberedLine{row.number, line}, digits
		}
		padded := len(before) > 1 && before[0] == '0'
		c.inside = c.inside || digits > 1 && after[0] == '0' && !padded || string(before) == "-0" ||
			digits > 1 && digits < len(after) && isLetter(after[digits]) && len(text.Unsigned(before)) == 1
		index, _ := text.ParseFloat(before)
		c.unordered, previous = c.unordered || index <= previous, index
		c.trailingZero = c.trailingZero || digits > 0 && after[digits-1] == '0'
		c.unevenLength = c.unevenLength || digits != length
	}
	return c
}

// oneColumnOrMore settles a file whose every line could be a single number.
func (s sample) oneColumnOrMore(expect Expectation) (d dialect, remark string, err error) {
	one, more := dialect{spaces, s.declared.decimal}, dialect{',', '.'}
	names, _ := more.tally(s.header)
	if bytes.Contains(s.header, []byte(", ")) {
		names = 0 // a title's punctuation, since the rows have no such space
	}
	switch c := s.commaClues(); {
	case s.declared.decimal == ',':
		return one, "", nil
	case c.inside && (names != 2 || c.bare > 0) && !s.mixesMarks():
		return one, "", nil
	case s.declared.decimal == '.', c.otherMarks, names == 2:
		return more, "", nil
	case c.trailingZero && c.unevenLength: // a fraction has either a fixed length or no last zero
		return more, "", nil
	case expect == Matrix && c.bare == 0:
		return more, fmt.Sprintf("%s is read as two numbers", text.Quote(c.first.text)), nil
	case c.bare > 2, // too many to be damaged rows
		expect == Vector && (c.bare > 0 || c.unordered),
		names == 1 && isColumnName(unquote(s.header)):
		return one, "", nil
	default:
		doubt := "one number with a decimal comma, or two numbers"
		if c.bare > 0 {
			doubt += " in a table whose rows differ in length"
		}
		return d, "", fmt.Errorf(`line %d: %s is ambiguous, since it may be %s: %s`,
			c.first.number, text.Quote(c.first.text), doubt, declareDecimal)
	}
}

// mixesMarks reports whether neither decimal mark makes every line one number.
func (s sample) mixesMarks() bool {
	fails := func(decimal byte) bool {
		return s.anyRow(func(line []byte) bool {
			filled, numbers := dialect{spaces, decimal}.tally(line)
			return numbers < filled
		})
	}
	return fails('.') && fails(',')
}

// isColumnName tells "signal" and "dark current (nA)" from a title.
func isColumnName(line []byte) bool {
	return !bytes.ContainsRune(line, ' ') || bytes.HasSuffix(line, []byte(")")) || bytes.HasSuffix(line, []byte("]"))
}
