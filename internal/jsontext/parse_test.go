package jsontext

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"unicode/utf8"
)

// Package expr compares the functions with PostgreSQL's. This looks for input that would trip the unchecked readers.
func FuzzParse(f *testing.F) {
	for _, text := range []string{``, ` {"b" : [1e2, "\\\"", {}], "a":null , "b":-0.0 } `, `"\ud83d\ude00\u0000"`, `[1,]`, `"\`} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var p Parser
		if !utf8.Valid(text) {
			return
		}
		if err := p.Check(text); (err == nil) != json.Valid(text) {
			t.Fatalf("%q: %v", text, err)
		} else if err != nil {
			return
		}
		if stripped, err := Of(text).AppendWithoutNulls(nil, false); err == nil && !json.Valid(stripped) {
			t.Fatalf("%q is stripped to %q", text, stripped)
		}
		normal, err := p.Normalize(nil, text)
		if err != nil {
			return
		}
		if again, _ := p.Normalize(nil, normal); !bytes.Equal(again, normal) || !Value(normal).Contains(again) {
			t.Fatalf("%q becomes %q and then %q", text, normal, again)
		}
	})
}

func TestDeepNestingIsRefused(t *testing.T) {
	if err := new(Parser).Check([]byte(strings.Repeat(`[{"a":`, 1_000_000))); !errors.Is(err, errTooDeep) {
		t.Errorf("got %v", err)
	}
}
