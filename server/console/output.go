package console

import (
	"context"
	"encoding/json"
	"net/http"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/server/command"
	"oagsrv/server/session"
)

// A browser gets this much of one result or report. The rest is only counted.
const (
	maxRows  = 100_000
	maxBytes = 32 << 20
)

// event is one line of the answer to a query. The first has PID, and the last has Done or Error.
type event struct {
	PID     uint32   `json:"pid,omitempty"`
	Columns []column `json:"columns,omitzero"`
	// Rows holds values as text, so that JavaScript rounds none.
	Rows [][]*string `json:"rows,omitempty"`
	// Total ends a result or a report, and counts its rows, sent or not.
	Total  *int     `json:"total,omitempty"`
	Tag    string   `json:"tag,omitempty"`
	Notice *message `json:"notice,omitempty"`
	Error  *message `json:"error,omitempty"`
	Done   bool     `json:"done,omitempty"`
}

type column struct {
	Name   string `json:"name"`
	Number bool   `json:"number"`
	// Time marks dates, times of day and timestamps.
	Time bool `json:"time,omitempty"`
}

type message struct {
	Severity string     `json:"severity"`
	Code     pgerr.Code `json:"code"`
	Text     string     `json:"text"`
	Detail   string     `json:"detail,omitempty"`
	Hint     string     `json:"hint,omitempty"`
	Where    string     `json:"where,omitempty"`
	Position int        `json:"position,omitempty"`
}

func newMessage(severity string, e *pgerr.Error) *message {
	return &message{severity, e.Code, e.Message, e.Detail, e.Hint, e.Where, e.Position}
}

// output writes what a session produces as lines of JSON. It is the session's command.Client.
type output struct {
	header   http.Header
	response *http.ResponseController
	lines    *json.Encoder
	session  *session.Session
	// broken is the first error from writing.
	broken error

	inResult bool
	// rows and bytes are those of the present result or report.
	rows, bytes int
}

func newOutput(w http.ResponseWriter) *output {
	return &output{header: w.Header(), response: http.NewResponseController(w), lines: json.NewEncoder(w)}
}

func (o *output) start(s *session.Session) {
	o.session = s
	o.header.Set("Content-Type", "application/x-ndjson")
	// This asks nginx, if it is in front, to pass each report on at once.
	o.header.Set("X-Accel-Buffering", "no")
	o.send(event{PID: s.PID()})
}

func (o *output) finish(err error) {
	if err != nil {
		o.send(event{Error: newMessage("ERROR", pgerr.From(err))})
	} else {
		o.send(event{Done: true})
	}
}

func (o *output) send(e event) {
	if o.broken == nil {
		o.broken = o.lines.Encode(e)
	}
	if o.broken == nil {
		o.broken = o.response.Flush()
	}
}

// Columns implements command.Client.
func (o *output) Columns(columns []command.Column) {
	described := make([]column, len(columns))
	for i, c := range columns {
		described[i] = column{Name: c.Name, Number: c.Type.OID.IsNumber(), Time: c.Type.OID.Info().Category == 'D'}
	}
	o.inResult = true
	o.send(event{Columns: described})
}

// Rows implements command.Client.
func (o *output) Rows(batch *vector.Batch) error {
	appenders := make([]value.Appender, len(batch.Columns))
	for i, v := range batch.Columns {
		appenders[i] = value.TextAppender(o.session.Format(), v.Type)
	}
	var rows [][]*string
	var text []byte
	for row := 0; row < batch.Rows && o.rows+row < maxRows && o.bytes < maxBytes; row++ {
		cells := make([]*string, len(batch.Columns))
		for i, v := range batch.Columns {
			if o.bytes += len(`"",`); !v.IsNull(row) {
				text = appenders[i](text[:0], v, row)
				cells[i], o.bytes = new(string(text)), o.bytes+len(text)
			}
		}
		rows = append(rows, cells)
	}
	if o.rows += batch.Rows; len(rows) > 0 {
		o.send(event{Rows: rows})
	}
	return o.broken
}

// EndReport implements command.Client.
func (o *output) EndReport(context.Context) error {
	o.endRows()
	return o.broken
}

func (o *output) endRows() {
	o.send(event{Total: &o.rows})
	o.rows, o.bytes = 0, 0
}

// Complete implements command.Client.
func (o *output) Complete(tag string) {
	if o.inResult {
		o.endRows()
	}
	if o.inResult = false; tag != "" {
		o.send(event{Tag: tag})
	}
}

// Notice implements command.Client.
func (o *output) Notice(severity string, notice *pgerr.Error) {
	o.send(event{Notice: newMessage(severity, notice)})
}
