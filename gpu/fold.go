package gpu

import (
	"slices"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// These local steps keep a row of shares for each non-zero, so they take the documents in runs that
// suit the device's memory. No result depends on where a run ends.

func (d *device) runs(offsets []int64, stride int) []sparse.Range {
	return sparse.Partition(offsets, int64(max(min(d.limit/16, 1<<30)/(4*stride), 1)))
}

// run is some documents on a device, with room for their shares.
type run struct {
	documents, nonZeros       int
	offsets, index, counts, g cuda.Pointer
}

// sendRun is for documents that are seen once.
func (d *device) sendRun(documents *sparse.CSR, r sparse.Range, stride int) run {
	lo, hi := documents.Offsets[r.Lo], documents.Offsets[r.Hi]
	return run{
		r.Hi - r.Lo, int(hi - lo), send(d, documents.Offsets[r.Lo:r.Hi+1]), send(d, documents.Index[lo:hi]), send(d, documents.Counts[lo:hi]),
		d.temporary(4 * int(hi-lo) * stride),
	}
}

// fold returns the place of the shares' scales.
func (d *device) fold(r run, topics table, prior []float32, sweeps int, absolute, relative float32, proportions cuda.Pointer) cuda.Pointer {
	scales := d.temporary(4 * r.nonZeros)
	d.teams("fold", r.documents, warp, 2*topics.stride, r.documents, r.offsets, r.index, r.counts, d.read(topics.array), topics.stride, topics.topics,
		send(d, prior), sweeps, absolute, relative, r.g, scales, proportions)
	return scales
}

// FoldIn implements kernels.Folding. No topic sits out a sweep. The CPU takes no part, so that a row
// still depends on its document alone.
func (b *Backend) FoldIn(proportions []float32, documents *sparse.CSR, topics kernels.Table, options kernels.FoldOptions) {
	if !setsOnly(options, "Prior", "Sweeps", "Tolerance", "Dead") {
		b.host.FoldIn(proportions, documents, topics, options)
		return
	}
	defer b.memory.end()
	const largestPrior = 1e15 // keeps sums of weights finite
	t, devices := b.table(topics), b.memory.devices
	prior := narrow(options.Prior, 0, func(a float64) float64 { return min(floored(a), largestPrior) })
	for i, share := range divide(b.plan.Split[:len(devices)], len(devices), documents.Offsets, nil) {
		d := devices[i]
		for _, r := range d.runs(documents.Offsets[share.Lo:share.Hi+1], t.stride) {
			r.Lo, r.Hi = r.Lo+share.Lo, r.Hi+share.Lo
			rows := cuda.Bytes(proportions[r.Lo*t.topics : r.Hi*t.topics])
			out := d.temporary(len(rows))
			d.fold(d.sendRun(documents, r, t.stride), t, prior, options.Sweeps, 0, options.Tolerance, out)
			d.Download(rows, out)
			d.dropScratch()
		}
	}
	b.memory.wait()
}

// expectCounts has the first device fill counts from the shares that fit leaves in each run. A
// non-zero's are weighed by its count times the scales that fit returns or, without those, by weight.
func (b *Backend) expectCounts(counts table, batch kernels.Batch, weight float32, fit func(first int, r run) (scales cuda.Pointer)) []float64 {
	d, host := b.first(), batch.Host()
	d.Zero(d.room(counts.array), counts.size)
	for _, r := range d.runs(host.Offsets, counts.stride) {
		lo, hi, all := int(host.Offsets[r.Lo]), int(host.Offsets[r.Hi]), batchPart(d, batch, "counts", host.Counts)
		part := run{
			r.Hi - r.Lo, hi - lo, batchPart(d, batch, "offsets", host.Offsets).Plus(8 * r.Lo), batchPart(d, batch, "index", host.Index).Plus(4 * lo),
			all.Plus(4 * lo), d.temporary(4 * (hi - lo) * counts.stride),
		}
		if hi > lo {
			scales := fit(r.Lo, part)
			d.cells("gather_shares", counts.rows, counts.stride, d.room(counts.array), batchPart(d, batch, "uses", host.Uses),
				batchPart(d, batch, "word offsets", host.WordOffsets), lo, hi, part.g, all, scales, weight)
		}
		d.dropScratch()
	}
	counts.wrote(d)
	tokens := d.sumColumns(d.room(counts.array), counts.rows, counts.stride)
	d.Wait()
	return tokens[:counts.topics:counts.topics]
}

func evenPrior(t table, alpha float64) []float32 {
	return narrow(slices.Repeat([]float64{alpha}, t.topics), 0, floored)
}

func plainSweeps(options kernels.SweepOptions) bool {
	return options.Sweeps > 0 && setsOnly(options, "Alpha", "Sweeps", "Kept", "Tolerance")
}

// CollapsedLocal implements kernels.Stochastic.
func (b *Backend) CollapsedLocal(counts kernels.Table, batch kernels.Batch, weights kernels.Table, options kernels.SweepOptions) []float64 {
	if !plainSweeps(options) {
		return b.host.CollapsedLocal(counts, batch, weights, options)
	}
	defer b.memory.end()
	t := b.table(weights)
	return b.expectCounts(b.table(counts), batch, 0, func(_ int, r run) cuda.Pointer {
		return b.first().fold(r, t, evenPrior(t, options.Alpha), options.Sweeps, options.Tolerance, 0, none)
	})
}

// GibbsLocal implements kernels.Stochastic.
func (b *Backend) GibbsLocal(counts kernels.Table, batch kernels.Batch, weights kernels.Table, options kernels.SweepOptions, key uint64) []float64 {
	if !plainSweeps(options) {
		return b.host.GibbsLocal(counts, batch, weights, options, key)
	}
	defer b.memory.end()
	t, d := b.table(weights), b.first()
	return b.expectCounts(b.table(counts), batch, 1/float32(options.Kept), func(first int, r run) cuda.Pointer {
		starts := make([]int64, r.documents+1)
		for i := range r.documents {
			starts[i+1] = starts[i] + int64(batch.Host().Length(first+i))
		}
		d.Zero(r.g, 4*r.nonZeros*t.stride)
		d.teams("gibbs_local", r.documents, warp, 2*t.stride, first, r.documents, r.offsets, r.index, r.counts, send(d, starts),
			d.read(t.array), t.stride, send(d, evenPrior(t, options.Alpha)), options.Sweeps, options.Kept, key, r.g, d.temporary(2*int(starts[r.documents])))
		return none
	})
}
