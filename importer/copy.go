package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/importer/source"
)

// One goroutine reads the files into a few pieces that go round and round. Any core may convert a piece, and COPY sends
// them in the order in which they were read, since storage gains from rows that follow their times and keys.

// piece is a block of rows on its way.
type piece struct {
	in    *input
	block source.Block
	// layout is set in a file's last piece.
	layout *source.Layout
	// data, changes and err are set once converted has a value.
	data      []byte
	changes   []change
	err       error
	converted chan struct{}
}

// change is the values of one column that were not stored as they were written.
type change struct {
	column *column
	count  int64
	first  error
}

// copyAll loads the files, with one COPY for each run of them that has the same columns.
func (j *Job) copyAll(ctx context.Context, conn *pgconn.PgConn, t *table) (err error) {
	var files []*source.File
	inputs := t.inputs
	for _, in := range inputs {
		files = append(files, in.file)
	}
	defer showProgress(j.Progress, "Loading", files)()
	for run := 0; len(inputs) > 0 && err == nil; inputs = inputs[run:] {
		alike := func(a, b field) bool { return a.column == b.column }
		for run = 1; run < len(inputs) && slices.EqualFunc(inputs[run].fields, inputs[0].fields, alike); run++ {
		}
		err = copyRun(ctx, conn, t, inputs[:run])
	}
	return err
}

// queryCanceled is how the server answers a COPY that the client gave up.
const queryCanceled = "57014"

func copyRun(ctx context.Context, conn *pgconn.PgConn, t *table, inputs []*input) error {
	var names []string
	for _, f := range inputs[0].fields {
		names = append(names, quote(f.column.name))
	}
	stream := newCopyStream(ctx, inputs)
	statement := fmt.Sprintf("COPY %s (%s) FROM STDIN (FORMAT columns)", t.name, strings.Join(names, ", "))
	_, err := conn.CopyFrom(ctx, stream, statement)
	failure := stream.close()
	switch refusal, refused := errors.AsType[*pgconn.PgError](err); {
	case refused && refusal.Code == queryCanceled && failure != nil:
		return failure
	case refused && !slices.ContainsFunc(inputs, func(in *input) bool { return !in.surveyed }):
		return locate(inputs, refusal)
	default:
		return err
	}
}

// copyStream is some files' rows as blocks of columns.
type copyStream struct {
	ctx                        context.Context
	free, unconverted, inOrder chan *piece
	stop                       chan struct{}
	working                    sync.WaitGroup

	// mu guards the rest, since the driver may still be reading when its COPY has failed.
	mu      sync.Mutex
	current *piece
	unsent  []byte
	err     error
}

func newCopyStream(ctx context.Context, inputs []*input) *copyStream {
	cores := runtime.GOMAXPROCS(0)
	pieces := 2*cores + 4
	s := &copyStream{
		ctx:  ctx,
		free: make(chan *piece, pieces), unconverted: make(chan *piece, pieces), inOrder: make(chan *piece, pieces),
		stop: make(chan struct{}),
	}
	for range pieces {
		s.free <- &piece{converted: make(chan struct{}, 1)}
	}
	s.working.Go(func() {
		for i := 0; i < len(inputs) && s.read(inputs[i]); i++ {
		}
		close(s.unconverted)
		close(s.inOrder)
	})
	for range cores {
		s.working.Go(func() {
			var e encoder
			for p := range s.unconverted {
				if err := e.convert(p); err != nil {
					p.err = err
				}
				p.converted <- struct{}{}
			}
		})
	}
	return s
}

// read hands on all of a file, and reports whether to go on to the next.
func (s *copyStream) read(in *input) bool {
	defer in.file.Close()
	reader, err := in.file.Read(in.options)
	for rows, ended := int64(0), false; !ended; {
		var p *piece
		select {
		case p = <-s.free:
		case <-s.stop:
			return false
		}
		if p.in, p.block.Rows, p.layout = in, 0, nil; err == nil {
			err = reader.Fill(&p.block)
		}
		if rows, ended = rows+int64(p.block.Rows), err != nil; errors.Is(err, io.EOF) && in.surveyed && rows != in.rows {
			err = errors.New("the file changed while it was being imported")
		} else if errors.Is(err, io.EOF) {
			p.layout, err = reader.Layout(), nil
		}
		p.err = err
		s.unconverted <- p
		s.inOrder <- p
	}
	return err == nil
}

func (s *copyStream) Read(buffer []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.unsent) == 0 {
		if s.err != nil {
			return 0, s.err
		}
		if s.current != nil {
			s.free <- s.current
		}
		p, more := <-s.inOrder
		if s.current = p; !more {
			s.err = io.EOF
			return 0, s.err
		}
		if err := p.survey(s.ctx); err != nil {
			s.err = err
		} else if <-p.converted; p.err != nil {
			s.err = p.in.explain(p.err)
		}
		if s.err != nil {
			return 0, s.err
		}
		s.unsent = p.data
		for _, c := range p.changes {
			c.column.noteChange(c.count, p.in.explain(c.first))
		}
	}
	n := copy(buffer, s.unsent)
	s.unsent = s.unsent[n:]
	return n, nil
}

// survey goes on with that of a file that is being loaded on a guess.
func (p *piece) survey(ctx context.Context) error {
	whole := p.in.whole
	if whole == nil {
		return nil
	}
	err := whole.observe(ctx, &p.block, max(1, runtime.GOMAXPROCS(0)/4))
	if p.layout != nil && err == nil {
		whole.endSurvey(p.layout)
	}
	return err
}

// close ends the work, and returns what was wrong with the files.
func (s *copyStream) close() (failure error) {
	s.mu.Lock()
	if !errors.Is(s.err, io.EOF) {
		failure = s.err
	}
	s.unsent, s.err = nil, io.ErrClosedPipe
	s.mu.Unlock()
	close(s.stop)
	s.working.Wait()
	return failure
}

var copyPlace = regexp.MustCompile(`, line (\d+)`)

// locate turns the server's complaint about a row of the COPY into one about a line of a file.
func locate(inputs []*input, refusal *pgconn.PgError) error {
	place := copyPlace.FindStringSubmatch(refusal.Where)
	if place == nil {
		return plainly(refusal)
	}
	row, _ := strconv.ParseInt(place[1], 10, 64)
	for ; len(inputs) > 1 && row > inputs[0].rows; inputs = inputs[1:] {
		row -= inputs[0].rows
	}
	in, e := inputs[0], &source.Error{Problem: plainly(refusal).Error()}
	defer in.file.Close()
	var b source.Block
	for reader, err := in.file.Read(in.options); err == nil && e.Line == 0; row -= int64(b.Rows) {
		if err = reader.Fill(&b); row <= int64(b.Rows) {
			e.Line = b.Line(int(row - 1))
		}
	}
	for _, f := range in.fields {
		if strings.HasSuffix(refusal.Where, ", column "+f.column.name) ||
			strings.Contains(refusal.Message, `column "`+f.column.name+`"`) {
			e.Column = in.label(f)
		}
	}
	return in.explain(e)
}
