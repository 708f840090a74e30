// Package online tests what reports promise, and each sampling design, through the real server. How often intervals
// hold is package coverage's business.
package online
