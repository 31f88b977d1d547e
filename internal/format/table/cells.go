package table

import (
	"bytes"
	"iter"

	"github.com/imagepath/imagepath/internal/format/text"
)

// spaces, as a separator, stands for any run of spaces and tabs.
const spaces = ' '

// dialect is how a file separates its cells and writes its numbers.
type dialect struct{ separator, decimal byte }

// content returns a line without its comment, or nothing if it holds no cell.
func content(line []byte) []byte {
	for i, b := range line {
		if b != '#' && b != '%' && b != '!' && b != '/' {
			continue
		}
		if startsComment(line, i) {
			line = line[:i]
			break
		}
	}
	if len(bytes.TrimLeft(line, " \t,;|\"")) == 0 {
		return nil
	}
	return line
}

func startsComment(line []byte, i int) bool {
	before, after := line[:i], line[i+1:]
	switch {
	case line[i] == '/' && !bytes.HasPrefix(after, []byte("/")), isSpreadsheetError(line[i:]):
		return false
	case len(bytes.TrimLeft(before, " \t")) == 0, string(before) == `"` && line[i] == '#' && bytes.HasPrefix(after, []byte(" ")):
		return true
	case bytes.Count(before, []byte(`"`))%2 == 1:
		return false
	case line[i] == '%': // or it may be a percentage
		return isBlank(before[i-1]) && hasWord(after)
	}
	return isBlank(before[i-1]) || line[i] == '#' && text.IsDigit(before[i-1]) && bytes.HasPrefix(after, []byte(" "))
}

// isSpreadsheetError recognises #N/A, #DIV/0!, #NAME? and their translations,
// which take a value's place and must not pass for comments.
func isSpreadsheetError(s []byte) bool {
	const longest = 12
	s = s[:min(len(s), longest)]
	if end := bytes.IndexAny(s, " \t,;|\""); end >= 0 {
		s = s[:end]
	}
	if len(s) < 3 || s[0] != '#' || !bytes.Equal(s, bytes.ToUpper(s)) {
		return false
	}
	return s[len(s)-1] == '!' || s[len(s)-1] == '?' || string(s) == "#NV" || bytes.HasPrefix(s, []byte("#N/"))
}

func isBlank(b byte) bool { return b == ' ' || b == '\t' }

// hasWord reports whether s has two letters in a row, as no exponent does.
func hasWord(s []byte) bool {
	for i := 1; i < len(s); i++ {
		if isLetter(s[i-1]) && isLetter(s[i]) {
			return true
		}
	}
	return false
}

func isLetter(b byte) bool { return 'a' <= b|0x20 && b|0x20 <= 'z' || b >= 0x80 }

// cells yields a line's cells, trimmed and unquoted.
func (d dialect) cells(line []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if d.separator != ';' {
			line = bytes.TrimRight(line, "; ") // as MATLAB ends a row
		}
		for more := true; more; {
			if d.separator == spaces {
				if line = bytes.TrimLeft(line, " \t"); len(line) == 0 {
					return
				}
			}
			end := d.cellEnd(line)
			if !yield(unquote(line[:end])) {
				return
			}
			more, line = end < len(line), line[min(end+1, len(line)):]
		}
	}
}

func (d dialect) cellEnd(line []byte) int {
	quoted := false
	for i, b := range line {
		if b == '"' {
			quoted = !quoted
		} else if !quoted && (b == d.separator || b == '\t' && d.separator == spaces) {
			return i
		}
	}
	return len(line)
}

func unquote(cell []byte) []byte {
	cell = bytes.TrimSpace(cell)
	if bytes.HasPrefix(cell, []byte(`="`)) { // keeps Excel from reformatting it
		cell = cell[1:]
	}
	if n := len(cell); n >= 2 && cell[0] == cell[n-1] && (cell[0] == '"' || cell[0] == '\'') {
		return bytes.TrimSpace(cell[1 : n-1])
	}
	return cell
}

// number reads a cell.
func (d dialect) number(cell []byte) (float64, bool) {
	if d.decimal == '.' {
		if v, ok := text.ParseFloat(cell); ok {
			return v, true
		}
	}
	var room [40]byte
	rest := text.Unsigned(cell)
	plain := append(room[:0], cell[:len(cell)-len(rest)]...)
	whole := groupedLength(rest, d.decimal)
	for _, b := range rest[:whole] {
		if text.IsDigit(b) {
			plain = append(plain, b)
		}
	}
	for _, b := range rest[whole:] {
		switch b {
		case d.decimal:
			b = '.'
		case '.':
			return 0, false
		}
		plain = append(plain, b)
	}
	return text.ParseFloat(plain)
}

// groupedLength returns the length of the digits in groups of three, as in
// 1,234,567, with which s starts. It is 0 if there are no such groups.
func groupedLength(s []byte, decimal byte) int {
	first := text.Digits(s)
	if first == 0 || first > 3 || first == len(s) || s[0] == '0' {
		return 0
	}
	mark := s[first]
	if mark == decimal || mark != ',' && mark != '.' && mark != ' ' && mark != text.Grouping {
		return 0
	}
	end := first
	for end < len(s) && s[end] == mark && text.Digits(s[end+1:]) == 3 {
		end += 4
	}
	if end == first || end < len(s) && s[end] != decimal {
		return 0
	}
	return end
}

// tally counts a line's cells that are not empty, and those that are numbers.
func (d dialect) tally(line []byte) (filled, numbers int) {
	for cell := range d.cells(line) {
		if len(cell) > 0 {
			filled++
		}
		if _, ok := d.number(cell); ok {
			numbers++
		}
	}
	return filled, numbers
}
