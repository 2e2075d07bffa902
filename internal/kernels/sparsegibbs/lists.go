package sparsegibbs

import (
	"slices"

	"github.com/stickbreak/stickbreak/internal/simd"
)

// packedLists keeps a shard's lists from one sweep to the next. Document d has the entries from ends[d] up to
// ends[d+1], which are tidy. Both are nil once anything but a sweep has changed the labels.
type packedLists struct{ entries, ends []uint32 }

// with returns these lists, and then the others.
func (l packedLists) with(other packedLists) packedLists {
	if l.ends == nil || other.ends == nil {
		return packedLists{}
	}
	for _, end := range other.ends[1:] {
		l.ends = append(l.ends, uint32(len(l.entries))+end)
	}
	return packedLists{slices.Concat(l.entries, other.entries), l.ends}
}

// tidy drops a list's empty entries, and sorts the rest by topic. So a list follows from its labels alone.
// After a sweep few entries are out of place.
func tidy(list []uint32) []uint32 {
	n := 0
	for _, entry := range list {
		list[n] = entry
		n += int(-(entry >> 16) >> 31) // 1 if it has tokens
	}
	list = list[:n]
	for j, entry := range list {
		for ; j > 0 && uint16(list[j-1]) > uint16(entry); j-- {
			list[j] = list[j-1]
		}
		list[j] = entry
	}
	return list
}

// pack sets the shard's lists to those that list returns.
func (w *sweeper) pack(s *Shard, list func(d int) []uint32) {
	entries, ends := w.packed[:0], append(slices.Grow(s.lists.ends[:0], len(s.Places)+1), 0)
	for d := range s.Places {
		entries = append(entries, tidy(list(d))...)
		ends = append(ends, uint32(len(entries)))
	}
	if w.packed = entries; cap(s.lists.entries) > 2*len(entries) {
		s.lists.entries = nil
	}
	s.lists = packedLists{append(s.lists.entries[:0], entries...), ends}
}

// recount makes the shard's lists from its labels.
func (w *sweeper) recount(s *Shard) {
	labels, counts, list := w.byDocument(s), (*[allLabels]uint32)(w.counts), make([]uint32, s.longest+1)
	w.pack(s, func(d int) []uint32 {
		n := 0
		counts[simd.NoTopic] = 1
		for _, k := range labels[s.Starts[d]:s.Starts[d+1]] {
			list[n] = uint32(k)
			n += int((counts[k] - 1) >> 31) // 1 for a topic's first token
			counts[k]++
		}
		for j, k := range list[:n] {
			list[j], counts[uint16(k)] = k|counts[uint16(k)]<<16, 0
		}
		return list[:n]
	})
	counts[simd.NoTopic] = 0
}

// unpack gives each document its head, and its list with room to grow. It returns the lists' stride.
func (w *sweeper) unpack(p *plan, s *Shard) int {
	if s.lists.ends == nil {
		w.recount(s)
	}
	// An odd number of cache lines spreads the lists over the cache's sets.
	stride := simd.Pad(min(s.longest, len(p.absent))+1) | simd.Unit
	grow(&w.lists, stride*len(s.Places))
	simd.Grow(&w.heads, 2*len(s.Places))
	for d, place := range s.Places {
		list, entries := w.lists[d*stride:][:stride], s.lists.entries[s.lists.ends[d]:s.lists.ends[d+1]]
		if len(entries) > 0 {
			pad(list[simd.Pad(len(entries))-simd.Unit:])
		}
		w.heads[2*d], w.heads[2*d+1] = uint32(copy(list, entries)), simd.Random(p.key, place)
	}
	return stride
}

var padding = [simd.Unit]uint32(slices.Repeat([]uint32{simd.NoEntry}, simd.Unit))

// pad fills a unit of a list.
func pad(entries []uint32) { *(*[simd.Unit]uint32)(entries) = padding }

// join adds a token to topic k's entry, or else to the first that is empty, or else to a new one.
func join(list []uint32, size *uint32, k uint16) {
	n := int(*size)
	free := n
	for j := n - 1; j >= 0; j-- {
		entry := list[j]
		if uint16(entry) == k {
			list[j] += simd.OneToken
			return
		}
		free += (j - free) & ((int(entry) - simd.OneToken) >> 63)
	}
	if free == n {
		if *size++; n%simd.Unit == 0 {
			pad(list[n:])
		}
	}
	list[free] = uint32(k) | simd.OneToken
}
