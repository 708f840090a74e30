package console

import (
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/server/session"
)

const (
	// queryType is one that a form cannot send, so a browser asks before it lets another site try.
	queryType     = "application/sql"
	maxQueryBytes = 1 << 20
)

var (
	// The page draws reports from rows, with every interval that there is, whatever the role's settings say.
	sessionSettings = []session.Setting{
		{Name: "application_name", Value: "oagsrv console"},
		{Name: "online.live", Value: "off"},
		{Name: "online.ci_columns", Value: "all"},
	}

	errLeftOpen = pgerr.New(pgerr.ActiveSQLTransaction, "the transaction was left open, and has been rolled back").
			WithHint("Each run is a session of its own. End it with COMMIT.")
)

// query runs the statements in a request's body, in a session that ends with the request.
func (s *Server) query(w http.ResponseWriter, r *http.Request, user string) {
	text, ok := readQuery(w, r)
	if !ok {
		return
	}
	out := newOutput(w)
	login := session.Login{User: user, Database: "oagsrv", Address: r.RemoteAddr, Settings: sessionSettings}
	run, err := s.Engine.Connect(login, out)
	if err != nil {
		refuse(w, err)
		return
	}
	defer run.Close()
	// The request's context ends when the client hangs up, and when the server stops.
	defer context.AfterFunc(r.Context(), func() { run.Terminate(session.ErrShutdown) })()
	defer context.AfterFunc(run.Context(), func() { _ = out.response.SetWriteDeadline(time.Now().Add(farewellTime)) })()

	out.start(run)
	if err = run.Query(text); err == nil && run.Rest() != session.Idle {
		out.Notice("WARNING", errLeftOpen)
	}
	out.finish(err)
}

func readQuery(w http.ResponseWriter, r *http.Request) (text string, ok bool) {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != queryType {
		http.Error(w, "the Content-Type must be "+queryType, http.StatusUnsupportedMediaType)
		return "", false
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxQueryBytes))
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		http.Error(w, "the console takes at most 1MB of SQL", http.StatusRequestEntityTooLarge)
	} else if err != nil {
		http.Error(w, "the request did not arrive whole", http.StatusBadRequest)
	}
	return string(body), err == nil
}
