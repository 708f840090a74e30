// Package engine opens a database and puts the server's parts together: the catalog, the scheduler, the online views
// and the sessions. It also says who may log in. An Engine is safe for concurrent use.
package engine

import (
	"cmp"
	"crypto/rand"
	"errors"
	"log/slog"
	"path/filepath"
	"runtime"
	"time"

	"oagsrv/catalog"
	"oagsrv/server/admit"
	"oagsrv/server/onlineview"
	"oagsrv/server/query"
	"oagsrv/server/session"
	"oagsrv/source/clickhouse"
	"oagsrv/spill"
)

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
	session.Registry
	// secret keys the decoy credentials of roles that do not exist.
	secret string
	// stopSweeping ends the cleaning up on clusters.
	stopSweeping func()
}

// Open opens or creates the database in a directory.
func Open(config Config) (e *Engine, err error) {
	e = &Engine{secret: rand.Text()}
	runner := &query.Runner{
		Scheduler: admit.New(config.Memory, cmp.Or(config.Cores, runtime.NumCPU())),
		SourceOf:  sourceOf, Equip: e.Equip, Version: cmp.Or(config.Version, "devel"), Started: time.Now(),
	}
	e.Runner, e.Views = runner, onlineview.New(runner)
	e.Log, e.SlowQuery = cmp.Or(config.Log, slog.Default()), config.SlowQuery
	if runner.Store, err = catalog.Open(config.DataDir, catalog.Options{Memory: runner.Scheduler.Kept}); err != nil {
		return nil, err
	}
	spillDir := cmp.Or(config.SpillDir, filepath.Join(config.DataDir, "spill"))
	if runner.Spill, err = spill.OpenDir(spillDir, config.SpillLimit); err == nil {
		err = cmp.Or(e.ensureAdmin(config.Password), e.DropTemporary(0))
	}
	if err != nil {
		_ = runner.Store.Close() // The first error is the one to tell.
		return nil, err
	}
	e.stopSweeping = clickhouse.StartSweeping(runner.Store, e.Log)
	return e, nil
}

// Close stops the background work and closes the database. Close every session first.
func (e *Engine) Close() error {
	e.Views.Close(session.ErrShutdown)
	e.stopSweeping()
	return errors.Join(e.Runner.Store.SettleSequences(), e.Runner.Store.Close())
}

// OnlineViews lists the online views, with the schema before the name of one outside public. It starts no run.
func (e *Engine) OnlineViews() (statuses []onlineview.Status) {
	snapshot := e.Runner.Store.Snapshot()
	defer snapshot.Release()
	for _, definition := range snapshot.Views() {
		if definition.Online {
			status := e.Views.Status(definition)
			if schema := snapshot.SchemaByOID(definition.Schema); schema.Name != catalog.Public {
				status.Name = schema.Name + "." + status.Name
			}
			statuses = append(statuses, status)
		}
	}
	return statuses
}
