//go:build !nompi && (amd64 || arm64)

package mpi

import "time"

// drainStderr does not look into the pipe, as it does on Linux. It only gives the launcher time to read.
func drainStderr(limit time.Duration) { time.Sleep(min(limit, time.Second)) }
