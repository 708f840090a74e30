// Oagsrv is an online-aggregation SQL server that speaks the PostgreSQL protocol.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
)

// subcommand is one job of the program. Each file adds its own to subcommands in init.
type subcommand struct {
	summary string
	// run's context ends at SIGINT or SIGTERM.
	run func(ctx context.Context, args []string) error
}

var subcommands = map[string]subcommand{
	"version": {"Print the version and the data format version", runVersion},
}

// errUsage is returned once the user has been told how to call the program.
var errUsage = errors.New("wrong usage")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal kills the process at once.
	context.AfterFunc(ctx, stop)
	switch err := run(ctx, os.Args[1:]); {
	case err == nil || errors.Is(err, flag.ErrHelp):
	case errors.Is(err, errUsage):
		os.Exit(2)
	default:
		fmt.Fprintln(os.Stderr, "oagsrv:", err)
		if e, ok := errors.AsType[*pgerr.Error](err); ok && e.Hint != "" {
			fmt.Fprintln(os.Stderr, e.Hint)
		}
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	if len(args) == 0 {
		fmt.Fprint(os.Stderr, usage())
		return errUsage
	}
	if command, ok := subcommands[args[0]]; ok {
		return command.run(ctx, args[1:])
	}
	switch strings.TrimLeft(args[0], "-") {
	case "help", "h":
		fmt.Print(usage())
		return nil
	case "version":
		return runVersion(ctx, nil)
	}
	fmt.Fprintf(os.Stderr, "oagsrv: unknown command %q\n\n%s", args[0], usage())
	return errUsage
}

func usage() string {
	text := "Usage: oagsrv COMMAND [FLAGS]\n\n"
	for _, name := range slices.Sorted(maps.Keys(subcommands)) {
		text += fmt.Sprintf("  %-8s %s\n", name, subcommands[name].summary)
	}
	return text + "\nRun 'oagsrv COMMAND --help' for a command's flags.\n"
}

// release is set by the release script.
var release string

func version() string {
	if info, ok := debug.ReadBuildInfo(); release == "" && ok {
		return strings.Trim(info.Main.Version, "()")
	}
	return release
}

func runVersion(_ context.Context, args []string) error {
	if err := parseFlags(flag.NewFlagSet("version", flag.ContinueOnError), args); err != nil {
		return err
	}
	fmt.Printf("oagsrv %s, data format %d\n", version(), catalog.FormatVersion)
	return nil
}
