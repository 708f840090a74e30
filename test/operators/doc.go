// Package operators tests grouping, sorting and windows in the real server: against PostgreSQL, on enough rows to
// fill many batches, with ample memory and with so little that they spill.
package operators
