// Package ranks lets the processes of one job compute together. Every rank makes the same
// calls in the same order, on one goroutine.
//
// Each call opens with a meeting, at which the ranks swap a short header. That is how all of
// them learn, at the same call, that one has had a signal, has failed or is out of step.
package ranks

import (
	"context"
	"fmt"
	"slices"
)

// Transport moves bytes between ranks. Each method returns once this rank's part is done.
type Transport interface {
	Rank() int
	Size() int
	// Gather fills all with every rank's mine, in order. All have the same length.
	Gather(all, mine []byte) error
	// Exchange moves the flow with each other rank. It waits for their ends, or else moves only what it can at once.
	Exchange(flows []Flow, wait bool) error
	// Sum32 and Sum64 add up in place, and leave the same bits on every rank.
	Sum32(values []float32) error
	Sum64(values []float64) error
}

// Group is one rank's view of a job.
type Group struct {
	Rank, Size int
	// Local is this rank's place among the Locals ranks of its node, and Threads its share
	// of the node's processors. Survey sets them.
	Local, Locals, Threads int

	// Signal, if it is set, returns the signal that this rank has had, or 0. Signalled is
	// called on every rank, at each call from then on.
	Signal    func() int
	Signalled func(signal int)

	// SameCorpus is whether all ranks are known to map the same file, so that only rank 0 need read it through.
	SameCorpus bool
	// Lent is for rank 0 to note what the others hold a copy of.
	Lent any

	transport Transport
	headers   []header
	stream    *Stream
	sent      int64
	// ended says why no more calls can be made.
	ended *Ended
}

// New returns the group of a transport's ranks.
func New(t Transport) *Group {
	return &Group{Rank: t.Rank(), Size: t.Size(), Locals: 1, transport: t, headers: make([]header, t.Size())}
}

type key struct{}

// With returns a context under which the engine shares its work with g.
func With(ctx context.Context, g *Group) context.Context { return context.WithValue(ctx, key{}, g) }

// From returns the group of a context, which is nil for a process on its own.
func From(ctx context.Context) *Group {
	g, _ := ctx.Value(key{}).(*Group)
	return g
}

// Leads reports whether this process writes the results: it is rank 0, or on its own.
func (g *Group) Leads() bool { return g == nil || g.Rank == 0 }

// Sent returns the bytes that this rank has sent. A sum counts as a ring all-reduce.
func (g *Group) Sent() int64 { return g.sent }

// Any returns the bits that any rank has set.
func (g *Group) Any(bits int) (all int) {
	for _, h := range g.meet(callMeet, bits) {
		all |= int(h.Length)
	}
	return all
}

// Total returns the sum of every rank's n.
func (g *Group) Total(n int) (total int) {
	for _, h := range g.meet(callMeet, n) {
		total += int(h.Length)
	}
	return total
}

// Fail ends this rank's work with an error, from within calls that return none.
func (g *Group) Fail(err error) { panic(failure{err}) }

type failure struct{ error }

type call int32

const (
	callMeet call = iota
	callSum32
	callSum64
	callGather
	callCollect
	callDeal
	callBroadcast
	callFinish
	callStream
)

type header struct {
	Length int64
	Call   call
	Signal int32
}

// meet returns every rank's header. If the job cannot go on, it panics with an *Ended.
func (g *Group) meet(c call, length int) []header {
	if g.ended == nil {
		g.swapHeaders(c, length)
		if c != callFinish && slices.ContainsFunc(g.headers, func(h header) bool { return h.Call == callFinish }) {
			g.swapReports(Report{})
		}
	}
	for r, h := range g.headers {
		sum := h.Call == callSum32 || h.Call == callSum64
		if g.ended == nil && c != callFinish && (h.Call != g.headers[0].Call || (sum && h.Length != g.headers[0].Length)) {
			g.ended = &Ended{Rank: r, Report: Report{1, OutOfStep}}
		}
	}
	if g.ended != nil {
		panic(g.ended)
	}
	return g.headers
}

// OutOfStep is the message for a rank that has computed something else than rank 0.
const OutOfStep = "it is out of step with rank 0: give all ranks the same program, input and kind of device"

func (g *Group) swapHeaders(c call, length int) {
	mine := []header{{Call: c, Length: int64(length)}}
	if g.Signal != nil {
		mine[0].Signal = int32(g.Signal())
	}
	g.check(g.transport.Gather(bytesOf(g.headers), bytesOf(mine)))
	g.sent += int64(len(bytesOf(mine)) * (g.Size - 1))
	if r := slices.IndexFunc(g.headers, func(h header) bool { return h.Signal != 0 }); r >= 0 && g.Signalled != nil {
		g.Signalled(int(g.headers[r].Signal))
	}
}

func (g *Group) check(err error) {
	if err != nil {
		g.ended = &Ended{Rank: g.Rank, Report: Report{1, err.Error()}, Broken: true}
		panic(g.ended)
	}
}

// Report is how a rank's work came out. Status is 0 for success.
type Report struct {
	Status  int
	Message string
}

// Ended is the error of a job that cannot go on, with the report of the first rank that failed.
type Ended struct {
	Rank int
	Report
	// Broken is whether the transport itself failed, so that the other ranks may not know.
	Broken bool
}

func (e *Ended) Error() string {
	if e.Status == 0 {
		return fmt.Sprintf("rank %d ended before the others: give all ranks the same command line", e.Rank)
	}
	return fmt.Sprintf("rank %d: %s", e.Rank, e.Message)
}

// swapReports ends the job, after a meeting to which some rank came from Finish.
func (g *Group) swapReports(mine Report) {
	early := slices.IndexFunc(g.headers, func(h header) bool { return h.Call == callFinish })
	ended := &Ended{Rank: early}
	messages := make([][]byte, g.Size)
	for r, h := range g.headers {
		if h.Call == callFinish {
			messages[r] = make([]byte, h.Length)
		}
	}
	var text []byte
	if g.headers[g.Rank].Call == callFinish {
		text = append([]byte{byte(mine.Status)}, mine.Message...)
	}
	g.exchange(messages, slices.Repeat([][]byte{text}, g.Size))
	messages[g.Rank] = text
	for r, m := range slices.Backward(messages) {
		if len(m) > 0 && m[0] != 0 {
			ended = &Ended{Rank: r, Report: Report{int(m[0]), string(m[1:])}}
		}
	}
	g.ended = ended
}

// Finish is every rank's last call, which it may make at any point: the calls in which the
// others wait then fail. It returns the report of the first rank that failed, if any did.
func (g *Group) Finish(mine Report) (ended *Ended) {
	var err error
	defer func() { ended = g.ended }()
	defer Recover(&err)
	g.meet(callFinish, 1+len(mine.Message))
	g.swapReports(mine)
	return g.ended
}

// Recover is deferred around a group's calls. It turns the end of the job, or Fail, into *err.
func Recover(err *error) {
	switch cause := recover().(type) {
	case nil:
	case *Ended:
		*err = cause
	case failure:
		*err = cause.error
	default:
		panic(cause)
	}
}
