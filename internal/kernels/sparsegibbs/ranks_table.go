package sparsegibbs

import (
	"errors"
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// combine is build for the tokens of all ranks. This one makes the rows from lo up to hi, and is sent the rest.
func (d *distributed) combine(table **sparse.CSR, chain *Chain, of rowsOf) (lo, hi int) {
	mine := of.tokens
	of.hi, of.before = chain.Corpus.Words, d.roughSum(mine.before)
	start, bounds := of.cut(chain.tables.Counts, d.group.Size), make([]int, d.group.Size+1)
	for r := range bounds {
		bounds[r] = start(r)
	}
	of.lo, of.hi, of.shards = bounds[d.group.Rank], bounds[d.group.Rank+1], slices.Concat(mine.shards, d.dealLabels(mine, bounds))
	d.gatherRows(table, chain.Topics, d.piecesOf(chain, of))
	return of.lo, of.hi
}

// roughSum adds up the ranks' tokensBefore at some of the words, and joins those by straight lines.
func (d *distributed) roughSum(before []int64) []int64 {
	const step = 16
	knots := make([]int64, len(before)/step+2)
	for i := range knots {
		knots[i] = before[min(i*step, len(before)-1)]
	}
	d.sum(knots)
	all := make([]int64, len(before))
	for w := range all {
		all[w] = knots[w/step] + (knots[w/step+1]-knots[w/step])*int64(w%step)/step
	}
	return all
}

// dealLabels sends each rank the labels of its words, and returns those that were sent, as shards without documents.
func (d *distributed) dealLabels(mine tokens, bounds []int) (theirs []*Shard) {
	g, ends := d.group, make([][]uint32, d.group.Size)
	for r := range g.Size {
		if r == g.Rank {
			continue
		}
		before := mine.before[bounds[r] : bounds[r+1]+1]
		if before[len(before)-1]-before[0] > math.MaxUint32 {
			g.Fail(errors.New("a rank holds too many tokens: lower --batch-size, or use more ranks"))
		}
		ends[r] = make([]uint32, len(before))
		for i, n := range before {
			ends[r][i] = uint32(n - before[0])
		}
		simd.Grow(&d.labelsOut[r], int(ends[r][len(before)-1]))
	}
	d.byWord(mine.shards, bounds, ends)
	d.labelsIn = ranks.Deal(g, d.labelsIn, d.labelsOut)
	words := matrix.Indices[uint32](bounds[g.Rank+1])[bounds[g.Rank]:]
	for r, ends := range ranks.Deal(g, nil, ends) {
		if r != g.Rank {
			theirs = append(theirs, &Shard{Words: words, Ends: ends, Labels: d.labelsIn[r]})
		}
	}
	return theirs
}

// byWord copies the labels of rank r's i-th word to labelsOut[r], from ends[r][i] on.
func (d *distributed) byWord(shards []*Shard, bounds []int, ends [][]uint32) {
	const wordsEach = 512
	type task struct{ rank, first int }
	var tasks []task
	for r := range ends {
		for first := 0; first < len(ends[r])-1; first += wordsEach {
			tasks = append(tasks, task{r, first})
		}
	}
	d.Pool.Run(len(tasks), func(_, n int) {
		r, first := tasks[n].rank, tasks[n].first
		var next [wordsEach]uint32
		copy(next[:], ends[r][first:])
		lo, hi, out := uint32(bounds[r]+first), uint32(min(bounds[r]+first+wordsEach, bounds[r+1])), d.labelsOut[r]
		for _, s := range shards {
			for i, _ := slices.BinarySearch(s.Words, lo); s.wordAt(i) < hi; i++ {
				at := &next[s.Words[i]-lo]
				*at += uint32(copy(out[*at:], s.Labels[s.Ends[i]:s.Ends[i+1]]))
			}
		}
	})
}

// extent is the size of a piece, and the numbers that it is packed into.
type extent struct{ rows, entries, packed int }

// gatherRows sets a table to the pieces of all ranks, one below the other.
func (d *distributed) gatherRows(table **sparse.CSR, topics int, pieces []sparse.CSR) {
	g, extents, starts := d.group, make([]extent, len(pieces)), make([]int, len(pieces)+1)
	d.Pool.Run(len(pieces), func(_, i int) { extents[i] = extentOf(&pieces[i]) })
	for i, e := range extents {
		starts[i+1] = starts[i] + e.packed
	}
	simd.Grow(&d.rowsOut, starts[len(pieces)])
	d.Pool.Run(len(pieces), func(_, i int) { pack(d.rowsOut[starts[i]:starts[i+1]], &pieces[i]) })
	d.rowsIn = ranks.Gather(g, d.rowsIn, d.rowsOut)

	var tasks []func()
	rows, entries := 0, 0
	for r, extents := range ranks.Gather(g, nil, extents) {
		packed := d.rowsIn[r]
		for i, e := range extents {
			row, entry, from := rows, entries, packed[:e.packed]
			if r == g.Rank {
				tasks = append(tasks, func() { matrix.Place(*table, &pieces[i], row, entry) })
			} else {
				tasks = append(tasks, func() { unpack(*table, from, e.rows, row, entry) })
			}
			rows, entries, packed = rows+e.rows, entries+e.entries, packed[e.packed:]
		}
	}
	resize(table, topics, rows, entries)
	d.Pool.Run(len(tasks), func(_, i int) { tasks[i]() })
}

// short returns a count if it is whole and fits 16 bits, and otherwise 0.
func short(count float32) uint32 {
	if n := uint16(int64(count)); float32(n) == count {
		return uint32(n)
	}
	return 0
}

func extentOf(piece *sparse.CSR) extent {
	e := extent{piece.Documents(), len(piece.Index), piece.Documents() + len(piece.Index)}
	for _, count := range piece.Counts {
		if short(count) == 0 {
			e.packed++
		}
	}
	return e
}

// pack writes the rows' lengths, and then each entry's topic and short count in one number. A count that is not short follows it.
func pack(to []uint32, piece *sparse.CSR) {
	n := piece.Documents()
	for w := range n {
		to[w] = uint32(piece.Offsets[w+1] - piece.Offsets[w])
	}
	for i, count := range piece.Counts {
		small := short(count)
		if to[n], n = piece.Index[i]|small<<16, n+1; small == 0 {
			to[n], n = math.Float32bits(count), n+1
		}
	}
}

// unpack is matrix.Place for a piece of so many rows that was packed.
func unpack(table *sparse.CSR, from []uint32, rows, row, entry int) {
	end := int64(entry)
	for w, length := range from[:rows] {
		end += int64(length)
		table.Offsets[row+w+1] = end
	}
	index, counts, n := table.Index[entry:end], table.Counts[entry:end], rows
	for i := range index {
		x := from[n]
		if index[i], counts[i], n = x&0xffff, float32(int32(x>>16)), n+1; x>>16 == 0 {
			counts[i], n = math.Float32frombits(from[n]), n+1
		}
	}
}
