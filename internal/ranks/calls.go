package ranks

import (
	"bytes"
	"encoding/gob"
	"slices"
	"unsafe"
)

// bytesOf returns the memory of values, which hold no pointers.
func bytesOf[T any](values []T) []byte {
	if len(values) == 0 {
		return nil
	}
	return unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), len(values)*int(unsafe.Sizeof(values[0])))
}

// Sum adds up each list across the ranks, in place.
func (g *Group) Sum(lists ...[]float64) {
	all := slices.Concat(lists...)
	g.meet(callSum64, len(all))
	g.check(g.transport.Sum64(all))
	g.sent += g.ring(8 * len(all))
	for _, list := range lists {
		all = all[copy(list, all):]
	}
}

// Sum32 adds up values across the ranks, in place.
func (g *Group) Sum32(values []float32) {
	g.meet(callSum32, len(values))
	g.check(g.transport.Sum32(values))
	g.sent += g.ring(4 * len(values))
}

func (g *Group) ring(size int) int64 { return 2 * int64(size) * int64(g.Size-1) / int64(g.Size) }

// exchange sends out[r] to each other rank r, and fills in[r] with what r sends.
func (g *Group) exchange(in, out [][]byte) {
	flows := make([]Flow, g.Size)
	for r := range flows {
		flows[r] = Flow{Out: out[r], In: in[r][:0], Sent: len(out[r]) == 0, Received: len(in[r]) == 0}
	}
	g.complete(flows)
}

// complete closes the flows, and waits for their ends.
func (g *Group) complete(flows []Flow) {
	for r := range flows {
		if flows[r].Closed = true; r != g.Rank {
			g.sent += int64(len(flows[r].Out))
		}
	}
	g.check(g.transport.Exchange(flows, true))
}

// swap sends out[r] to rank r, and returns what each rank sends, whose lengths are known.
// It reuses the memory of old, which may be nil.
func swap[T any](g *Group, old, out [][]T, length func(r int) int) [][]T {
	in, from, to := make([][]T, g.Size), make([][]byte, g.Size), make([][]byte, g.Size)
	copy(in, old)
	for r := range in {
		if in[r] = in[r][:0]; r != g.Rank {
			in[r] = slices.Grow(in[r], length(r))[:length(r)]
			from[r], to[r] = bytesOf(in[r]), bytesOf(out[r])
		}
	}
	g.exchange(from, to)
	in[g.Rank] = out[g.Rank]
	return in
}

// Gather returns every rank's values, which hold no pointers. This rank's are not copied.
// It reuses the memory of an earlier result, which may be nil.
func Gather[T any](g *Group, old [][]T, mine []T) [][]T {
	headers := g.meet(callGather, len(mine))
	return swap(g, old, slices.Repeat([][]T{mine}, g.Size), func(r int) int { return int(headers[r].Length) })
}

// Collect is Gather for rank 0 alone. The others get only their own values back.
func Collect[T any](g *Group, old [][]T, mine []T) [][]T {
	headers, out := g.meet(callCollect, len(mine)), make([][]T, g.Size)
	out[0], out[g.Rank] = mine, mine
	return swap(g, old, out, func(r int) int {
		if g.Rank > 0 {
			return 0
		}
		return int(headers[r].Length)
	})
}

// Broadcast returns rank 0's values.
func Broadcast[T any](g *Group, values []T) []T {
	if g.Rank > 0 {
		values = nil
	}
	headers := g.meet(callBroadcast, len(values))
	return swap(g, nil, slices.Repeat([][]T{values}, g.Size), func(r int) int { return int(headers[r].Length) })[0]
}

// Deal sends out[r] to rank r, and returns what each rank has sent to this one.
// It reuses the memory of an earlier result, which may be nil.
func Deal[T any](g *Group, old, out [][]T) [][]T {
	g.meet(callDeal, 0)
	lengths := make([][]int64, g.Size)
	for r := range out {
		lengths[r] = []int64{int64(len(out[r]))}
	}
	lengths = swap(g, nil, lengths, func(int) int { return 1 })
	return swap(g, old, out, func(r int) int { return int(lengths[r][0]) })
}

// GatherValues returns a copy of every rank's value, which is anything that gob can encode.
func GatherValues[T any](g *Group, mine T) []T {
	var text bytes.Buffer
	g.check(gob.NewEncoder(&text).Encode(mine))
	values := make([]T, g.Size)
	for r, message := range Gather(g, nil, text.Bytes()) {
		g.check(gob.NewDecoder(bytes.NewReader(message)).Decode(&values[r]))
	}
	return values
}

// Cut cuts n things into a run for each rank, of about equal weight. Rank r has those from
// bounds[r] up to bounds[r+1].
func (g *Group) Cut(n int, weight func(i int) int64) (bounds []int) {
	var total, before int64
	for i := range n {
		total += weight(i)
	}
	bounds = []int{0}
	for i := range n {
		w := weight(i)
		for len(bounds) < g.Size && float64(2*before+w)*float64(g.Size) > float64(2*total)*float64(len(bounds)) {
			bounds = append(bounds, i)
		}
		before += w
	}
	for len(bounds) <= g.Size {
		bounds = append(bounds, n)
	}
	return bounds
}

// Assign gives each job to a rank, the heaviest first and each to the least loaded, and returns their ranks.
func (g *Group) Assign(weights []int64) []int {
	order, owners, loads := make([]int, len(weights)), make([]int, len(weights)), make([]int64, g.Size)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return int(min(max(weights[j]-weights[i], -1), 1)) })
	for _, i := range order {
		owners[i] = slices.Index(loads, slices.Min(loads))
		loads[owners[i]] += weights[i] + 1
	}
	return owners
}
