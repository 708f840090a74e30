// Package portable type-checks the server for systems that the tests do not run on.
//
// The SQL parser is C, so neither go build nor go vet works for another system without that system's C compiler and
// headers. This reads the Go files that each system would compile, and gives them to go/types. It does not look at C,
// at calls into C or at assembly, and it links and runs nothing.
package portable
