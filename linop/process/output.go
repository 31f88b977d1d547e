package process

import (
	"io"
	"strings"
	"unicode"
)

// How much of a child's output an error repeats.
const (
	quotedBytes = 4096
	quotedLines = 20
)

// tail keeps the end of what is written to it, and passes all of it on.
type tail struct {
	echo io.Writer // may be nil
	text []byte
}

func (t *tail) Write(p []byte) (int, error) {
	if t.echo != nil {
		_, _ = t.echo.Write(p) // the child must not block because its log is broken
	}
	t.text = append(t.text, p...)
	t.text = t.text[max(0, len(t.text)-quotedBytes):]
	return len(p), nil
}

func (t *tail) String() string { return string(t.text) }

// quoteOutput formats the end of standard error for an error, if there was any.
func quoteOutput(text string) string {
	text = strings.TrimSpace(text[max(0, len(text)-quotedBytes):])
	if text == "" {
		return ""
	}
	lines := strings.Split(text, "\n")
	return "\nits standard error ended with:" + indent(strings.Join(lines[max(0, len(lines)-quotedLines):], "\n"))
}

// indent sets a child's text apart, without the control characters that could
// upset a terminal.
func indent(text string) string {
	printable := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return -1
		}
		return r
	}, strings.TrimSpace(text))
	return strings.ReplaceAll("\n"+printable, "\n", "\n    ")
}
