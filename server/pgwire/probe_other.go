//go:build !linux || portable

package pgwire

import "golang.org/x/sys/unix"

// hasUnsent cannot tell, so a slow client may find a socket buffer's worth of old reports before the newest.
func hasUnsent(int) bool { return false }

// hasHungUp sees the end of the stream only if no unread message stands before it.
func hasHungUp(fd int) bool {
	n, _, err := unix.Recvfrom(fd, make([]byte, 1), unix.MSG_PEEK|unix.MSG_DONTWAIT)
	return n == 0 && err == nil || err == unix.ECONNRESET
}
