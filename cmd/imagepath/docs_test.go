package main

import (
	"regexp"
	"testing"

	"github.com/spf13/pflag"
)

func TestTheManualNamesEveryCommandAndFlag(t *testing.T) {
	manual := outputFile(t, "../../docs", "cli.md")
	expect := func(text string) {
		if !regexp.MustCompile(regexp.QuoteMeta(text) + "[ `]").Match(manual) {
			t.Errorf("docs/cli.md lacks %s", text)
		}
	}
	for _, command := range newRoot().Commands() {
		expect("imagepath " + command.Name())
		command.Flags().VisitAll(func(flag *pflag.Flag) { expect("`--" + flag.Name) })
	}
}
