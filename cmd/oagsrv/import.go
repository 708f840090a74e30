package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/term"

	"oagsrv/importer"
	"oagsrv/internal/value"
)

func init() {
	subcommands["import"] = subcommand{"Load CSV, JSON, Parquet or Excel files, or folders of them, " +
		"into a running server", runImport}
}

func runImport(ctx context.Context, args []string) error {
	job := &importer.Job{Stdin: os.Stdin, Output: os.Stdout, Types: map[string]string{}}
	flags := importFlags(job)
	// Flags may follow the files, as they do when a message has just asked for one.
	for len(args) > 0 {
		if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			return err
		} else if err != nil {
			return errUsage
		}
		if args = flags.Args(); len(args) > 0 {
			job.Paths, args = append(job.Paths, args[0]), args[1:]
		}
	}
	if len(job.Paths) == 0 {
		if job.Paths = []string{"-"}; term.IsTerminal(int(os.Stdin.Fd())) {
			flags.Usage()
			return errUsage
		}
	}
	if term.IsTerminal(int(os.Stderr.Fd())) {
		job.Progress = os.Stderr
	}
	job.URL = cmp.Or(job.URL, os.Getenv("OAGSRV_URL"), "postgres://admin@127.0.0.1:5433/oagsrv")
	return job.Run(ctx)
}

func importFlags(job *importer.Job) *flag.FlagSet {
	flags := flag.NewFlagSet("import", flag.ContinueOnError)
	flags.Usage = func() {
		fmt.Fprint(flags.Output(), "Usage: oagsrv import [FLAGS] PATH...\n\nA PATH is a file, an archive, "+
			"a folder or a quoted glob. -, or none, is standard input.\n\n")
		flags.VisitAll(func(f *flag.Flag) {
			argument, meaning := flag.UnquoteUsage(f)
			fmt.Fprintf(flags.Output(), "  %s\n        %s\n", strings.TrimSpace("--"+f.Name+" "+argument), meaning)
		})
	}
	flags.StringVar(&job.URL, "url", "", "The server's `URL` (default OAGSRV_URL, or postgres://admin@127.0.0.1:5433/oagsrv)")
	flags.StringVar(&job.Table, "table", "", "The `NAME` of the table to create or append to (default: the first "+
		"path's name)")
	flags.BoolVar(&job.Replace, "replace", false, "Replace the table if it exists")
	flags.StringVar(&job.SliceBy, "slice-by", "", "Slice the new table by this `COLUMN`")
	flags.BoolVar(&job.DryRun, "dry-run", false, "Print the schema and try the load, but keep nothing")
	flags.BoolVar(&job.AddColumns, "add-columns", false, "Add the columns that the table lacks")
	flags.StringVar(&job.Server, "server", "", "Make the new table on the cluster with this `NAME`")
	flags.Func("names", "The columns' names, as a `LIST` with commas", func(list string) error {
		job.Names = strings.Split(list, ",")
		return nil
	})
	flags.Func("drop", "Leave out a `COLUMN` (repeatable)", func(name string) error {
		job.Drop = append(job.Drop, name)
		return nil
	})
	flags.Func("type", "Give a column a type, as `COLUMN=TYPE` (repeatable)", func(choice string) error {
		name, typ, ok := strings.Cut(choice, "=")
		if job.Types[name] = typ; !ok {
			return errors.New("it must be COLUMN=TYPE, as in zip=text")
		}
		return nil
	})
	layoutFlags(flags, job)
	cellFlags(flags, job)
	return flags
}

// choiceFlag defines a flag whose value is one of some words.
func choiceFlag(flags *flag.FlagSet, name, choices, meaning string, set func(string)) {
	flags.Func(name, meaning+": `"+choices+"`", func(word string) error {
		if word = strings.ToLower(word); !slices.Contains(strings.Split(choices, "|"), word) {
			return errors.New("it must be one of " + strings.ReplaceAll(choices, "|", ", "))
		}
		set(word)
		return nil
	})
}

func layoutFlags(flags *flag.FlagSet, job *importer.Job) {
	o := &job.Source
	isMark := func(text string) bool { return len(text) == 1 && (text[0] >= ' ' || text[0] < '\n') && text[0] < 0x7f }
	choiceFlag(flags, "format", "csv|tsv|jsonl|parquet|xlsx", "The files' format", func(word string) { o.Format = word })
	choiceFlag(flags, "header", "yes|no|first|units|two",
		"Whether the first row names the columns. first: in the first file only. "+
			"units: the row below is left out. two: it is part of the names", func(word string) { o.Header = word })
	flags.StringVar(&o.Sheet, "sheet", "", "The `NAME` or number of a workbook's sheet (default: the first with cells)")
	flags.StringVar(&o.RowsKey, "rows-key", "", "The `KEY` of the array of rows, in a JSON object that wraps them")
	flags.Func("max-unpacked", "The `SIZE` that one archive may unpack to (default: 200 times its own, or 256MB)",
		(*sizeFlag)(&o.MaxUnpacked).Set)
	flags.StringVar(&o.Encoding, "encoding", "", "The encoding's `NAME`, such as utf-8, windows-1250 or shift_jis")
	flags.BoolVar(&o.Ragged, "ragged", false, "Read cells missing from the end of a row as NULL")
	flags.Func("delimiter", "The `CHARACTER` between cells, or tab, or blanks for any run of them", func(text string) error {
		if o.Aligned = text == "blanks"; o.Aligned {
			text = " "
		}
		if text == "tab" || text == `\t` {
			text = "\t"
		}
		if !isMark(text) {
			return errors.New("it must be one ASCII character, tab or blanks")
		}
		o.Delimiter = text[0]
		return nil
	})
	flags.Func("quote", "The `CHARACTER` that quotes cells, or none", func(text string) error {
		if o.Quote = text; text != "none" && !isMark(text) {
			return errors.New("it must be one ASCII character, or none")
		}
		return nil
	})
	flags.Func("skip", "The count of `LINES` above the table", countSetter(&o.Skip))
	flags.Func("footer", "The count of `ROWS` below the table, not counting empty ones", countSetter(&o.Footer))
}

func countSetter(count **int) func(string) error {
	return func(text string) error {
		n, err := strconv.Atoi(text)
		if *count = &n; err != nil || n < 0 {
			return errors.New("it must be a whole number, 0 or more")
		}
		return nil
	}
}

func cellFlags(flags *flag.FlagSet, job *importer.Job) {
	o := &job.Infer
	choiceFlag(flags, "decimal", "point|comma", "The decimal mark",
		func(word string) { o.Decimal = map[string]byte{"point": '.', "comma": ','}[word] })
	choiceFlag(flags, "date-order", "dmy|mdy|ymd", "The order of dates such as 03/04/2021",
		func(word string) { o.DateOrder = word })
	flags.Func("null", "A `TEXT` that means NULL, in place of the usual ones (repeatable)", func(text string) error {
		o.Nulls = append(o.Nulls, text)
		return nil
	})
	flags.Func("century", "The first `YEAR` of the hundred that two digits stand for (default 1970)",
		func(text string) (err error) {
			if o.Century, err = strconv.Atoi(text); err != nil || o.Century < 1000 || o.Century > 9900 {
				return errors.New("it must be a year, such as 1930")
			}
			return nil
		})
	flags.Func("timezone", "The `ZONE` of times that name none, in a column where others do", func(name string) (err error) {
		if o.Zone, err = value.LoadZone(name); err != nil {
			return errors.New("it must be a zone such as UTC or Europe/Paris")
		}
		return nil
	})
}
