package password

import (
	"strings"
	"unicode/utf8"

	"github.com/xdg-go/stringprep"
	"golang.org/x/text/unicode/norm"
)

// mongolianSoftHyphen is mapped to nothing by RFC 3454, but is not in every library's table.
const mongolianSoftHyphen = '\u1806'

// prepare is SASLprep as libpq does it, which departs from RFC 4013: a zero-width space becomes a space, characters
// are checked before they are normalized, and a password that fails a check or comes out empty is used as it is.
func prepare(password string) string {
	mapped := strings.Map(func(r rune) rune {
		if stringprep.TableC1_2.Contains(r) {
			return ' '
		} else if _, dropped := stringprep.TableB1.Map(r); dropped || r == mongolianSoftHyphen {
			return -1
		}
		return r
	}, password)
	checks := stringprep.Profile{Prohibits: stringprep.SASLprep.Prohibits, CheckBiDi: true}
	if _, err := checks.Prepare(mapped); err != nil || mapped == "" || !utf8.ValidString(password) {
		return password
	}
	// Go's normalizer breaks a long run of combining marks with a joiner.
	return strings.ReplaceAll(norm.NFKC.String(mapped), norm.GraphemeJoiner, "")
}
