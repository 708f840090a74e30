package jsontext

import "bytes"

// Contains is jsonb's @>. Only at the top does an array contain a bare scalar.
func (v Value) Contains(part Value) bool {
	if v.Kind() == Array && part.Kind().IsScalar() {
		return v.hasElement(part)
	}
	return v.contains(part)
}

func (v Value) contains(part Value) bool {
	switch kind := v.Kind(); {
	case kind != part.Kind():
		return false
	case kind == Number:
		return bytes.Equal(withoutTrailingZeros(v), withoutTrailingZeros(part))
	case kind.IsScalar():
		return bytes.Equal(v, part)
	}
	var buffer [64]byte
	for key, wanted := range part.Children() {
		if key == nil {
			if !v.hasElement(wanted) {
				return false
			}
			continue
		}
		name, _ := key.AppendText(buffer[:0])
		if found := v.Field(name, true); found == nil || !found.contains(wanted) {
			return false
		}
	}
	return true
}

func (v Value) hasElement(part Value) bool {
	for _, element := range v.Children() {
		if element.contains(part) {
			return true
		}
	}
	return false
}

func withoutTrailingZeros(number []byte) []byte {
	if bytes.IndexByte(number, '.') < 0 {
		return number
	}
	return bytes.TrimSuffix(bytes.TrimRight(number, "0"), []byte("."))
}

// Has is jsonb's ?: whether name is a key of an object, a string in an array, or the string itself.
func (v Value) Has(name []byte) bool {
	if v.Kind() == Object {
		return v.Field(name, true) != nil
	}
	for _, element := range v.Children() {
		if element.Is(name) {
			return true
		}
	}
	return v.Is(name)
}
