// Package engine runs SQL statements for sessions: their settings, transactions, prepared statements and portals,
// and the online views that outlive them. It knows no protocol. Results go to a Client.
//
// An Engine is safe for concurrent use. A Session belongs to one goroutine, except where a method says otherwise.
package engine

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/server/admit"
	"oagsrv/spill"
)

// ErrShutdown is why sessions end when the server stops.
var ErrShutdown = pgerr.New(pgerr.AdminShutdown, "terminating connection due to administrator command")

// Config is how an engine is set up. DataDir and Memory are required.
type Config struct {
	DataDir string
	// SpillDir is inside DataDir unless set. A SpillLimit of 0 is none.
	SpillDir   string
	SpillLimit int64
	// Memory is for all queries and loads together.
	Memory int64
	// Cores is the machine's unless set.
	Cores int
	// Password, if set, becomes that of the role admin.
	Password string
	// SlowQuery is the duration from which a statement is logged, or 0 for never.
	SlowQuery time.Duration
	// Version is the server's own, for version().
	Version string
	Log     *slog.Logger
}

// Engine is an open database.
type Engine struct {
	store     *catalog.Store
	spill     *spill.Dir
	scheduler *admit.Scheduler
	views     *onlineViews
	log       *slog.Logger
	slowQuery time.Duration
	version   string
	started   time.Time
	// secret keys the decoy credentials of roles that do not exist.
	secret string

	// background is the context of work that belongs to no session.
	background context.Context
	stop       context.CancelCauseFunc

	mu       sync.Mutex
	sessions map[uint32]*Session
	lastPID  uint32
	jobs     map[*job]struct{}
	counts   Counts
}

// Open opens or creates the database in a directory.
func Open(config Config) (*Engine, error) {
	e := &Engine{
		scheduler: admit.New(config.Memory, cmp.Or(config.Cores, runtime.NumCPU())),
		log:       cmp.Or(config.Log, slog.Default()), slowQuery: config.SlowQuery,
		version: cmp.Or(config.Version, "devel"), started: time.Now(), secret: rand.Text(),
		sessions: make(map[uint32]*Session), jobs: make(map[*job]struct{}),
	}
	e.views = &onlineViews{engine: e, byOID: make(map[uint32]*onlineView)}
	var err error
	if e.store, err = catalog.Open(config.DataDir, catalog.Options{Memory: e.scheduler.Kept}); err != nil {
		return nil, err
	}
	if e.spill, err = spill.OpenDir(cmp.Or(config.SpillDir, filepath.Join(config.DataDir, "spill")), config.SpillLimit); err == nil {
		err = e.ensureAdmin(config.Password)
	}
	if err != nil {
		_ = e.store.Close() // The first error is the one to tell.
		return nil, err
	}
	e.background, e.stop = context.WithCancelCause(context.Background())
	return e, nil
}

// Close stops the background work and closes the database. Close every session first.
func (e *Engine) Close() error {
	e.stop(ErrShutdown)
	e.views.runs.Wait()
	return e.store.Close()
}
