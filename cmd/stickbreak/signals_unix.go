//go:build unix

package main

import (
	"os"
	"syscall"
)

// stopSignals has SIGUSR1, which schedulers send ahead of a job's time limit.
var stopSignals = []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGUSR1}
