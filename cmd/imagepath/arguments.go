package main

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// oneArgument accepts a single argument, which messages call what.
func oneArgument(what string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) == 0 {
			return fmt.Errorf("%s needs one %s", command.Name(), what)
		}
		return optionalArgument(what)(command, args)
	}
}

func optionalArgument(what string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) > 1 {
			return fmt.Errorf("%s takes one %s, and was given both %q and %q", command.Name(), what, args[0], args[1])
		}
		return nil
	}
}

func onlyFlags(command *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes only flags, and %q belongs to none", command.Name(), args[0])
	}
	return nil
}

// explainFlagError says what a flag wants, where pflag would quote Go's parser.
func explainFlagError(_ *cobra.Command, err error) error {
	invalid, ok := errors.AsType[*pflag.InvalidValueError](err)
	if !ok {
		return err
	}
	flag := invalid.GetFlag()
	fault, known := map[string]string{
		"bool":     "must be true or false",
		"duration": "must be a time with its unit, such as 90s or 10m",
		"float64":  "must be a number",
		"int":      "must be a whole number",
		"uint64":   "must be a whole number, from 0 up",
	}[flag.Value.Type()]
	if !known {
		return err
	}
	if errors.Is(err, strconv.ErrRange) {
		fault = "is out of range"
	}
	return fmt.Errorf("--%s %q: %s", flag.Name, invalid.GetValue(), fault)
}
