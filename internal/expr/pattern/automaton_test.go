package pattern

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func randomPattern(r *rand.Rand, depth int) string {
	if atoms := strings.Fields(`a b A . [ab] [^a] \d \w \s ^ $ \y \Y \A \Z é \n ()`); depth == 0 {
		return atoms[r.IntN(len(atoms))]
	}
	forms := strings.Fields(`X1X2 X1X2 X1|X2 (?:X1)*X2 (?:X1)+ (X1)?X2 X2(?:X1){2,3} (?:X1)+?X2`)
	return strings.NewReplacer("X1", randomPattern(r, depth-1), "X2",
		randomPattern(r, r.IntN(depth))).Replace(forms[r.IntN(len(forms))])
}

func allMatches(re *Regexp, text string) string {
	all := fmt.Sprint(re.Match([]byte(text)))
	for match := range re.Matches([]byte(text), 0) {
		all += fmt.Sprint(match)
	}
	return all
}

func TestAutomatonAgreesWithPackageRegexp(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 1500 {
		source, flags := randomPattern(r, 1+r.IntN(3)), []string{"", "i", "n"}[r.IntN(3)]
		letters, length := []rune("aaabbA1 \né"), 10
		if i%300 == 0 { // too many states, and too many false starts
			source, letters, length = []string{"a[ab]{11}$", "a*c|b$"}[i/300%2], []rune("aaab"), 3000
		}
		quick, err := CompileRegexp(source, flags)
		if err != nil {
			t.Fatal(source, err)
		}
		plain, _ := CompileRegexp(source, flags)
		quick.uses = usesBeforeAutomaton
		for range 20 {
			text := make([]rune, r.IntN(length))
			for i := range text {
				text[i] = letters[r.IntN(len(letters))]
			}
			plain.uses = -1 << 30
			if got, want := allMatches(quick, string(text)), allMatches(plain, string(text)); got != want {
				t.Fatalf("%s with flags %q in %q: got %s, want %s", source, flags, string(text), got, want)
			}
		}
	}
}
