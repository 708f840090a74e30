package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"oagsrv/internal/option"
)

// parseFlags reads the arguments of a command that takes only flags. Each flag is also an OAGSRV_* variable.
func parseFlags(flags *flag.FlagSet, args []string) (err error) {
	flags.Usage = func() {
		fmt.Fprintf(flags.Output(), "Usage: oagsrv %s [FLAGS]\n\n", flags.Name())
		flags.VisitAll(func(f *flag.Flag) {
			argument, meaning := flag.UnquoteUsage(f)
			if f.DefValue != "" && f.DefValue != "0" {
				meaning += " (default " + f.DefValue + ")"
			}
			fmt.Fprintf(flags.Output(), "  --%s %s, or %s\n        %s\n", f.Name, argument, variableFor(f), meaning)
		})
	}
	flags.VisitAll(func(f *flag.Flag) {
		if text := os.Getenv(variableFor(f)); text != "" && err == nil {
			if err = f.Value.Set(text); err != nil {
				err = fmt.Errorf("invalid value %q for %s: %w", text, variableFor(f), err)
			}
		}
	})
	if err != nil {
		return err
	}
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		return err
	case err != nil:
		return errUsage
	case flags.NArg() > 0:
		fmt.Fprintf(flags.Output(), "unexpected argument %q\n", flags.Arg(0))
		flags.Usage()
		return errUsage
	}
	return nil
}

func variableFor(f *flag.Flag) string {
	return "OAGSRV_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
}

// sizeFlag is a number of bytes, spelled as in 64MB.
type sizeFlag int64

func (s *sizeFlag) String() string { return option.FormatSize(int64(*s)) }

func (s *sizeFlag) Set(text string) error {
	size, ok := option.ParseSize(text)
	// SET takes a bare number for kilobytes, which nobody at a shell would expect.
	if _, err := strconv.ParseFloat(text, 64); !ok || err == nil && size != 0 {
		return errors.New("it must be " + option.SizeSpelling)
	}
	*s = sizeFlag(size)
	return nil
}

// durationFlag is a duration, spelled as in 200ms.
type durationFlag time.Duration

func (d *durationFlag) String() string { return option.FormatDuration(time.Duration(*d)) }

func (d *durationFlag) Set(text string) error {
	duration, ok := option.ParseDuration(text)
	if !ok {
		return errors.New("it must be " + option.DurationSpelling)
	}
	*d = durationFlag(duration)
	return nil
}
