// Package cluster tests tables on ClickHouse, with the real server in front of three real shards.
package cluster
