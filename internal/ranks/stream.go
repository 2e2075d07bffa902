package ranks

import (
	"encoding/binary"
	"sync"
	"time"
	"unsafe"
)

// Flow is the traffic with one other rank during an exchange.
type Flow struct {
	// The transport sends Out from Taken on. More may be appended until Closed is set.
	Out    []byte
	Taken  int
	Closed bool
	// The transport appends to In.
	In []byte
	// Sent is whether the end of Out has been taken, and Received whether that of In has come.
	Sent, Received bool
}

// Stream is an exchange that goes on while the ranks compute. Each sends its results as they
// are ready, and has all that were meant for it once it has closed the stream.
type Stream struct {
	group *Group
	lock  sync.Mutex
	flows []Flow
	// due is when the messages should next be moved.
	due time.Time
	err error
}

// Open begins a stream. Until Close the group can make no other call, and the rank must not fail.
// What the stream before it has returned is overwritten.
func (g *Group) Open() *Stream {
	g.meet(callStream, 0)
	if g.stream == nil {
		g.stream = &Stream{group: g, flows: make([]Flow, g.Size)}
	}
	for r, f := range g.stream.flows {
		g.stream.flows[r] = Flow{Out: f.Out[:0], In: f.In[:0], Sent: r == g.Rank, Received: r == g.Rank}
	}
	return g.stream
}

// A List is some values to send.
type List []byte

// ListOf is for values that hold no pointers.
func ListOf[T any](values []T) List { return bytesOf(values) }

// In a stream each list follows its length, and is padded to a multiple of alignment.
const alignment = 8

// Send copies some lists, which reach a rank together. Any goroutine may call it.
func (s *Stream) Send(rank int, lists ...List) {
	s.lock.Lock()
	defer s.lock.Unlock()
	f := &s.flows[rank]
	for _, list := range lists {
		f.Out = append(binary.LittleEndian.AppendUint64(f.Out, uint64(len(list))), list...)
		f.Out = append(f.Out, make([]byte, -len(list)&(alignment-1))...)
	}
}

// SendAll is Send to every other rank.
func (s *Stream) SendAll(lists ...List) {
	for r := range s.flows {
		if r != s.group.Rank {
			s.Send(r, lists...)
		}
	}
}

// pauseEach is the least time between two moves of a stream's messages, for each rank that must be polled.
const pauseEach = 100 * time.Microsecond

// Advance moves the messages on, which only travel while it is being called. It never waits, and
// is cheap enough for any goroutine to call every few microseconds.
func (s *Stream) Advance() {
	if !s.lock.TryLock() {
		return
	}
	defer s.lock.Unlock()
	if s.err == nil && time.Now().After(s.due) {
		s.err = s.group.transport.Exchange(s.flows, false)
		s.due = time.Now().Add(time.Duration(len(s.flows)) * pauseEach)
	}
}

// Close ends the stream, and returns the lists that each other rank has sent to this one.
func (s *Stream) Close() []Lists {
	s.group.check(s.err)
	s.group.complete(s.flows)
	all := make([]Lists, len(s.flows))
	for r, f := range s.flows {
		all[r] = f.In
	}
	return all
}

// Lists are those that a rank has sent, in order.
type Lists []byte

// Take removes the first of some lists, and returns its values.
func Take[T any](lists *Lists) []T {
	size := int(binary.LittleEndian.Uint64(*lists))
	list := (*lists)[alignment:][:size]
	*lists = (*lists)[alignment+size+-size&(alignment-1):]
	if size == 0 {
		return nil
	}
	var value T
	return unsafe.Slice((*T)(unsafe.Pointer(&list[0])), size/int(unsafe.Sizeof(value)))
}
