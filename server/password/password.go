// Package password makes and checks SCRAM-SHA-256 verifiers, which are all that the server keeps of a password.
// A verifier is spelled as PostgreSQL spells it:
//
//	SCRAM-SHA-256$iterations:salt$stored key:server key
package password

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"strconv"

	"github.com/xdg-go/scram"
)

const (
	iterations = 4096
	saltBytes  = 16
)

// Verifier returns what to store for a password. Text that is a verifier already, as psql's \password sends, is kept.
func Verifier(password string) (string, error) {
	if _, ok := Parse(password); ok {
		return password, nil
	}
	salt := make([]byte, saltBytes)
	rand.Read(salt)
	c, err := derive(password, scram.KeyFactors{Salt: string(salt), Iters: iterations})
	encode := base64.StdEncoding.EncodeToString
	return fmt.Sprintf("SCRAM-SHA-256$%d:%s$%s:%s", iterations, encode(salt), encode(c.StoredKey), encode(c.ServerKey)), err
}

func derive(password string, factors scram.KeyFactors) (scram.StoredCredentials, error) {
	client, err := scram.SHA256.NewClientUnprepped("", prepare(password), "")
	if err != nil {
		return scram.StoredCredentials{}, err
	}
	return client.GetStoredCredentialsWithError(factors)
}

var spelling = regexp.MustCompile(`^SCRAM-SHA-256\$([1-9]\d{0,6}):([^$]+)\$([^:]+):(.+)$`)

// Parse reads a verifier.
func Parse(verifier string) (c scram.StoredCredentials, ok bool) {
	m := spelling.FindStringSubmatch(verifier)
	if m == nil {
		return c, false
	}
	iters, err := strconv.Atoi(m[1])
	decode := func(text string) []byte {
		b, failure := base64.StdEncoding.DecodeString(text)
		err = errors.Join(err, failure)
		return b
	}
	c = scram.StoredCredentials{
		KeyFactors: scram.KeyFactors{Salt: string(decode(m[2])), Iters: iters},
		StoredKey:  decode(m[3]), ServerKey: decode(m[4]),
	}
	return c, err == nil && len(c.StoredKey) == sha256.Size && len(c.ServerKey) == sha256.Size
}

// Matches reports whether c was made from the password.
func Matches(c scram.StoredCredentials, password string) bool {
	got, err := derive(password, c.KeyFactors)
	return err == nil && hmac.Equal(got.StoredKey, c.StoredKey)
}

// Decoy returns credentials that no password matches. Their salt is steady for a user, so a failed login does not
// tell whether the role exists.
func Decoy(secret, user string) scram.StoredCredentials {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(user))
	key := make([]byte, sha256.Size)
	rand.Read(key)
	return scram.StoredCredentials{
		KeyFactors: scram.KeyFactors{Salt: string(mac.Sum(nil)[:saltBytes]), Iters: iterations},
		StoredKey:  key, ServerKey: key,
	}
}
