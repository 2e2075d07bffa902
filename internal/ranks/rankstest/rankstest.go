// Package rankstest runs a job's ranks as goroutines, for tests.
package rankstest

import (
	"fmt"
	"slices"
	"sync"

	"github.com/stickbreak/stickbreak/internal/ranks"
)

// Run calls work once for each of size ranks, finishes the job, and returns each rank's error.
func Run(size int, work func(g *ranks.Group) error) []error {
	errs := make([]error, size)
	var all sync.WaitGroup
	for r, t := range Transports(size) {
		all.Go(func() {
			g := ranks.New(t)
			func() {
				defer ranks.Recover(&errs[r])
				errs[r] = work(g)
			}()
			var report ranks.Report
			if errs[r] != nil {
				report = ranks.Report{Status: 1, Message: errs[r].Error()}
			}
			_ = g.Finish(report) // errs has every rank's own error
		})
	}
	all.Wait()
	return errs
}

// Transports returns the transport of each of size ranks.
func Transports(size int) []ranks.Transport {
	links, transports := make([]chan any, size*size), make([]ranks.Transport, size)
	for i := range links {
		links[i] = make(chan any, 2) // a rank is never more than one call ahead
	}
	for r := range transports {
		transports[r] = &transport{r, size, links}
	}
	return transports
}

type transport struct {
	rank, size int
	links      []chan any
}

func (t *transport) Rank() int { return t.rank }
func (t *transport) Size() int { return t.size }

func swap[T any](t *transport, out func(r int) []T) [][]T {
	for r := range t.size {
		t.links[t.rank*t.size+r] <- slices.Clone(out(r))
	}
	in := make([][]T, t.size)
	for r := range in {
		in[r] = (<-t.links[r*t.size+t.rank]).([]T)
	}
	return in
}

func (t *transport) Gather(all, mine []byte) error {
	copy(all, slices.Concat(swap(t, func(int) []byte { return mine })...))
	return nil
}

func (t *transport) Exchange(flows []ranks.Flow, wait bool) error {
	if !wait {
		return nil
	}
	for r, message := range swap(t, func(r int) []byte { return flows[r].Out }) {
		switch f := &flows[r]; {
		case r == t.rank:
		case f.Received && len(message) > 0:
			return fmt.Errorf("rank %d sent %d bytes that were not expected", r, len(message))
		default:
			f.In = append(f.In, message...)
		}
	}
	return nil
}

func (t *transport) Sum32(values []float32) error { return sum(t, values) }
func (t *transport) Sum64(values []float64) error { return sum(t, values) }

func sum[T float32 | float64](t *transport, values []T) error {
	parts := swap(t, func(int) []T { return values })
	clear(values)
	for _, part := range parts {
		for i, x := range part {
			values[i] += x
		}
	}
	return nil
}
