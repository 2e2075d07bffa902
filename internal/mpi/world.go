//go:build !nompi && (linux || darwin) && (amd64 || arm64)

package mpi

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"
	"unsafe"
)

// World is the ranks of a job, as a ranks.Transport. It uses only MPI's non-blocking calls,
// so that a rank which waits gives way to others, and does not wait for ever.
type World struct {
	*library
	Launch
	// pins holds the memory that MPI has been given, until requests have ended.
	pins     runtime.Pinner
	requests []*uintptr
	// closing asks the thread that started MPI to end it, and closed says that it has.
	closing, closed chan struct{}
}

// threadSerialized lets any thread call MPI, one at a time. Goroutines move between threads.
const threadSerialized = 2

// Open starts MPI. A process can do that once.
func Open(l Launch) (*World, error) {
	lib, err := load(l)
	if err != nil {
		return nil, err
	}
	w := &World{library: lib, Launch: l, closing: make(chan struct{}), closed: make(chan struct{})}
	started := make(chan error)
	go func() {
		runtime.LockOSThread()
		started <- w.start()
		<-w.closing
		_ = call(w.finalize) // the results are written, and nothing can be done about it
		close(w.closed)
	}()
	return w, <-started
}

func (w *World) start() error {
	defer w.pins.Unpin()
	var provided, rank, size int32
	if err := call(w.initThread, 0, 0, threadSerialized, pin(w, &provided)); err != nil {
		return err
	}
	switch err := cmp.Or(call(w.commRank, w.world, pin(w, &rank)), call(w.commSize, w.world, pin(w, &size))); {
	case err != nil:
		return err
	case provided < threadSerialized:
		return fmt.Errorf("%s was built without support for threads", w.path)
	case int(size) != w.Launch.Size:
		return fmt.Errorf("the launcher has started %d processes, but %s (%s) sees %d: use the launcher that belongs to that library, or name another in STICKBREAK_MPI",
			w.Launch.Size, w.path, w.library.family, size)
	}
	w.Launch.Rank = int(rank)
	return nil
}

// Close ends MPI. Every rank calls it.
func (w *World) Close() {
	close(w.closing)
	<-w.closed
}

// Abort has the launcher end every rank.
func (w *World) Abort(status int) { _ = call(w.abort, w.world, uintptr(status)) }

// Rank implements ranks.Transport.
func (w *World) Rank() int { return w.Launch.Rank }

// Size implements ranks.Transport.
func (w *World) Size() int { return w.Launch.Size }

func pin[T any](w *World, p *T) uintptr {
	w.pins.Pin(p)
	return uintptr(unsafe.Pointer(p))
}

// begin starts an operation, whose last argument is its request.
func (w *World) begin(function uintptr, args ...uintptr) error {
	request := new(uintptr)
	w.requests = append(w.requests, request)
	return call(function, append(args, pin(w, request))...)
}

// A rank polls for so long before it starts to nap. Data moves only while MPI is being called,
// so only a meeting naps.
const (
	alert = 20 * time.Millisecond
	nap   = time.Millisecond
)

// wait returns once the operations that have begun have ended.
func (w *World) wait(mayNap bool) error {
	reply := new(struct {
		done   int32
		status [8]uint64
	})
	done, status, began := pin(w, &reply.done), pin(w, &reply.status), time.Now()
	for _, request := range w.requests {
		for {
			if err := call(w.test, uintptr(unsafe.Pointer(request)), done, status); err != nil {
				return err
			} else if reply.done != 0 {
				break
			}
			switch waited := time.Since(began); {
			case waited > w.patience:
				return fmt.Errorf("the other ranks have not answered for %v, so one has probably died: if they are only slow, raise STICKBREAK_MPI_TIMEOUT", w.patience)
			case mayNap && waited > alert:
				time.Sleep(nap)
			default:
				_ = call(w.yield) // it cannot fail
			}
		}
	}
	w.requests = w.requests[:0]
	w.pins.Unpin()
	return nil
}

// Gather implements ranks.Transport.
func (w *World) Gather(all, mine []byte) error {
	n := uintptr(len(mine))
	if err := w.begin(w.iallgather, pin(w, &mine[0]), n, w.bytes, pin(w, &all[0]), n, w.bytes, w.world); err != nil {
		return err
	}
	return w.wait(true)
}

const (
	// A message has at most messageBytes, since MPI counts in 32 bits.
	messageBytes = 1 << 30
	// A sum has at most sumValues, which bounds the space that MPI takes for it.
	sumValues = 1 << 18
)

// Exchange implements ranks.Transport. Each rank starts with its neighbours, so that no one is flooded.
func (w *World) Exchange(in, out [][]byte) error {
	var err error
	post := func(function uintptr, messages [][]byte, peer int) {
		for part := range slices.Chunk(messages[peer], messageBytes) {
			err = errors.Join(err, w.begin(function, pin(w, &part[0]), uintptr(len(part)), w.bytes, uintptr(peer), 0, w.world))
		}
	}
	for step := 1; step < w.Size(); step++ {
		post(w.irecv, in, (w.Rank()+w.Size()-step)%w.Size())
	}
	for step := 1; step < w.Size(); step++ {
		post(w.isend, out, (w.Rank()+step)%w.Size())
	}
	if err != nil {
		return err
	}
	return w.wait(false)
}

// Sum32 implements ranks.Transport.
func (w *World) Sum32(values []float32) error { return sum(w, values, w.floats) }

// Sum64 implements ranks.Transport.
func (w *World) Sum64(values []float64) error { return sum(w, values, w.doubles) }

func sum[T float32 | float64](w *World, values []T, kind uintptr) error {
	for part := range slices.Chunk(values, sumValues) {
		if err := w.begin(w.iallreduce, w.inPlace, pin(w, &part[0]), uintptr(len(part)), kind, w.sum, w.world); err != nil {
			return err
		}
		if err := w.wait(false); err != nil {
			return err
		}
	}
	return nil
}
