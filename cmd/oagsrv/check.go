package main

import (
	"context"
	"errors"
	"flag"
	"fmt"

	"oagsrv/catalog"
)

func init() {
	subcommands["check"] = subcommand{"Verify every byte of a data directory", runCheck}
	subcommands["backup"] = subcommand{"Copy a data directory, even while it is being served", runBackup}
}

func runCheck(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("check", flag.ContinueOnError)
	data := flags.String("data", "./oagsrv-data", "The data `DIR`")
	if err := parseFlags(flags, args); err != nil {
		return err
	}
	tables, damaged := 0, 0
	err := catalog.Verify(ctx, *data, func(c catalog.Checked) {
		if tables++; len(c.Damage) == 0 {
			fmt.Printf("table %q: ok (rows %d, segments %d, bytes %d)\n", c.Table.Name, c.Table.Rows(),
				len(c.Table.Segments), c.Table.Bytes())
			return
		}
		damaged++
		for _, err := range c.Damage {
			fmt.Printf("table %q: %v\n", c.Table.Name, err)
		}
	})
	switch {
	case err != nil:
		return err
	case damaged > 0:
		return fmt.Errorf("damaged tables: %d of %d", damaged, tables)
	}
	fmt.Printf("%s: no damage found\n", *data)
	return nil
}

func runBackup(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet("backup", flag.ContinueOnError)
	data := flags.String("data", "./oagsrv-data", "The data `DIR` to copy")
	to := flags.String("to", "", "A new or empty `DIR` for the copy")
	if err := parseFlags(flags, args); err != nil {
		return err
	}
	if *to == "" {
		return errors.New("backup needs --to DIR")
	}
	return catalog.Backup(ctx, *data, *to)
}
