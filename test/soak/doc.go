// Package soak holds the short form of the soak. Under go test -race, the server is built with the race detector too.
package soak
