package source

import "fmt"

// Refusal is why some work cannot run on a Host. Translation goes deep, so it panics with one, which Attempt recovers.
type Refusal struct{ error }

// Refused returns a Refusal. As in fmt.Errorf, %w wraps an error.
func Refused(format string, args ...any) Refusal { return Refusal{fmt.Errorf(format, args...)} }

// Attempt runs a translation, and returns the reason if it is refused.
func Attempt(translate func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case Refusal:
			err = r.error
		default:
			panic(r)
		}
	}()
	translate()
	return nil
}
