package expr

import (
	"bytes"
	"encoding/binary"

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
	const eachByte, highBits = 0x0101010101010101, 0x8080808080808080
	rest := dst[start:]
	for ; len(rest) >= 8; rest = rest[8:] {
		// Each sum carries into a byte's high bit if the byte is at least the first letter, or is past the last.
		word := binary.LittleEndian.Uint64(rest)
		low := word &^ highBits
		letters := (low + uint64(0x80-first)*eachByte) &^ (low + uint64(0x80-first-26)*eachByte) &^ word & highBits
		binary.LittleEndian.PutUint64(rest, word^letters>>2)
	}
	for i, c := range rest {
		rest[i] = c ^ byte(bit(c-first < 26))<<5
	}
	return dst
}
