package expr

import (
	"slices"

	"oagsrv/internal/vector"
)

// specialized registers a function whose kernel is built from its first batch, and so can see the session and the
// argument types. The text arguments listed, such as a unit, a zone or a template, are read once, not for each row;
// if they vary, the kernel is rebuilt for each run of rows that share them.
func specialized(signatures string, build func(f *Frame) (Kernel, error), traits Trait, textArgs ...int) {
	DefinePrepared(signatures, func(call *Call) (Kernel, error) {
		s := &specialization{build: build}
		for _, arg := range textArgs {
			if _, constant := call.Args[arg].(*Const); !constant {
				s.varying = append(s.varying, arg)
			}
		}
		if s.varying == nil {
			return s.run, nil
		}
		s.texts = make([]string, len(s.varying))
		return s.runInPieces, nil
	}, traits)
}

type specialization struct {
	build   func(f *Frame) (Kernel, error)
	kernel  Kernel
	varying []int
	texts   []string
	piece   vector.Vector
}

func (s *specialization) run(f *Frame) (err error) {
	if f.Rows == 0 {
		return nil
	}
	if s.kernel == nil {
		if s.kernel, err = s.build(f); err != nil {
			return err
		}
	}
	return s.kernel(f)
}

func (s *specialization) runInPieces(f *Frame) error {
	batch := vector.Batch{Rows: f.Rows, Columns: f.Args}
	for from, to := 0, 0; from < f.Rows; from = to {
		if !s.suits(f, from) {
			s.kernel = nil
			for i, arg := range s.varying {
				s.texts[i] = string(f.Args[arg].Bytes(from))
			}
		}
		for to++; to < f.Rows && s.suits(f, to); to++ {
		}
		if len(f.Out.Data) > maxPieceBytes {
			return errTooWide
		}
		s.piece.Reset(f.Out.Type)
		if err := s.run(&Frame{Env: f.Env, Args: batch.View(from, to).Columns, Out: &s.piece,
			Rows: to - from}); err != nil {
			return err
		}
		f.Out.Append(&s.piece)
	}
	return nil
}

func (s *specialization) suits(f *Frame, row int) bool {
	return slices.EqualFunc(s.varying, s.texts, func(arg int, text string) bool {
		return string(f.Args[arg].Bytes(row)) == text
	})
}
