package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/imagepath/imagepath/internal/format/source"
	"github.com/imagepath/imagepath/internal/format/text"
)

type numberedLine struct {
	number int
	text   []byte
}

// sample is the part of a file from which its dialect is worked out.
type sample struct {
	declared dialect // by the file itself; a zero is left open
	header   []byte  // the line before the first row
	rows     []numberedLine
	wordy    bool // no row is all numbers
}

// takeSample gathers the first rows, and later ones that have points or commas:
// a sparse vector may start with a great many zeros.
func takeSample(src *source.Source) (sample, error) {
	const firstRows, maxRows, maxBytes, maxScanned, maxWidth = 100, 2000, 256 << 10, 4 << 20, 64 << 10
	var s sample
	var others []numberedLine
	lines := text.NewLines(src.Reader())
	for size := 0; len(s.rows) < maxRows && size < maxBytes && lines.Consumed() < maxScanned && lines.Next(); {
		if len(s.rows) == 0 && s.declared.declare(lines.Line()) {
			continue
		}
		line := content(lines.Line())
		if len(line) == 0 || len(s.rows) > firstRows && !bytes.ContainsAny(line, ".,") {
			continue
		}
		if len(line) > maxWidth {
			line = wholeCells(line[:maxWidth])
		}
		size += len(line)
		switch kept := (numberedLine{lines.Number(), bytes.Clone(line)}); {
		case isAllNumbers(line) && (len(s.rows) > 0 || !startsWithDate(line)):
			s.rows = append(s.rows, kept)
		case len(s.rows) == 0:
			s.header, others = kept.text, append(others, kept)
		}
	}
	if s.wordy = len(s.rows) == 0; s.wordy {
		s.rows = others[len(others)/2:]
	}
	return s, lines.Err()
}

// wholeCells drops the cell in which a line was cut.
func wholeCells(line []byte) []byte {
	for _, separators := range []string{";", "\t", " ", ","} {
		if end := bytes.LastIndexAny(line, separators); end > 0 {
			return line[:end]
		}
	}
	return line
}

// declare takes up Excel's "sep=;" line, or our own "# decimal=,".
func (d *dialect) declare(line []byte) bool {
	if len(line) > 64 {
		return false
	}
	key, value, _ := strings.Cut(strings.ToLower(strings.TrimLeft(string(line), `#% "`)), "=")
	switch key, mark := strings.TrimSpace(key), strings.TrimLeft(value, " ")+" "; {
	case key == "sep" && value != "" && strings.IndexByte(",;|\t ", mark[0]) >= 0:
		d.separator = mark[0]
	case key == "decimal" && (mark[0] == '.' || mark[0] == ','):
		d.decimal = mark[0]
	default:
		return false
	}
	return true
}

// isAllNumbers reports whether a line could be a row of numbers in some dialect.
func isAllNumbers(line []byte) bool {
	for piece := range bytes.FieldsFuncSeq(line, func(r rune) bool { return strings.ContainsRune(" \t,;|.\"'=", r) }) {
		fragment := len(bytes.Trim(piece, "0123456789+-eEdD")) == 0 && bytes.ContainsAny(piece, "0123456789+-")
		if _, ok := text.ParseFloat(piece); !ok && !fragment {
			return false
		}
	}
	return true
}

func (s sample) anyRow(test func(line []byte) bool) bool {
	return slices.ContainsFunc(s.rows, func(row numberedLine) bool { return test(row.text) })
}

func (s sample) splitsAt(separator byte) bool {
	return s.anyRow(func(line []byte) bool {
		line = bytes.TrimRight(line, "; \t")
		return dialect{separator: separator}.cellEnd(line) < len(line)
	})
}

// dialect returns the one way to read the sample, or says why there are two.
// A remark, if there is one, tells of a choice that might surprise.
func (s sample) dialect(expect Expectation) (d dialect, remark string, err error) {
	d = s.declared
	switch {
	case d.separator != 0:
	case s.splitsAt(';'):
		d.separator = ';'
	case s.splitsAt('|'):
		d.separator = '|'
	case !s.splitsAt(','):
		d.separator = s.blankSeparator()
	case s.anyRow(commaMustSeparate):
		d.separator = ','
	case s.anyRow(func(line []byte) bool { return bytes.ContainsAny(bytes.TrimSpace(line), " \t") }):
		d.separator = s.blankSeparator()
	default:
		if d, remark, err = s.oneColumnOrMore(expect); err != nil {
			return d, "", err
		}
	}
	if d.decimal == 0 {
		d.decimal, err = s.decimalMark(d.separator)
	}
	if d.decimal == ',' && remark == "" {
		remark = "commas are read as decimal marks"
	}
	return d, remark, err
}

// blankSeparator keeps to tabs where they form regular columns, so that an
// empty cell is noticed. Otherwise they only align.
func (s sample) blankSeparator() byte {
	if !s.splitsAt('\t') {
		return spaces
	}
	tabs := bytes.Count(s.rows[0].text, []byte("\t"))
	irregular := s.anyRow(func(line []byte) bool {
		for cell := range (dialect{separator: '\t'}).cells(line) {
			if point, comma := readings(cell); !point && !comma && bytes.ContainsRune(cell, ' ') && isAllNumbers(cell) {
				return true
			}
		}
		return bytes.Count(line, []byte("\t")) != tabs
	})
	if irregular {
		return spaces
	}
	return '\t'
}

// readings reports whether a cell is a number with a decimal point, and whether
// it is one with a decimal comma.
func readings(cell []byte) (point, comma bool) {
	_, point = dialect{decimal: '.'}.number(cell)
	_, comma = dialect{decimal: ','}.number(cell)
	return point, comma
}

// commaMustSeparate reports whether a line has a comma that no number could hold.
func commaMustSeparate(line []byte) bool {
	for cell := range (dialect{separator: spaces}).cells(line) {
		if !bytes.ContainsRune(cell, ',') {
			continue
		}
		if point, comma := readings(cell); !point && !comma || cell[0] == ',' || cell[len(cell)-1] == ',' {
			return true
		}
	}
	return false
}

// decimalMark goes by the first cell that can be read in only one way.
func (s sample) decimalMark(separator byte) (byte, error) {
	const marked, hundreds = 1, 2
	var (
		doubtful  numberedLine // has a mark that may group thousands
		ungrouped bool         // a number in the thousands has no mark
		mixed     bool         // a column has 1.234 and 987, as grouping would give
		seen      = make(map[int]int)
	)
	for _, row := range s.rows {
		column := 0
		for cell := range (dialect{separator: separator}).cells(row.text) {
			digits := text.Digits(text.Unsigned(cell))
			switch point, comma := readings(cell); {
			case point && !comma:
				return '.', nil
			case comma && !point:
				return ',', nil
			case point && bytes.ContainsAny(cell, ".,"):
				if seen[column] |= marked; doubtful.text == nil {
					doubtful = numberedLine{row.number, cell}
				}
			case digits == 3:
				seen[column] |= hundreds
			}
			mixed, ungrouped = mixed || seen[column] == marked|hundreds, ungrouped || digits > 3
			column++
		}
	}
	comma := bytes.ContainsRune(doubtful.text, ',')
	switch {
	case comma && (ungrouped || separator == ';'): // semicolons go with decimal commas
		return ',', nil
	case comma, mixed && !ungrouped && separator != ',':
		return 0, fmt.Errorf("line %d: %s is ambiguous, since its mark may be decimal or may group thousands: %s",
			doubtful.number, text.Quote(doubtful.text), declareDecimal)
	}
	return '.', nil
}

const declareDecimal = `add a first line "# decimal=," or "# decimal=."`
