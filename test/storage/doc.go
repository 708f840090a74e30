// Package storage tests what the real server keeps on disk: through kills, damage, backups and releases.
package storage
