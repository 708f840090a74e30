package pgwire

import (
	"encoding/binary"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/server/session"
)

// A connection's first message begins with a code: a version, with the major number in its high half, or a request.
const (
	cancelCode = 1234<<16 | 5678
	tlsCode    = 1234<<16 | 5679
	gssCode    = 1234<<16 | 5680
)

// readFirst reads a message that has no type byte, and no more than it: what follows may be a TLS handshake.
func readFirst(r io.Reader) (code uint32, body []byte, err error) {
	var length uint32
	if err := binary.Read(r, binary.BigEndian, &length); err != nil {
		return 0, nil, err
	}
	const lengthBytes, codeBytes = 4, 4
	if length < lengthBytes+codeBytes || length-lengthBytes > MaxLoginMessage {
		return 0, nil, pgerr.New(pgerr.ProtocolViolation, "invalid length of startup packet")
	}
	body = make([]byte, length-lengthBytes)
	_, err = io.ReadFull(r, body)
	return binary.BigEndian.Uint32(body), body, err
}

// startup is what a client asks for as it connects.
type startup struct {
	session.Login
	// negotiation is set if the client asked for a version or for extensions that we lack.
	negotiation *pgproto3.NegotiateProtocolVersion
}

func parseStartup(asked uint32, body []byte) (*startup, error) {
	if asked>>16 != pgproto3.ProtocolVersion30>>16 {
		return nil, pgerr.New(pgerr.FeatureNotSupported,
			"unsupported frontend protocol %d.%d: server supports 3.0 to 3.2", asked>>16, uint16(asked))
	}
	// Version 3.2 differs from 3.0 only in its longer key for cancelling. There never was a 3.1.
	s, version := &startup{Login: session.Login{SecretBytes: 4}}, uint32(pgproto3.ProtocolVersion30)
	if asked >= pgproto3.ProtocolVersion32 {
		s.SecretBytes, version = 32, pgproto3.ProtocolVersion32
	}
	var message pgproto3.StartupMessage
	binary.BigEndian.PutUint32(body, version)
	if err := message.Decode(body); err != nil {
		return nil, violation(err)
	}
	extensions, err := s.take(message.Parameters)
	if asked != version || len(extensions) > 0 {
		s.negotiation = &pgproto3.NegotiateProtocolVersion{NewestMinorProtocol: version, UnrecognizedOptions: extensions}
	}
	return s, err
}

// take fills in the login, and returns the names of protocol extensions, of which we know none.
func (s *startup) take(parameters map[string]string) (extensions []string, err error) {
	if s.User, s.Database = parameters["user"], parameters["database"]; s.User == "" {
		return nil, pgerr.New(pgerr.InvalidAuthorizationSpecification, "no user name in the startup message")
	}
	if s.Settings, err = parseOptions(parameters["options"]); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		switch text := parameters[name]; {
		case name == "user" || name == "database" || name == "options":
		case name == "replication":
			if on, ok := option.ParseBool(text); on || text == "database" {
				return nil, pgerr.Unsupported("replication")
			} else if !ok {
				return nil, pgerr.New(pgerr.InvalidParameterValue, `invalid value for parameter "replication": %q`, text)
			}
		case strings.HasPrefix(name, "_pq_."):
			extensions = append(extensions, name)
		default:
			s.Settings = append(s.Settings, session.Setting{Name: name, Value: text})
		}
	}
	return extensions, nil
}

// parseOptions reads "-c name=value" and "--name=value" arguments.
func parseOptions(options string) ([]session.Setting, error) {
	var settings []session.Setting
	for words := splitOptions(options); len(words) > 0; words = words[1:] {
		word := words[0]
		if word == "-c" && len(words) > 1 {
			words = words[1:]
			word += words[0]
		}
		name, text, ok := strings.Cut(word[min(2, len(word)):], "=")
		if !ok || !strings.HasPrefix(word, "-c") && !strings.HasPrefix(word, "--") {
			return nil, pgerr.New(pgerr.SyntaxError, "invalid connection option %q", word).WithHint("Write -c name=value.")
		}
		settings = append(settings, session.Setting{Name: strings.ReplaceAll(name, "-", "_"), Value: text})
	}
	return settings, nil
}

// splitOptions splits at spaces, except after a backslash.
func splitOptions(options string) []string {
	var split strings.Builder
	for i := 0; i < len(options); i++ {
		switch c := options[i]; {
		case c == '\\' && i+1 < len(options):
			i++
			split.WriteByte(options[i])
		case c == ' ' || c == '\t' || c == '\n':
			split.WriteByte(0)
		default:
			split.WriteByte(c)
		}
	}
	return strings.FieldsFunc(split.String(), func(r rune) bool { return r == 0 })
}
