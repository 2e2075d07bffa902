//go:build !nompi && (linux || darwin) && (amd64 || arm64)

package mpi

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"
)

// World is the ranks of a job, as a ranks.Transport. It uses only MPI's non-blocking calls,
// so that a rank which waits gives way to other processes, and to its own pulse.
type World struct {
	*library
	Launch
	operations
	staging
	links []link
	// lost is called, and does not return, when another rank has died.
	lost func(error)
	// closing asks the thread that started MPI to end it, and closed says that it has.
	closing, closed chan struct{}
}

// threadSerialized lets any thread call MPI, one at a time. Goroutines move between threads.
const threadSerialized = 2

// The tags of messages.
const dataTag, pulseTag = 0, 1

// Open starts MPI, which a process can do once. If another rank dies, it calls report on some
// goroutine and ends the job.
func Open(l Launch, report func(error)) (*World, error) {
	restore, err := saveHandlers()
	if err != nil {
		return nil, err
	}
	defer restore()
	lib, err := load(l)
	if err != nil {
		return nil, err
	}
	w := &World{library: lib, Launch: l, closing: make(chan struct{}), closed: make(chan struct{})}
	w.lost = func(err error) {
		report(err)
		w.Abort(1)
	}
	started := make(chan error)
	go func() {
		runtime.LockOSThread()
		err := w.start()
		if started <- err; err == nil {
			w.beat(w.closing)
			time.Sleep(hush)
			_ = call(w.finalize) // the results are written, and nothing can be done about it
			close(w.closed)
		}
	}()
	return w, <-started
}

func (w *World) start() (err error) {
	defer w.pins.Unpin()
	var provided, rank, size int32
	if err := call(w.initThread, 0, 0, threadSerialized, pin(&w.operations, &provided)); err != nil {
		return err
	}
	switch err := cmp.Or(call(w.commRank, w.world, pin(&w.operations, &rank)), call(w.commSize, w.world, pin(&w.operations, &size))); {
	case err != nil:
		return err
	case provided < threadSerialized:
		return fmt.Errorf("%s was built without support for threads", w.path)
	case w.Launch.Size == unknownSize && int(rank) != w.Launch.Rank:
		return fmt.Errorf("the launcher says that this is rank %d, but %s (%s) sees rank %d of %d: use the launcher that belongs to that library, or name another in STICKBREAK_MPI",
			w.Launch.Rank, w.path, w.library.family, rank, size)
	case w.Launch.Size != unknownSize && int(size) != w.Launch.Size:
		return fmt.Errorf("the launcher has started %d processes, but %s (%s) sees %d: use the launcher that belongs to that library, or name another in STICKBREAK_MPI",
			w.Launch.Size, w.path, w.library.family, size)
	}
	w.Launch.Rank, w.Launch.Size = int(rank), int(size)
	w.links = make([]link, w.Size())
	w.staging, err = newStaging(w.Size())
	return err
}

// Over UCX, MPI_Finalize waits for an answer from each rank, and then answers no more (github.com/pmodels/mpich/pull/6596).
// So a rank that has answered from some earlier call would wait for ever. All leave MPI alone for hush before any begins.
const hush = 30 * time.Millisecond

// Close ends MPI. Every rank calls it. In case hush was too short, it waits no longer than for a silent rank.
func (w *World) Close() error {
	close(w.closing)
	select {
	case <-w.closed:
		return nil
	case <-time.After(w.patience):
		return fmt.Errorf("the work has ended, but MPI has not shut down after %v, so rank %d ends without it", w.patience, w.Rank())
	}
}

// grace is how long Abort waits for the launcher, and then for MPI. Either may be stuck.
const grace = 5 * time.Second

// Abort ends this process, and has the launcher end the others. MPICH's launcher takes an abort
// ahead of the output that it has yet to read, and drops that output, which says why the job ends.
func (w *World) Abort(status int) {
	drainStderr(grace)
	time.AfterFunc(grace, func() { os.Exit(status) })
	_ = call(w.abort, w.world, uintptr(status))
	os.Exit(status)
}

// Rank implements ranks.Transport.
func (w *World) Rank() int { return w.Launch.Rank }

// Size implements ranks.Transport.
func (w *World) Size() int { return w.Launch.Size }

// A rank polls for so long before it starts to nap. Data moves only while MPI is being called,
// so only a meeting naps.
const (
	alert = 20 * time.Millisecond
	nap   = time.Millisecond
)

// wait returns once the operations that have begun have ended.
func (w *World) wait(mayNap bool) error {
	for began := time.Now(); ; {
		if ended, err := w.ended(w.library); ended || err != nil {
			return err
		}
		if mayNap && time.Since(began) > alert {
			time.Sleep(nap)
		} else {
			purego.SyscallN(w.yield)
		}
	}
}

// Gather implements ranks.Transport.
func (w *World) Gather(all, mine []byte) error {
	for done := 0; done < len(mine); {
		n := copy(w.outgoing[:len(w.incoming)/w.Size()], mine[done:])
		if err := w.begin(w.iallgather, address(w.outgoing), uintptr(n), w.bytes, address(w.incoming), uintptr(n), w.bytes, w.world); err != nil {
			return err
		}
		if err := w.wait(true); err != nil {
			return err
		}
		for r := range w.Size() {
			copy(all[r*len(mine)+done:], w.incoming[r*n:][:n])
		}
		done += n
	}
	return nil
}

// A sum has at most sumValues, which bounds the space that MPI takes for it, and fits the staging.
const sumValues = 1 << 18

// Sum32 implements ranks.Transport.
func (w *World) Sum32(values []float32) error { return sum(w, values, w.floats) }

// Sum64 implements ranks.Transport.
func (w *World) Sum64(values []float64) error { return sum(w, values, w.doubles) }

func sum[T float32 | float64](w *World, values []T, kind uintptr) error {
	staged := unsafe.Slice((*T)(unsafe.Pointer(&w.incoming[0])), sumValues)
	for part := range slices.Chunk(values, sumValues) {
		copy(staged, part)
		if err := w.begin(w.iallreduce, w.inPlace, address(w.incoming), uintptr(len(part)), kind, w.sum, w.world); err != nil {
			return err
		}
		if err := w.wait(false); err != nil {
			return err
		}
		copy(part, staged)
	}
	return nil
}
