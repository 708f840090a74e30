// Package server tests the real binary as its operators and users meet it: access, reports, stopping work, sharing
// the machine, online views, and starting and stopping.
package server
