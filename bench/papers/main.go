// Papers reruns the experiments of the papers that the joins come from, through package joins, on generated inputs.
//
//	go run ./papers [flags] [pr] [early_hash] [hash_ripple] [adaptive] [merge]
//
// It prints each paper's figure beside the one measured, and draws plots.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"runtime/pprof"
	"slices"

	"oagsrv/spill"
)

// lab is the settings that all experiments share.
type lab struct {
	dir    *spill.Dir
	plots  string
	scale  float64
	repeat int
}

type experiment struct {
	name string
	run  func(*lab) error
}

var experiments = []experiment{
	{"pr", (*lab).prJoin}, {"early_hash", (*lab).earlyHash}, {"hash_ripple", (*lab).hashRipple},
	{"adaptive", (*lab).adaptive}, {"merge", (*lab).mergesort},
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "papers:", err)
		os.Exit(1)
	}
}

func run() (err error) {
	var l lab
	spillDir := flag.String("spill-dir", os.TempDir(), "directory for temporary files; it should be on a disk")
	profile := flag.String("cpuprofile", "", "write a CPU profile to this file")
	flag.StringVar(&l.plots, "plots", "", "draw plots in this directory, such as ../docs/plots")
	flag.Float64Var(&l.scale, "scale", 1, "multiply the inputs and the memory by this")
	flag.IntVar(&l.repeat, "repeat", 3, "runs of each join, of which the median is reported")
	flag.Parse()
	if l.scale <= 0 || l.repeat < 1 {
		return fmt.Errorf("--scale and --repeat must be positive")
	}
	chosen := experiments
	if flag.NArg() > 0 {
		chosen = nil
	}
	for _, name := range flag.Args() {
		i := slices.IndexFunc(experiments, func(e experiment) bool { return e.name == name })
		if i < 0 {
			return fmt.Errorf("there is no experiment %q", name)
		}
		chosen = append(chosen, experiments[i])
	}
	if l.dir, err = spill.OpenDir(*spillDir, 0); err != nil {
		return err
	}
	if *profile != "" {
		f, err := os.Create(*profile)
		if err == nil {
			err = pprof.StartCPUProfile(f)
		}
		if err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	for _, e := range chosen {
		if err := e.run(&l); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
	}
	return nil
}

func (l *lab) scaled(n int) int { return cmp.Or(int(float64(n)*l.scale), 1) }
