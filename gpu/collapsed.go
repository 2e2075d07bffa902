package gpu

import (
	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

type visitState struct {
	// before is the home of the shares that the last visit replaced.
	before []uint16
	// onHost is the block that the CPU has just visited. It also adds those shares, so that
	// the table does not travel between such visits.
	onHost kernels.Block
}

// block is a kernels.Block during one call.
type block struct {
	kernels.BlockView
	*transpose
	handle kernels.Block
	shares *array
}

// transpose lists a block's non-zeros word by word: those of words[i] are places[starts[i]:starts[i+1]].
type transpose struct{ ids, words, starts, places []uint32 }

func newTranspose(v kernels.BlockView) *transpose {
	t := &transpose{ids: narrowIDs(v.IDs), starts: []uint32{0}, places: make([]uint32, len(v.Index))}
	next := make([]uint32, v.Words)
	for _, w := range v.Index {
		next[w]++
	}
	for w, uses := range next {
		if uses > 0 {
			next[w] = t.starts[len(t.words)]
			t.words, t.starts = append(t.words, uint32(w)), append(t.starts, next[w]+uses)
		}
	}
	for i, w := range v.Index {
		t.places[next[w]] = uint32(i)
		next[w]++
	}
	return t
}

func narrowIDs(documents []int) []uint32 {
	ids := make([]uint32, len(documents))
	for i, d := range documents {
		ids[i] = uint32(d)
	}
	return ids
}

func (b *Backend) block(handle kernels.Block) block {
	view, o := b.access.Block(handle, func() { b.memory.reclaim(&handle) }), b.memory.ownerOf(handle)
	if o.note == nil {
		o.note = newTranspose(view)
	}
	return block{view, o.note.(*transpose), handle, mirror(b.memory, handle, blockShares, view.Shares)}
}

// Visit implements kernels.Collapsed. The CPU takes the visits that sample passages or judge pairs.
func (b *Backend) Visit(handle kernels.Block, counts kernels.Table, options kernels.VisitOptions) *kernels.VisitSums {
	b.visits.onHost = nil
	if !setsOnly(options, "Prior", "Mass", "WordPrior", "PriorMass", "Scale", "Cold", "Own", "Repeats", "Key", "Tables") {
		b.visits.onHost = handle
		return b.host.Visit(handle, counts, options)
	}
	defer b.memory.end()
	v, t, devices := b.block(handle), b.table(counts), b.memory.devices
	ranges := divide(b.plan.Split, len(devices), v.Offsets, v.Tasks)
	end := ranges[len(ranges)-1].Hi
	if end < len(v.IDs) {
		b.memory.fetch(t.array)
		b.memory.fetch(v.shares)
	}
	if !options.Cold {
		b.visits.before = b.access.Before(len(v.Shares))
		before := mirror(b.memory, b, "before", b.visits.before)
		b.memory.unseen = []*array{before}
		for _, d := range devices {
			d.Copy(d.room(before), d.read(v.shares), before.size)
		}
		before.wrote(devices...)
	}

	parts := make([][]float64, len(devices))
	for i, d := range devices {
		parts[i] = d.visit(v, ranges[i], t, options)
	}
	sums := b.access.VisitFrom(end, handle, counts, options)
	for i := 0; i < len(ranges) && !b.alone(); i++ {
		const bytesEach = 2 * simd.Unit
		devices[i].gather(v.shares, bytesEach*int(v.Offsets[ranges[i].Lo]), bytesEach*int(v.Offsets[ranges[i].Hi]))
	}
	b.memory.wait()
	b.settle(false, v.shares)
	for _, part := range parts {
		for k := range t.topics {
			if sums.Change[k] += part[k]; options.Tables {
				sums.Tables[k] += part[t.stride+k]
			}
		}
		if sums.Likelihood += part[2*t.stride]; options.Tables {
			sums.Exposure += part[2*t.stride+1]
		}
	}
	return sums
}

// visit starts on some of a block's documents. Their sums are there after the next Wait.
func (d *device) visit(v block, r sparse.Range, counts table, options kernels.VisitOptions) []float64 {
	documents, stride, alpha := r.Hi-r.Lo, counts.stride, 0.0
	for _, a := range options.Prior {
		alpha += a
	}
	owns := make([]float32, len(options.Own))
	for i, own := range options.Own {
		owns[i] = own / options.Scale
	}
	inverse := narrow(options.Mass, 0, func(mass float64) float64 { return float64(options.Scale) / mass })
	width := 2*stride + simd.Unit
	terms := d.temporary(4 * documents * width)
	d.teams("collapsed_visit", documents, simd.Unit, 2*stride+2*stride/simd.Unit, r.Lo, documents,
		batchPart(d, v.handle, "offsets", v.Offsets), batchPart(d, v.handle, "index", v.Index), batchPart(d, v.handle, "counts", v.Counts),
		batchPart(d, v.handle, "ids", v.ids), d.room(v.shares), d.read(counts.array), stride,
		send(d, narrow(options.Prior, 0, same)), send(d, inverse), send(d, options.WordPrior), 1/options.Scale,
		send(d, owns), len(owns), max(options.Repeats, 1), options.Cold, v.Window, options.Key, float32(alpha), terms)
	return d.sumColumns(terms, documents, width)
}

// visitedOnHost reports whether the CPU made the last visit, and to that block. It forgets the visit.
func (b *Backend) visitedOnHost(handle kernels.Block) bool {
	last := b.visits.onHost
	b.visits.onHost = nil
	return last == handle
}

// AddShares implements kernels.Collapsed.
func (b *Backend) AddShares(counts kernels.Table, handle kernels.Block, scale float32) {
	if b.visitedOnHost(handle) {
		b.host.AddShares(counts, handle, scale)
		return
	}
	defer b.memory.end()
	b.spread(b.table(counts), b.block(handle), nil, scale)
}

// ReplaceShares implements kernels.Collapsed.
func (b *Backend) ReplaceShares(counts kernels.Table, handle kernels.Block) {
	if b.visitedOnHost(handle) {
		b.host.ReplaceShares(counts, handle)
		return
	}
	defer b.memory.end()
	b.spread(b.table(counts), b.block(handle), mirror(b.memory, b, "before", b.visits.before), 1)
}

func (b *Backend) spread(t table, v block, before *array, scale float32) {
	b.everywhere(t, func(d *device) {
		var old cuda.Pointer
		if before != nil {
			old = d.read(before)
		}
		d.cells("spread_shares", len(v.words), t.stride, d.read(t.array),
			batchPart(d, v.handle, "words", v.words), batchPart(d, v.handle, "starts", v.starts), batchPart(d, v.handle, "places", v.places),
			batchPart(d, v.handle, "counts", v.Counts), old, d.read(v.shares), scale)
	})
}
