// Package ranks lets the processes of one job compute together. Every rank makes the same
// calls in the same order, on one goroutine.
//
// Each call opens with a meeting, at which the ranks swap a short header. That is how all of
// them learn, at the same call, that one has had a signal, has failed or is out of step.
package ranks

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// Transport moves bytes between ranks. Each method returns once this rank's part is done.
type Transport interface {
	Rank() int
	Size() int
	// Gather fills all with every rank's mine, in order. All have the same length.
	Gather(all, mine []byte) error
	// Exchange sends out[r] to each other rank r, and fills in[r] with what r sends.
	Exchange(in, out [][]byte) error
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
	// called on every rank when they learn of it.
	Signal    func() int
	Signalled func(signal int)

	transport Transport
	headers   []header
	sent      int64
	clock     time.Time
	// wish is the context that Agree was given, and stop ends the one that it returned.
	wish context.Context
	stop context.CancelFunc
	// ended says why no more calls can be made.
	ended *Ended
}

// New returns the group of a transport's ranks.
func New(t Transport) *Group {
	return &Group{Rank: t.Rank(), Size: t.Size(), Locals: 1, transport: t, headers: make([]header, t.Size()), clock: time.Now()}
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

// Now returns the time by rank 0's clock at the last call. Ranks that go by it decide alike.
func (g *Group) Now() time.Time { return g.clock }

// Agree returns a context that ends on every rank within the same call: the first after ctx
// has ended on any of them.
func (g *Group) Agree(ctx context.Context) context.Context {
	g.wish = ctx
	ctx, g.stop = context.WithCancel(context.WithoutCancel(ctx))
	return ctx
}

// Meet returns once every rank has called it.
func (g *Group) Meet() { g.meet(callMeet, 0) }

type call int64

const (
	callMeet call = iota
	callSum32
	callSum64
	callGather
	callCollect
	callDeal
	callBroadcast
	callFinish
)

type header struct {
	Call                        call
	Length, Stop, Signal, Clock int64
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
	mine := []header{{Call: c, Length: int64(length), Clock: time.Now().UnixNano()}}
	if g.wish != nil && g.wish.Err() != nil {
		if mine[0].Stop = 1; g.Signal != nil {
			mine[0].Signal = int64(g.Signal())
		}
	}
	g.check(g.transport.Gather(bytesOf(g.headers), bytesOf(mine)))
	g.sent += int64(len(bytesOf(mine)) * (g.Size - 1))
	g.clock = time.Unix(0, g.headers[0].Clock)
	if r := slices.IndexFunc(g.headers, func(h header) bool { return h.Stop != 0 }); r >= 0 && g.wish != nil {
		if signal := g.headers[r].Signal; signal != 0 && g.Signalled != nil {
			g.Signalled(int(signal))
		}
		g.wish = nil
		g.stop()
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

// Recover is deferred around a group's calls. It turns the end of the job into an *Ended in *err.
func Recover(err *error) {
	if r := recover(); r != nil {
		cause, _ := r.(error)
		if !errors.As(cause, new(*Ended)) {
			panic(r)
		}
		*err = cause
	}
}
