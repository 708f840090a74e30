package password

import (
	"math/rand/v2"
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

// PostgreSQL's server prepares a password with the same code as libpq, so its verifier shows what libpq would prove.
func TestPasswordsArePreparedAsLibpqDoes(t *testing.T) {
	passwords := []string{
		"plain", "tab\there", "e\u0301", "I\u00adX", "\u2168", "a\u00a0b", "a\u200bb", "a\u1806b", "\u00ad", "\ufeff\u200d",
		"a\u0340", "\u0627\u0031", "\u0627\u0031\u0628", "\u05d0\u2122\u05d0", "\ufb1d", "\U0001f600\u2168", "\u2c7c",
		"\u00aa\u0007", "a" + strings.Repeat("\u0301", 40),
	}
	alphabet, random := []rune(strings.Join(passwords, "")), rand.New(rand.NewPCG(1, 2))
	alphabet = alphabet[:len(alphabet)-40]
	for range 60 {
		passwords = append(passwords, string([]rune{alphabet[random.IntN(len(alphabet))], 0xa0 + random.Int32N(0x3300)}))
	}
	conn := testkit.Connect(t, testkit.Postgres(t))
	testkit.Exec(t, conn, "BEGIN; CREATE ROLE prepared")
	for _, password := range passwords {
		testkit.Exec(t, conn, "ALTER ROLE prepared PASSWORD $$"+password+"$$")
		theirs, _ := Parse(testkit.Value[string](t, conn, "SELECT rolpassword FROM pg_authid WHERE rolname = 'prepared'"))
		if !Matches(theirs, password) || Matches(theirs, password+"x") {
			t.Errorf("%+q is prepared as %+q, unlike in PostgreSQL", password, prepare(password))
		}
	}
}
