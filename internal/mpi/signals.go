//go:build !nompi && (linux || darwin) && (amd64 || arm64)

package mpi

import (
	"syscall"
	"unsafe"

	"github.com/ebitengine/purego"
)

// ownSignals are those that Go's runtime or the program handles. MPICH takes SIGUSR1 as it
// starts, and network libraries take others. Their handlers would run on a goroutine's stack.
var ownSignals = []syscall.Signal{
	syscall.SIGHUP, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM, syscall.SIGUSR1, syscall.SIGUSR2, syscall.SIGPIPE,
	syscall.SIGSEGV, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGILL, syscall.SIGABRT, syscall.SIGURG, syscall.SIGPROF,
}

// saveHandlers returns a function that puts the present handlers of ownSignals back.
func saveHandlers() (restore func(), err error) {
	sigaction, err := purego.Dlsym(purego.RTLD_DEFAULT, "sigaction")
	if err != nil {
		return nil, err
	}
	saved := make([][32]uint64, len(ownSignals)) // room for any system's struct sigaction
	for i, signal := range ownSignals {
		purego.SyscallN(sigaction, uintptr(signal), 0, uintptr(unsafe.Pointer(&saved[i])))
	}
	return func() {
		for i, signal := range ownSignals {
			purego.SyscallN(sigaction, uintptr(signal), uintptr(unsafe.Pointer(&saved[i])), 0)
		}
	}, nil
}
