// Package joins tests each join method through SQL, on the real server.
package joins
