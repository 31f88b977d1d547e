package text

import (
	"bytes"
	"math"
	"strconv"
	"strings"
)

// IsDigit reports whether b is an ASCII digit.
func IsDigit(b byte) bool { return '0' <= b && b <= '9' }

// Digits counts the digits with which s starts.
func Digits(s []byte) int {
	n := 0
	for n < len(s) && IsDigit(s[n]) {
		n++
	}
	return n
}

// Unsigned removes a leading sign.
func Unsigned(s []byte) []byte {
	if len(s) > 0 && (s[0] == '-' || s[0] == '+') {
		return s[1:]
	}
	return s
}

// ParseFloat reads a number with a decimal point, in the spellings of C,
// Fortran, R and Excel. It refuses one that overflows.
func ParseFloat(s []byte) (float64, bool) {
	const longest = 1 << 10
	body := Unsigned(s)
	if len(body) == 0 || len(s) > longest {
		return 0, false
	}
	end := Digits(body)
	point := end < len(body) && body[end] == '.'
	if point {
		end += 1 + Digits(body[end+1:])
	}
	if end == 0 {
		return parseWord(s)
	}
	if exponent := body[end:]; len(exponent) > 0 {
		mantissa := s[:len(s)-len(exponent)]
		letter := strings.IndexByte("eEdDqQ", exponent[0])
		if letter >= 0 {
			exponent = exponent[1:]
		} else if !point || len(exponent) != 4 || len(Unsigned(exponent)) != 3 {
			return 0, false // Fortran drops the letter only to make room for a third digit
		}
		if digits := Unsigned(exponent); Digits(digits) != len(digits) {
			return 0, false
		}
		if letter != 0 && letter != 1 {
			var room [32]byte
			s = append(append(append(room[:0], mantissa...), 'e'), exponent...)
		}
	}
	v, err := strconv.ParseFloat(string(s), 64)
	return v, err == nil
}

func parseWord(s []byte) (float64, bool) {
	if len(s) > len("-nan(snan)") {
		return 0, false
	}
	switch string(bytes.ToLower(Unsigned(s))) {
	case "nan", "nan(ind)", "nan(snan)", "na", "n/a", "#n/a":
		return math.NaN(), true
	case "inf", "infinity", "∞":
		if s[0] == '-' {
			return math.Inf(-1), true
		}
		return math.Inf(1), true
	}
	return 0, false
}

// Field splits off the first run of characters that are not spaces or tabs.
func Field(line []byte) (field, rest []byte) {
	start := 0
	for start < len(line) && (line[start] == ' ' || line[start] == '\t') {
		start++
	}
	end := start
	for end < len(line) && line[end] != ' ' && line[end] != '\t' {
		end++
	}
	return line[start:end], line[end:]
}
