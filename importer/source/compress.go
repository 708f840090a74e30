package source

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

// The names of the compressions, as they start a summary.
const gzipped, zstdPacked, bzipped, xzPacked = "gzip, ", "zstd, ", "bzip2, ", "xz, "

// bzip2Start is followed by the mark of a block, or of the end.
var bzip2Start = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)

// decompress returns what a compressed stream holds, and any other as it is.
func decompress(raw *bufio.Reader) (plain *bufio.Reader, name string, err error) {
	var r io.Reader
	peeked, _ := raw.Peek(16)
	switch start := string(peeked); {
	case strings.HasPrefix(start, "\x1f\x8b"):
		members := &gzipMembers{raw: raw}
		r, name, err = members, gzipped, members.begin()
	case strings.HasPrefix(start, "\x28\xb5\x2f\xfd"), len(start) > 8 && start[0]>>4 == 5 && start[1:4] == "\x2a\x4d\x18":
		// The second is a skippable frame. With one thread the decoder starts no goroutine, and so needs no closing.
		const longestWindow = 1 << 31 // that of zstd --long=31
		r, err = zstd.NewReader(raw, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(longestWindow))
		name = zstdPacked
	case bzip2Start.MatchString(start):
		r, name = bzip2.NewReader(raw), bzipped
	case strings.HasPrefix(start, "\xfd7zXZ"):
		r, err = xz.NewReader(raw)
		name = xzPacked
	default:
		return raw, "", nil
	}
	if err != nil {
		return nil, "", fmt.Errorf("the compressed data is damaged: %w", err)
	}
	return bufio.NewReaderSize(damageReporter{r}, raw.Size()), name, nil
}

// gzipMembers reads one member after another, and ignores the zeros that tapes and some programs pad them with.
type gzipMembers struct {
	raw    *bufio.Reader
	member gzip.Reader
}

func (g *gzipMembers) begin() error {
	err := g.member.Reset(g.raw)
	g.member.Multistream(false)
	return err
}

func (g *gzipMembers) Read(p []byte) (int, error) {
	n, err := g.member.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	for {
		if c, err := g.raw.ReadByte(); err != nil {
			return n, err
		} else if c != 0 {
			_ = g.raw.UnreadByte() // it has just been read
			return n, g.begin()
		}
	}
}

type damageReporter struct{ io.Reader }

func (d damageReporter) Read(p []byte) (int, error) {
	n, err := d.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the compressed data is damaged or cut short: %w", err)
	}
	return n, err
}
