package expr

import (
	"bytes"

	"oagsrv/internal/expr/pattern"
)

func init() {
	for symbol, op := range map[string]likeOperator{"~~": {}, "!~~": {flip: 1}, "~~*": {folds: true}, "!~~*": {1, true}} {
		DefinePrepared(forTypes(symbol+"(T, text) bool", "text", "bpchar", "name"), op.prepare, Dense)
	}
	Define("like_escape(text, text) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return pattern.AppendLikeEscape(dst, f.Bytes(0), f.Bytes(1))
	}))
}

type likeOperator struct {
	flip  int64
	folds bool
}

func (op likeOperator) prepare(call *Call) (Kernel, error) {
	var like *pattern.Like
	var source, folded []byte
	varies := !isConst(call.Args[1])
	return func(f *Frame) error {
		out, texts, patterns := f.makeBools(), f.Args[0], f.Args[1]
		for i := range out {
			if like == nil || (varies && !bytes.Equal(source, patterns.Bytes(i))) {
				source = append(source[:0], patterns.Bytes(i)...)
				like = pattern.CompileLike(op.fold(&folded, source))
			}
			matches := like.Match(op.fold(&folded, texts.Bytes(i)))
			if like.Dangling && matches && !f.anyNull(i) {
				return pattern.ErrDanglingEscape
			}
			out[i] = bit(matches) ^ op.flip
		}
		return nil
	}, nil
}

func (op likeOperator) fold(buffer *[]byte, text []byte) []byte {
	if !op.folds {
		return text
	}
	*buffer = appendLower((*buffer)[:0], text)
	return *buffer
}

func appendLower(dst, text []byte) []byte { return appendShifted(dst, text, 'A') }

func appendUpper(dst, text []byte) []byte { return appendShifted(dst, text, 'a') }

// appendShifted changes the case of the 26 letters that start at first.
func appendShifted(dst, text []byte, first byte) []byte {
	start := len(dst)
	dst = append(dst, text...)
	for i, c := range dst[start:] {
		dst[start+i] = c ^ byte(bit(c-first < 26))<<5
	}
	return dst
}
