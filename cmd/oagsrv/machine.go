package main

import (
	"context"
	"os"
	"path"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"oagsrv/server/engine"
)

// defaultMemory returns half of what the machine or the cgroup allows, in whole megabytes.
func defaultMemory() int64 {
	allowed := int64(2 << 30)
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		allowed = int64(info.Totalram) * int64(info.Unit)
	}
	for _, file := range cgroupLimitFiles() {
		text, _ := os.ReadFile(file) // No file, like "max", means no limit.
		if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
			allowed = min(allowed, limit)
		}
	}
	return allowed / 2 &^ (1<<20 - 1)
}

// cgroupLimitFiles lists where a memory limit may stand: in the process's cgroup or any above it.
func cgroupLimitFiles() []string {
	const root = "/sys/fs/cgroup"
	files := []string{root + "/memory.max", root + "/memory/memory.limit_in_bytes"}
	memberships, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(memberships)) {
		if group, ok := strings.CutPrefix(strings.TrimSpace(line), "0::/"); ok {
			for ; group != "." && group != ""; group = path.Dir(group) {
				files = append(files, path.Join(root, group, "memory.max"))
			}
		}
	}
	return files
}

// ballast is never touched, so it takes no memory, but it keeps the collector from running after every few megabytes.
var ballast []byte

const (
	ballastBytes = 32 << 20
	// overheadBytes is for what no budget counts: connections, plans, the catalog and the runtime.
	overheadBytes = 64 << 20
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
	var seen, returned engine.Counts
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
