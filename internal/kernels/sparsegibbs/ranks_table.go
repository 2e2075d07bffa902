package sparsegibbs

import (
	"cmp"
	"slices"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// part is some rows of a table, from first on. place writes them, from that entry on.
type part struct {
	first, entries int
	place          func(table *sparse.CSR, entry int)
}

// ownParts makes the rows of this rank's words.
func (d *distributed) ownParts(chain *Chain, of rowsOf) (parts []part) {
	if of.spans = chain.division.spans[d.group.Rank]; len(of.shards) > 0 {
		of.before = chain.division.before
	}
	pieces, spans := d.piecesOf(chain, of)
	for i, s := range spans {
		parts = append(parts, part{s.lo, len(pieces[i].Index), func(table *sparse.CSR, entry int) { matrix.Place(table, &pieces[i], s.lo, entry) }})
	}
	return parts
}

// stack sets a table to some parts, which have each word once.
func (d *distributed) stack(table **sparse.CSR, chain *Chain, parts []part) {
	slices.SortFunc(parts, func(a, b part) int { return cmp.Compare(a.first, b.first) })
	starts := make([]int, len(parts)+1)
	for i, p := range parts {
		starts[i+1] = starts[i] + p.entries
	}
	resize(table, chain.Topics, chain.Corpus.Words, starts[len(parts)])
	d.Pool.Run(len(parts), func(_, i int) { parts[i].place(*table, starts[i]) })
}

// buildOwn is build for this rank's words. The other rows are empty until makeWhole.
func (d *distributed) buildOwn(table **sparse.CSR, chain *Chain, of rowsOf) {
	parts := d.ownParts(chain, of)
	for _, s := range slices.Concat(slices.Delete(slices.Clone(chain.division.spans), d.group.Rank, d.group.Rank+1)...) {
		parts = append(parts, part{s.lo, 0, func(table *sparse.CSR, entry int) {
			for w := s.lo; w < s.hi; w++ {
				table.Offsets[w+1] = int64(entry)
			}
		}})
	}
	d.stack(table, chain, parts)
	if !slices.Contains(chain.division.partial, table) {
		chain.division.partial = append(chain.division.partial, table)
	}
}

// makeWhole gathers the tables of which each rank has only its own rows.
func (d *distributed) makeWhole(chain *Chain) {
	for _, table := range chain.division.partial {
		if *table != nil {
			d.buildShared(table, chain, rowsOf{terms: []term{{*table, 1}}}, nil)
		}
	}
	chain.division.partial = nil
}

// buildShared is build, for which this rank makes the rows of its own words. Each piece of them travels while
// the next is made. perWord goes with them, if of.done sets a value in it for each row.
func (d *distributed) buildShared(table **sparse.CSR, chain *Chain, of rowsOf, perWord []float64) {
	stream, done := d.group.Open(), of.done
	of.idle, of.done = stream.Advance, func(r *counter, piece *sparse.CSR, first int) {
		var values []float64
		if done != nil {
			done(r, piece, first)
			values = perWord[first:][:piece.Documents()]
		}
		r.packed.pack(piece)
		stream.SendAll(ranks.ListOf([]int{first}), ranks.ListOf(values), ranks.ListOf(r.packed.lengths), ranks.ListOf(r.packed.entries), ranks.ListOf(r.packed.long))
	}
	parts := d.ownParts(chain, of)
	for _, in := range stream.Close() {
		for len(in) > 0 {
			first, values := ranks.Take[int](&in)[0], ranks.Take[float64](&in)
			rows := packedRows{ranks.Take[uint32](&in), ranks.Take[uint32](&in), ranks.Take[float32](&in)}
			parts = append(parts, part{first, len(rows.entries), func(table *sparse.CSR, entry int) { rows.place(table, first, entry) }})
			if done != nil {
				copy(perWord[first:], values)
			}
		}
	}
	d.stack(table, chain, parts)
}

// packedRows is a piece of a table as it travels. An entry has its topic in the low 16 bits and its count in the others.
// They are 0 for a count that is not whole or does not fit, which is in long.
type packedRows struct {
	lengths, entries []uint32
	long             []float32
}

func (p *packedRows) pack(piece *sparse.CSR) {
	simd.Grow(&p.lengths, piece.Documents())
	for w := range p.lengths {
		p.lengths[w] = uint32(piece.Offsets[w+1] - piece.Offsets[w])
	}
	grow(&p.entries, len(piece.Counts))
	entries, index := p.entries[:len(piece.Counts)], piece.Index[:len(piece.Counts)]
	p.long = p.long[:0]
	for i, count := range piece.Counts {
		short := int32(count) & 0xffff
		if entries[i] = index[i] | uint32(short)<<16; float32(short) != count {
			entries[i], p.long = index[i], append(p.long, count)
		}
	}
}

// place is matrix.Place.
func (p *packedRows) place(table *sparse.CSR, row, entry int) {
	end := int64(entry)
	for w, length := range p.lengths {
		end += int64(length)
		table.Offsets[row+w+1] = end
	}
	index, counts, long := table.Index[entry:][:len(p.entries)], table.Counts[entry:][:len(p.entries)], p.long
	for i, x := range p.entries {
		if index[i], counts[i] = x&0xffff, float32(int32(x>>16)); x>>16 == 0 {
			counts[i], long = long[0], long[1:]
		}
	}
}
