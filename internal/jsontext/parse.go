package jsontext

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"oagsrv/internal/pgerr"
)

const (
	maxDepth = 10_000
	// The most digits of a numeric, before and after the point.
	maxWholeDigits = 131072
	maxDecimals    = 16383
	// maxBytes bounds a jsonb, which exponents can make far longer than its input.
	maxBytes = 256 << 20
)

var (
	errTooDeep = pgerr.New(pgerr.StatementTooComplex, "stack depth limit exceeded").
			WithDetail("JSON may be nested at most %d deep.", maxDepth)
	errTooLong = pgerr.New(pgerr.ProgramLimitExceeded, "total size of jsonb elements exceeds the maximum of %d bytes",
		maxBytes)
	errOverflow = pgerr.New(pgerr.NumericValueOutOfRange, "value overflows numeric format")
)

func invalid(detail string, args ...any) error {
	return pgerr.New(pgerr.InvalidTextRepresentation, "invalid input syntax for type json").WithDetail(detail, args...)
}

// Parser checks and normalizes JSON in one pass. The zero value is ready to use, and keeps its buffers between texts.
type Parser struct {
	text      []byte
	at        int
	normalize bool
	// out is the jsonb so far. When the text is only being checked, it is left empty.
	out []byte
	// members is a stack of those of the objects that are open.
	members []member
	scratch []byte
}

// member is a key and its value, which lie from start to end in the output.
type member struct {
	name       []byte
	start, end int
	// lead has the name's length and then its first bytes, which settle most comparisons.
	lead uint64
}

func newMember(name []byte, start, end int) member {
	var first [8]byte
	copy(first[:], name)
	return member{name, start, end, uint64(len(name))<<32 | binary.BigEndian.Uint64(first[:])>>32}
}

// Check reports whether UTF-8 text is valid json.
func (p *Parser) Check(text []byte) error {
	_, err := p.parse(nil, text, false)
	return err
}

// Normalize appends UTF-8 text as a jsonb.
func (p *Parser) Normalize(dst, text []byte) ([]byte, error) { return p.parse(dst, text, true) }

func (p *Parser) parse(dst, text []byte, normalize bool) ([]byte, error) {
	p.text, p.at, p.normalize, p.out, p.members = text, 0, normalize, dst, p.members[:0]
	err := p.value(0)
	if p.at = skipSpace(text, p.at); err == nil && p.at < len(text) {
		err = p.expected("end of input")
	}
	return p.out, err
}

// peek returns the first byte of the next token, or 0 at the end.
func (p *Parser) peek() byte {
	if p.at = skipSpace(p.text, p.at); p.at == len(p.text) {
		return 0
	}
	return p.text[p.at]
}

func (p *Parser) write(text ...byte) {
	if p.normalize {
		p.out = append(p.out, text...)
	}
}

func isWordByte(c byte) bool { return c-'0' < 10 || (c|0x20)-'a' < 26 || c == '_' || c >= 0x80 }

func (p *Parser) wordEnd(at int) int {
	for at < len(p.text) && isWordByte(p.text[at]) {
		at++
	}
	return at
}

func (p *Parser) expected(what string) error {
	if p.peek() == 0 {
		return invalid("The input string ended unexpectedly.")
	}
	return invalid(`Expected %s, but found "%s".`, what, p.text[p.at:max(p.wordEnd(p.at), p.at+1)])
}

func (p *Parser) value(depth int) error {
	switch c := p.peek(); {
	case depth > maxDepth:
		return errTooDeep
	case c == '{':
		return p.object(depth)
	case c == '[':
		return p.children(']', func() error { return p.value(depth + 1) })
	case c == '"':
		_, err := p.quoted()
		return err
	case c == '-' || c-'0' < 10:
		return p.number()
	}
	switch word := p.text[p.at:p.wordEnd(p.at)]; string(word) {
	case "true", "false", "null":
		p.at += len(word)
		p.write(word...)
		return nil
	case "":
		return p.expected("JSON value")
	default:
		return invalid(`Token "%s" is invalid.`, word)
	}
}

// children reads from an opening bracket to the closing one.
func (p *Parser) children(closing byte, child func() error) error {
	p.write(p.text[p.at])
	p.at++
	for more := p.peek() != closing; more; {
		if err := child(); err != nil {
			return err
		}
		if more = p.peek() == ','; more {
			p.at++
			p.write(',', ' ')
		} else if p.peek() != closing {
			return p.expected(`"," or "` + string(closing) + `"`)
		}
	}
	p.at++
	p.write(closing)
	return nil
}

func (p *Parser) object(depth int) error {
	first := len(p.members)
	err := p.children('}', func() error {
		if p.peek() != '"' {
			return p.expected("string")
		}
		start := len(p.out)
		name, err := p.quoted()
		if err != nil {
			return err
		}
		if p.peek() != ':' {
			return p.expected(`":"`)
		}
		p.at++
		p.write(':', ' ')
		if err = p.value(depth + 1); p.normalize {
			p.members = append(p.members, newMember(name, start, len(p.out)))
		}
		return err
	})
	if err == nil {
		p.sort(p.members[first:])
	}
	p.members = p.members[:first]
	return err
}

func compareMembers(a, b member) int {
	if a.lead != b.lead {
		return cmp.Compare(a.lead, b.lead)
	}
	return bytes.Compare(a.name, b.name)
}

// sort rewrites the object that ends the output with shorter keys first, keeping the last of any that are equal.
func (p *Parser) sort(members []member) {
	inOrder := true
	for i := 1; i < len(members) && inOrder; i++ {
		inOrder = compareMembers(members[i-1], members[i]) < 0
	}
	if inOrder {
		return
	}
	start := members[0].start
	p.scratch, p.out = append(p.scratch[:0], p.out[start:]...), p.out[:start]
	slices.SortFunc(members, func(a, b member) int {
		if order := compareMembers(a, b); order != 0 {
			return order
		}
		return a.start - b.start
	})
	for i, m := range members {
		switch text := p.scratch[m.start-start : m.end-start]; {
		case i == len(members)-1:
			p.out = append(append(p.out, text...), '}')
		case compareMembers(m, members[i+1]) != 0:
			p.out = append(append(p.out, text...), ',', ' ')
		}
	}
}

// quoted reads a string, and returns its content if it is normalizing.
func (p *Parser) quoted() (content []byte, err error) {
	text, start, escaped := p.text, p.at, false
	at := start + 1
	for ; at < len(text) && text[at] != '"'; at++ {
		switch c := text[at]; {
		case c < ' ':
			return nil, invalid("Character with value 0x%02x must be escaped.", c)
		case c != '\\' || at+1 == len(text):
		case text[at+1] == 'u' && codeUnit(text[at:]) < 0:
			return nil, invalid(`"\u" must be followed by four hexadecimal digits.`)
		case text[at+1] != 'u' && strings.IndexByte(escapeLetters, text[at+1]) < 0:
			return nil, invalid(`Escape sequence "\%c" is invalid.`, bytes.Runes(text[at+1:])[0])
		default:
			at, escaped = at+1, true
		}
	}
	if at == len(text) {
		return nil, invalid("The input string ended unexpectedly.")
	}
	if p.at = at + 1; !escaped || !p.normalize {
		p.write(text[start:p.at]...)
		return text[start+1 : at], nil
	}
	content, err = Value(text[start:p.at]).AppendText(nil)
	p.out = AppendQuoted(p.out, content)
	return content, err
}

func (p *Parser) take(a, b byte) bool {
	if p.at == len(p.text) || p.text[p.at] != a && p.text[p.at] != b {
		return false
	}
	p.at++
	return true
}

func (p *Parser) digits() []byte {
	start := p.at
	for p.at < len(p.text) && p.text[p.at]-'0' < 10 {
		p.at++
	}
	return p.text[start:p.at]
}

func (p *Parser) number() error {
	start := p.at
	negative := p.take('-', '-')
	whole := p.digits()
	valid := len(whole) == 1 || len(whole) > 1 && whole[0] != '0'
	var fraction, exponent []byte
	if p.take('.', '.') {
		fraction = p.digits()
		valid = valid && len(fraction) > 0
	}
	if p.take('e', 'E') {
		from := p.at
		p.take('+', '-')
		valid = len(p.digits()) > 0 && valid
		exponent = p.text[from:p.at]
	}
	switch end := p.wordEnd(p.at); {
	case !valid || end > p.at:
		return invalid(`Token "%s" is invalid.`, p.text[start:end])
	case !p.normalize:
		return nil
	case exponent == nil && (!negative || whole[0] != '0') && end-start <= maxDecimals:
		p.write(p.text[start:end]...)
		return nil
	}
	return p.writeNumber(negative, string(whole)+string(fraction), len(fraction), string(exponent))
}

// writeNumber writes a number as a numeric prints: 1.50e1 is 15.0, and -0 is 0.
func (p *Parser) writeNumber(negative bool, digits string, decimals int, exponent string) error {
	shift, err := strconv.ParseInt(cmp.Or(exponent, "0"), 10, 31)
	digits, decimals = strings.TrimLeft(digits, "0"), decimals-int(shift)
	if digits == "" {
		negative, decimals = false, max(decimals, 0)
	}
	switch {
	case err != nil || decimals > maxDecimals || len(digits)-decimals > maxWholeDigits:
		return errOverflow
	case len(p.out) > maxBytes:
		return errTooLong
	case negative:
		p.write('-')
	}
	digits, decimals = digits+strings.Repeat("0", max(-decimals, 0)), max(decimals, 0)
	digits = strings.Repeat("0", max(decimals+1-len(digits), 0)) + digits
	if p.out = append(p.out, digits[:len(digits)-decimals]...); decimals > 0 {
		p.out = append(append(p.out, '.'), digits[len(digits)-decimals:]...)
	}
	return nil
}
