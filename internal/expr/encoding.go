package expr

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"oagsrv/internal/charset"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func init() {
	digest := func(signatures string, appendSum func(dst, data []byte) []byte) {
		Define(signatures, Bytes(func(f *Frame, dst []byte) ([]byte, error) {
			return appendSum(dst, f.Bytes(0)), nil
		}), Safe)
	}
	digest("md5(text) text; md5(bytea) text", func(dst, data []byte) []byte {
		sum := md5.Sum(data)
		return hex.AppendEncode(dst, sum[:])
	})
	digest("sha224(bytea) bytea", func(dst, data []byte) []byte {
		sum := sha256.Sum224(data)
		return append(dst, sum[:]...)
	})
	digest("sha256(bytea) bytea", func(dst, data []byte) []byte {
		sum := sha256.Sum256(data)
		return append(dst, sum[:]...)
	})
	digest("sha384(bytea) bytea", func(dst, data []byte) []byte {
		sum := sha512.Sum384(data)
		return append(dst, sum[:]...)
	})
	digest("sha512(bytea) bytea", func(dst, data []byte) []byte {
		sum := sha512.Sum512(data)
		return append(dst, sum[:]...)
	})
	Define("encode(bytea, text) text", Bytes(encodeBytes))
	Define("decode(text, text) bytea", Bytes(decodeBytes))
	specialized("convert_to(text, name) bytea; convert_from(bytea, name) text", convertEncoding, 0, 1)
	Define("chr(int4) text", Bytes(chr))
	Define("to_hex(int4) text; to_hex(int8) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		unusedBits := 64 - 8*f.Args[0].Type.OID.Info().Size
		return strconv.AppendUint(dst, uint64(f.Int(0))<<unusedBits>>unusedBits, 16), nil
	}), Safe)
	Define("gen_random_uuid() uuid", randomUUIDs, Volatile, Safe)
}

func convertEncoding(f *Frame) (Kernel, error) {
	encoding := charset.Named(f.Text(1))
	if encoding == nil {
		return nil, pgerr.Unsupported("the encoding %q", f.Text(1))
	}
	convert := encoding.Encode
	if f.Out.Type.OID == vector.Text {
		convert = encoding.Decode
	}
	return Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		converted, err := convert(f.Bytes(0))
		if err == nil && f.Out.Type.OID == vector.Text {
			err = value.CheckText(converted)
		}
		return append(dst, converted...), err
	}), nil
}

func randomUUIDs(f *Frame) error {
	const size = 16
	f.Out.Data = vector.Resize(f.Out.Data, size*f.Rows)
	_, err := rand.Read(f.Out.Data)
	for start := uint32(0); int(start) < len(f.Out.Data); start += size {
		id := f.Out.Data[start:]
		id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80 // version 4
		f.Out.Spans = append(f.Out.Spans, vector.Span{Start: start, End: start + size})
	}
	return err
}

func chr(f *Frame, dst []byte) ([]byte, error) {
	switch code := f.Int(0); {
	case code < 0:
		return nil, invalidParameter("character number must be positive")
	case code == 0:
		return nil, pgerr.New(pgerr.ProgramLimitExceeded, "null character not permitted")
	case !utf8.ValidRune(rune(code)):
		return nil, pgerr.New(pgerr.ProgramLimitExceeded, "requested character not valid for encoding: %d", code)
	default:
		return utf8.AppendRune(dst, rune(code)), nil
	}
}

func encodeBytes(f *Frame, dst []byte) ([]byte, error) {
	switch data := f.Bytes(0); strings.ToLower(f.Text(1)) {
	case "hex":
		return hex.AppendEncode(dst, data), nil
	case "base64":
		const lineBytes = 57
		for line := range slices.Chunk(data, lineBytes) {
			if dst = base64.StdEncoding.AppendEncode(dst, line); len(line) == lineBytes {
				dst = append(dst, '\n')
			}
		}
		return dst, nil
	case "escape":
		for _, c := range data {
			switch {
			case c == 0 || c >= utf8.RuneSelf:
				dst = fmt.Appendf(dst, `\%03o`, c)
			case c == '\\':
				dst = append(dst, c, c)
			default:
				dst = append(dst, c)
			}
		}
		return dst, nil
	}
	return nil, invalidParameter("unrecognized encoding: %q", f.Text(1))
}

func decodeBytes(f *Frame, dst []byte) (_ []byte, err error) {
	unspaced := []byte(strings.Join(strings.Fields(f.Text(0)), ""))
	switch strings.ToLower(f.Text(1)) {
	case "hex":
		dst, err = hex.AppendDecode(dst, unspaced)
	case "base64":
		dst, err = base64.StdEncoding.AppendDecode(dst, unspaced)
	case "escape":
		x, err := value.Parse(&f.Context, vector.Bytea.Type(), f.Text(0))
		return append(dst, x.Bytes...), err
	default:
		return nil, invalidParameter("unrecognized encoding: %q", f.Text(1))
	}
	if err != nil {
		return nil, invalidParameter("invalid %s data", f.Text(1))
	}
	return dst, nil
}
