package gpu

import (
	"slices"

	"github.com/viterin/vek"
	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

type collapsedKernels struct {
	collapsedHost
	// before is the home of the responsibilities that the last visit replaced.
	before []uint16
	// onHost is the block that the CPU has just visited. It also adds those responsibilities, so that
	// the matrix does not travel between such visits.
	onHost *collapsed.Block
	stream
}

// block is a collapsed.Block during one call.
type block struct {
	*collapsed.Block
	*blockNote
	resp *array
	// made is whether the device has made it, so that its non-zeros have no home.
	made bool
}

// blockNote is what is worked out once for a block.
type blockNote struct {
	ids []uint32
	// orders has longestFirst of some documents.
	orders map[sparse.Range][]uint32
	// stride is that of the counts at its last visit, or 0.
	stride int
}

func (v block) nonZeros() int { return int(v.Offsets[len(v.IDs)]) }

func (v block) offsets(d *device) cuda.Pointer { return batchPart(d, v.Block, "offsets", v.Offsets) }
func (v block) index(d *device) cuda.Pointer   { return blockPart(d, v, "index", v.Index) }
func (v block) counts(d *device) cuda.Pointer  { return blockPart(d, v, "counts", v.Counts) }
func (v block) places(d *device) cuda.Pointer  { return blockPart(d, v, "places", v.ByWord()) }

// blockPart is batchPart for an array with a value for each non-zero.
func blockPart[T uint32 | float32](d *device, v block, name string, home []T) cuda.Pointer {
	if v.made {
		return d.room(d.own(v.Block, name, 4))
	}
	return batchPart(d, v.Block, name, home)
}

func (n *blockNote) order(handle *collapsed.Block, r sparse.Range) []uint32 {
	if n.orders[r] == nil {
		n.orders[r] = longestFirst(handle.Offsets[r.Lo : r.Hi+1])
	}
	return n.orders[r]
}

func narrowIDs(documents []int) []uint32 {
	ids := make([]uint32, len(documents))
	for i, d := range documents {
		ids[i] = uint32(d)
	}
	return ids
}

func (b *collapsedKernels) note(handle *collapsed.Block) *blockNote {
	o := b.memory.ownerOf(handle)
	if o.note == nil {
		o.note = &blockNote{ids: narrowIDs(handle.IDs), orders: map[sparse.Range][]uint32{}}
	}
	return o.note.(*blockNote)
}

func (b *collapsedKernels) block(handle *collapsed.Block) block {
	if handle == b.made {
		return block{handle, b.note(handle), b.first().own(handle, "own "+blockResp, 2*simd.Unit), true}
	}
	b.cpu.Allocate(handle)
	return block{handle, b.note(handle), mirror(b.memory, handle, blockResp, handle.Resp), false}
}

// Visit implements collapsed.Kernels. The CPU reads the subdocuments off the new responsibilities.
func (b *collapsedKernels) Visit(handle *collapsed.Block, counts *matrix.Dense, options collapsed.Options) *collapsed.Sums {
	b.onHost = nil
	onDevice := !b.outgrown(counts) && setsOnly(options, "Prior", "Mass", "WordPrior", "PriorMass", "Scale", "Cold", "LeaveOut", "Repeats", "Gibbs", "Divided", "Key", "Tables", "Sample", "Pairs")
	// The search reads a block's non-zeros in main memory.
	b.prepare(handle, onDevice && handle.HeldOut == nil && !options.Sample && options.Pairs == nil)
	b.note(handle).stride = counts.Stride
	if !onDevice {
		b.onHost = handle
		return b.collapsedHost.Visit(handle, counts, options)
	}
	defer b.memory.end()
	v, t, devices := b.block(handle), b.dense(counts), b.memory.devices
	ranges := divide(b.plan.Split, len(devices), v.Offsets, v.DocumentTasks)
	end := ranges[len(ranges)-1].Hi
	if end < len(v.IDs) {
		b.memory.fetch(t.array)
		b.memory.fetch(v.resp)
	}
	if !options.Cold {
		b.before = b.cpu.Before(len(v.Resp))
		before := mirror(b.memory, b, "before", b.before)
		b.memory.unseen = []*array{before}
		for _, d := range devices {
			d.Copy(d.room(before), d.read(v.resp), before.size)
		}
		before.wrote(devices...)
	}

	parts, losses := make([][]float64, len(devices)), make([][]float64, len(devices))
	for i, d := range devices {
		parts[i], losses[i] = d.visit(v, ranges[i], t, options)
	}
	if v.made {
		b.prepareNext()
	}
	plain := options
	plain.Sample = false
	sums := b.cpu.Visit(handle.From(end), counts, plain)
	for i := 0; i < len(ranges) && !b.alone(); i++ {
		const bytesEach = 2 * simd.Unit
		devices[i].gather(v.resp, bytesEach*int(v.Offsets[ranges[i].Lo]), bytesEach*int(v.Offsets[ranges[i].Hi]))
	}
	b.memory.wait()
	b.settle(false, v.resp)
	for i := range devices {
		addVisit(sums, parts[i], losses[i], options.Tables)
	}
	if options.Sample {
		b.memory.fetch(v.resp)
		b.checkResp(handle, handle.Resp)
		sums.Subdocuments = b.cpu.Subdocuments(handle, counts, options)
	}
	return sums
}

// SaveBlock implements collapsed.Kernels.
func (b *collapsedKernels) SaveBlock(handle *collapsed.Block) (resp []uint16) {
	defer b.memory.end()
	if handle == b.made {
		d, v := b.first(), b.block(handle)
		resp = make([]uint16, v.nonZeros()*simd.Unit)
		d.download(cuda.Bytes(resp), d.room(v.resp))
		d.Wait()
	} else {
		resp = b.collapsedHost.SaveBlock(handle)
	}
	b.checkResp(handle, resp)
	return resp
}

// checkResp fails on a topic that the counts lack. The CPU's routines would write beyond them.
func (b *collapsedKernels) checkResp(handle *collapsed.Block, resp []uint16) {
	if stride := b.note(handle).stride; stride > 0 && len(resp) > 0 {
		if topic, _ := collapsed.Unpack(slices.Max(resp), 0); topic >= stride {
			b.first().Fail(errNonsense)
		}
	}
}

// addVisit adds a device's sums to those of the CPU. cu/collapsed.cu gives their order.
func addVisit(sums *collapsed.Sums, part, losses []float64, tables bool) {
	stride, pairs := simd.Pad(len(sums.Change)), len(sums.Loss)
	floats.Add(sums.Change, part[:len(sums.Change)])
	sums.Likelihood += floats.Sum(part[2*stride:][:collapsed.Teams])
	if tables {
		floats.Add(sums.Tables, part[stride:][:len(sums.Tables)])
		sums.Exposure += part[2*stride+collapsed.Teams]
	}
	if losses != nil {
		floats.Add(sums.Loss, losses[:pairs])
		sums.HeldOut, sums.HeldOutLikelihood = sums.HeldOut+losses[pairs], sums.HeldOutLikelihood+losses[pairs+1]
	}
}

// judges bounds the warps that judge pairs. It follows no property of the device, and so neither do the losses.
const judges = 2048

// edit is Edit of cu/collapsed.cu.
type edit struct {
	a, b   int32
	merged float32
}

// visit starts on some of a block's documents. Their sums are there after the next Wait.
func (d *device) visit(v block, r sparse.Range, counts dense, options collapsed.Options) (sums, losses []float64) {
	documents, stride, leaveOut := r.Hi-r.Lo, counts.stride, make([]float32, len(options.LeaveOut))
	for i, own := range options.LeaveOut {
		leaveOut[i] = own / options.Scale
	}
	prior, wordPrior := send(d, narrow(options.Prior, 0, same)), send(d, options.WordPrior)
	inverse := send(d, narrow(options.Mass, 0, func(mass float64) float64 { return float64(options.Scale) / mass }))
	width, n := 2*stride+simd.Unit, none
	terms := d.temporary(4 * documents * width)
	if options.Pairs != nil {
		n = d.temporary(4 * documents * stride)
	}
	order := v.order(v.Block, r)
	long := longsIn(v.Offsets[r.Lo:], order, collapsed.LongDocument)
	d.teams("collapsed_visit", documents+(collapsed.Teams-1)*long, simd.Unit, 2*stride+2*stride/simd.Unit, r.Lo, documents, long, send(d, order), v.offsets(d), v.index(d), v.counts(d),
		batchPart(d, v.Block, "ids", v.ids), d.room(v.resp), d.read(counts.array), stride, prior, inverse, wordPrior, 1/options.Scale,
		send(d, leaveOut), len(leaveOut), max(options.Repeats, 1), options.Draws(), options.Cold, collapsed.WindowUnits, options.Key, float32(floats.Sum(options.Prior)), terms, n)
	if sums = d.sumColumns(terms, documents, width); options.Pairs == nil {
		return sums, nil
	}

	edits := make([]edit, len(options.Pairs))
	for i, p := range options.Pairs {
		edits[i] = edit{int32(p.A), int32(p.B), options.Scale / float32(options.Mass[p.A]+options.Mass[p.B]-options.PriorMass)}
	}
	warps, width := min(documents, judges), simd.Pad(len(edits)+2)
	rows := d.zeros(4 * warps * width)
	d.rows("judge_pairs", warps, width, rows, r.Lo, documents, send(d, v.HeldOut.Offsets), send(d, v.HeldOut.Index), send(d, v.HeldOut.Counts),
		d.temporary(4*len(v.HeldOut.Index)), n, d.temporary(4*warps*stride), d.read(counts.array), stride, prior, inverse, wordPrior, 1/options.Scale,
		send(d, edits), len(edits))
	return sums, d.sumColumns(rows, warps, width)
}

// visitedOnHost reports whether the CPU made the last visit, and to that block. It forgets the visit.
func (b *collapsedKernels) visitedOnHost(handle *collapsed.Block) bool {
	last := b.onHost
	b.onHost = nil
	return last == handle
}

// AddBlock implements collapsed.Kernels.
func (b *collapsedKernels) AddBlock(counts *matrix.Dense, handle *collapsed.Block, scale float32) {
	if b.visitedOnHost(handle) || b.outgrown(counts) {
		b.collapsedHost.AddBlock(counts, handle, scale)
		return
	}
	defer b.memory.end()
	b.spread(b.dense(counts), b.block(handle), nil, scale)
}

// ReplaceBlock implements collapsed.Kernels.
func (b *collapsedKernels) ReplaceBlock(counts *matrix.Dense, handle *collapsed.Block) {
	if b.visitedOnHost(handle) {
		b.collapsedHost.ReplaceBlock(counts, handle)
		return
	}
	defer b.memory.end()
	b.spread(b.dense(counts), b.block(handle), mirror(b.memory, b, "before", b.before), 1)
}

func (b *collapsedKernels) spread(t dense, v block, before *array, scale float32) {
	b.everywhere(t, func(d *device) {
		var old cuda.Pointer
		if before != nil {
			old = d.read(before)
		}
		places, uses := v.places(d), d.zeros(8*t.rows)
		d.Launch("find_words", blocksFor(v.nonZeros()), 0, v.nonZeros(), v.index(d), places, uses)
		d.cells("spread_shares", t.rows, t.stride, d.read(t.array), uses, places, v.counts(d), old, d.read(v.resp), scale)
	})
}

// WordTables implements collapsed.Kernels.
func (b *collapsedKernels) WordTables(counts *matrix.Dense, prior []float32, scale float32) []float64 {
	if b.outgrown(counts) {
		return b.collapsedHost.WordTables(counts, prior, scale)
	}
	defer b.memory.end()
	t, d := b.dense(counts), b.first()
	tables, sums := make([]float32, t.rows), d.temporary(4*t.rows)
	d.rows("word_tables", t.rows, t.stride, sums, d.read(t.array), send(d, prior), scale)
	d.Download(cuda.Bytes(tables), sums)
	d.Wait()
	return vek.FromFloat32(tables)
}
