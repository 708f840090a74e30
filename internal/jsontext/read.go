// Package jsontext reads and edits JSON as text, with no tree between.
//
// A json value is its text as it was written. A jsonb value is text too, in the one form that PostgreSQL prints it:
//
//	{"b":1e2, "aa":"\u0041", "b":[ 1.0 ]}   is held as   {"b": [1.0], "aa": "A"}
//
// So one reader serves both types, every part of a jsonb is itself a jsonb, and output is a copy. Only a Parser
// checks its input. Everything else takes valid JSON, or the empty text that a NULL row holds, which reads as null.
package jsontext

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math/bits"
	"strconv"
	"strings"
)

// Value is one JSON value with no space around it. Look-ups give nil for what is missing.
type Value []byte

// Of returns the value in a valid text.
func Of(text []byte) Value {
	for len(text) > 0 && isSpace(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text[skipSpace(text, 0):]
}

// Kind is the type of a value. Kinds are numbered in the order in which jsonb sorts.
type Kind uint8

// The kinds.
const (
	Null Kind = iota
	String
	Number
	Boolean
	Array
	Object
)

func (k Kind) String() string {
	return [...]string{"null", "string", "number", "boolean", "array", "object"}[k]
}

// IsScalar reports whether k is neither an array nor an object.
func (k Kind) IsScalar() bool { return k < Array }

// Kind returns the type of v.
func (v Value) Kind() Kind {
	if len(v) == 0 {
		return Null
	}
	switch v[0] {
	case 'n':
		return Null
	case '"':
		return String
	case 't', 'f':
		return Boolean
	case '[':
		return Array
	case '{':
		return Object
	default:
		return Number
	}
}

// Children yields the members of an object, with their keys in quotes, or the elements of an array, with nil keys.
func (v Value) Children() iter.Seq2[Value, Value] {
	return func(yield func(key, child Value) bool) {
		if v.Kind().IsScalar() {
			return
		}
		for at := skipSpace(v, 1); at < len(v)-1; {
			var key Value
			if v[0] == '{' {
				end, _ := stringEnd(v, at)
				key, at = v[at:end], pastSeparator(v, end)
			}
			end := valueEnd(v, at)
			if !yield(key, v[at:end]) {
				return
			}
			at = pastSeparator(v, end)
		}
	}
}

// Len counts the children of v.
func (v Value) Len() (count int) {
	for range v.Children() {
		count++
	}
	return count
}

// Field returns the last member of an object that has a name. Where keys are known to be unique, it stops at the first.
func (v Value) Field(name []byte, unique bool) (found Value) {
	if v.Kind() != Object {
		return nil
	}
	for at := skipSpace(v, 1); at < len(v)-1; {
		keyEnd, escaped := stringEnd(v, at)
		start := pastSeparator(v, keyEnd)
		end := valueEnd(v, start)
		if escaped && v[at:keyEnd].Is(name) || !escaped && string(v[at+1:keyEnd-1]) == string(name) {
			if found = v[start:end]; unique {
				break
			}
		}
		at = pastSeparator(v, end)
	}
	return found
}

// Element returns an element of an array, counted from 0, or from the end if index is negative.
func (v Value) Element(index int) Value {
	if v.Kind() != Array {
		return nil
	}
	if index < 0 {
		index += v.Len()
	}
	for _, element := range v.Children() {
		if index--; index == -1 {
			return element
		}
	}
	return nil
}

// Step follows one step of a path, which is a key to an object and a position to an array.
func (v Value) Step(step []byte, unique bool) Value {
	if v.Kind() != Array {
		return v.Field(step, unique)
	}
	if index, ok := position(step); ok {
		return v.Element(index)
	}
	return nil
}

func position(step []byte) (int, bool) {
	index, err := strconv.ParseInt(strings.TrimLeft(string(step), " \t\n\v\f\r"), 10, 32)
	return int(index), err == nil
}

// Is reports whether v is a string with this content.
func (v Value) Is(text []byte) bool {
	if v.Kind() != String || len(v)-2 < len(text) {
		return false
	}
	var buffer [64]byte
	content, err := v.AppendText(buffer[:0])
	return err == nil && bytes.Equal(content, text)
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

func skipSpace(text []byte, at int) int {
	for at < len(text) && isSpace(text[at]) {
		at++
	}
	return at
}

// pastSeparator skips the colon, comma or bracket that follows a key or a child, and the space around it.
func pastSeparator(text []byte, at int) int {
	for text[at] <= ' ' {
		at++
	}
	for at++; at < len(text) && text[at] <= ' '; {
		at++
	}
	return at
}

const eachByte = 0x0101010101010101

// zeroBytes sets the high bit of a word's lowest zero byte, and perhaps of others above it.
func zeroBytes(word uint64) uint64 { return (word - eachByte) &^ word & (0x80 * eachByte) }

// stringEnd returns the offset after the string that starts at an offset, and whether it has a backslash.
func stringEnd(text []byte, at int) (end int, escaped bool) {
	for at++; ; at++ {
		for at+8 <= len(text) {
			word := binary.LittleEndian.Uint64(text[at:])
			if found := zeroBytes(word^'"'*eachByte) | zeroBytes(word^'\\'*eachByte); found != 0 {
				at += bits.TrailingZeros64(found) / 8
				break
			}
			at += 8
		}
		switch text[at] {
		case '"':
			return at + 1, escaped
		case '\\':
			at, escaped = at+1, true
		}
	}
}

// valueEnd returns the offset after the child that starts at an offset.
func valueEnd(text []byte, at int) int {
	switch text[at] {
	case '"':
		end, _ := stringEnd(text, at)
		return end
	case '[', '{':
		return containerEnd(text, at)
	}
	for c := text[at]; c > ' ' && c != ',' && c != ']' && c != '}'; c = text[at] {
		at++
	}
	return at
}

func containerEnd(text []byte, at int) int {
	for depth := 0; ; at++ {
		switch text[at] {
		case '"':
			at, _ = stringEnd(text, at)
			at--
		case '[', '{':
			depth++
		case ']', '}':
			if depth--; depth == 0 {
				return at + 1
			}
		}
	}
}
