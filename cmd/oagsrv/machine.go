package main

import (
	"cmp"
	"context"
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"oagsrv/server/engine"
	"oagsrv/server/session"
)

// defaultMemory returns half of what the machine or the cgroup allows, in whole megabytes.
func defaultMemory() int64 {
	const assumed = 2 << 30
	return min(cmp.Or(physicalMemory(), assumed), cgroupLimit(os.DirFS("/"))) / 2 &^ (1<<20 - 1)
}

// cgroupLimit returns the least memory limit of the process's cgroup and those above it, in either version.
func cgroupLimit(root fs.FS) int64 {
	least := int64(math.MaxInt64)
	memberships, _ := fs.ReadFile(root, "proc/self/cgroup") // Other systems have none.
	for line := range strings.Lines(string(memberships)) {
		// A line is id:controllers:group, and version 2 names no controllers.
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		file := "memory.max"
		if slices.Contains(strings.Split(controllers, ","), "memory") {
			file = "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		// A container's mount may begin at any of the group's ancestors, so every stretch of the path is tried.
		steps := strings.Split(path.Clean("/"+group), "/")
		for first := range steps {
			for end := first; end <= len(steps); end++ {
				text, _ := fs.ReadFile(root, path.Join("sys/fs/cgroup", controllers, path.Join(steps[first:end]...), file))
				// No file, like "max", means no limit.
				if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
					least = min(least, limit)
				}
			}
		}
	}
	return least
}

// ballast is never touched, so it takes no memory, but it keeps the collector from running after every few megabytes.
var ballast []byte

const (
	ballastBytes = 32 << 20
	// overheadBytes is for what no budget counts: connections, plans, the catalog and the runtime. The limit is soft,
	// so it leaves some room for a collection that runs late.
	overheadBytes = 40 << 20
	// spareThreads let a connection's goroutine wake while a query's workers hold every core.
	spareThreads = 2
)

// tuneRuntime fits Go's scheduler and collector to the server, and returns the cores that queries may use.
func tuneRuntime(memory int64) (cores int) {
	cores = runtime.GOMAXPROCS(0)
	runtime.GOMAXPROCS(cores + spareThreads)
	ballast = make([]byte, ballastBytes)
	preferHugePages(memory)
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memory + memory/8 + overheadBytes + int64(len(ballast)))
	}
	return cores
}

// returnIdleMemory gives freed memory back to the system once the server has had nothing to do for a while.
func returnIdleMemory(ctx context.Context, e *engine.Engine) {
	ticker := time.NewTicker(10 * time.Second)
	defer ticker.Stop()
	var seen, returned session.Counts
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		stats := e.Stats()
		if stats.Running == 0 && stats.Counts == seen && seen != returned {
			debug.FreeOSMemory()
			returned = seen
		}
		seen = stats.Counts
	}
}
