//go:build nompi || !(linux || darwin) || !(amd64 || arm64)

package mpi

import (
	"fmt"

	"github.com/stickbreak/stickbreak/internal/ranks"
)

// World is the ranks of a job. This build cannot have one.
type World struct{ ranks.Transport }

// Open refuses, because each process would fit the whole corpus and write the same files.
func Open(l Launch, _ func(error)) (*World, error) {
	return nil, fmt.Errorf("this is rank %d of a job, but the program was built without MPI: set STICKBREAK_MPI=none for a run on its own", l.Rank)
}

// Close does nothing.
func (*World) Close() error { return nil }

// Abort does nothing.
func (*World) Abort(int) {}
