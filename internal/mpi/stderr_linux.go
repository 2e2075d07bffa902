//go:build !nompi && (amd64 || arm64)

package mpi

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// drainStderr returns once standard error, if it is a pipe, has been read, or else after limit.
func drainStderr(limit time.Duration) {
	if info, err := os.Stderr.Stat(); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		return
	}
	for began := time.Now(); time.Since(began) < limit; time.Sleep(nap) {
		if unread, err := unix.IoctlGetUint32(unix.Stderr, unix.TIOCINQ); err != nil || unread == 0 {
			return
		}
	}
}
