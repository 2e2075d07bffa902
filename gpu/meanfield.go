package gpu

import (
	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// localState is what LocalStep leaves for Reduce.
type localState struct {
	onDevices bool
	p, ratio  []float32
	// n receives the documents' counts for a memo.
	n []float32
}

// The layout of a block of local_step, as in cu/meanfield.cu.
const (
	localArrays = 8
	localHead   = 2 * cuda.Threads / warp
	// localShared is its shared memory. Four such blocks fit a multiprocessor of most devices.
	localShared = 24 << 10
	// localTerms is the kinds of term: entropy, digamma, log-gamma and users.
	localTerms = 4
)

// ExpElog implements kernels.MeanField.
func (b *Backend) ExpElog(weights kernels.Table, batch kernels.Batch, counts kernels.Table, prior []float32, mass []float64) {
	defer b.memory.end()
	dst, src, shift := b.table(weights), b.table(counts), narrow(mass, noTopic, special.Digamma)
	b.everywhere(dst, func(d *device) {
		d.rows("exp_elog", dst.rows, dst.stride, d.room(dst.array), d.read(src.array), d.vocabulary(batch), send(d, prior), float32(0), float32(1), send(d, shift))
	})
}

func (b *Backend) factors() (p, ratio *array) {
	return mirror(b.memory, b, "p", b.local.p), mirror(b.memory, b, "ratio", b.local.ratio)
}

// LocalStep implements kernels.MeanField.
func (b *Backend) LocalStep(batch kernels.Batch, weights kernels.Table, options kernels.LocalOptions) *kernels.LocalSums {
	b.local.onDevices = setsOnly(options, "Prior", "Start", "Repeats", "Tolerance", "Dead", "Objective", "Restarts", "Memo")
	if !b.local.onDevices {
		return b.host.LocalStep(batch, weights, options)
	}
	defer b.memory.end()
	b.local.p, b.local.ratio = b.access.LocalFactors(batch, weights, options.Memo)
	t, offsets, devices := b.table(weights), batch.Host().Offsets, b.memory.devices
	p, ratio := b.factors()
	b.memory.unseen = []*array{p, ratio}
	ranges := divide(b.plan.Split, len(devices), offsets, b.access.BatchTasks(batch))
	end, gathered := ranges[len(ranges)-1].Hi, !b.alone() || options.Memo != nil
	if end < batch.Host().Documents() {
		b.memory.fetch(t.array)
	}
	if options.Memo != nil {
		simd.Grow(&b.local.n, end*t.stride)
	}

	tokens, terms := make([][]float64, len(devices)), make([][]float64, len(devices))
	counts := make([]cuda.Pointer, len(devices))
	for i, d := range devices {
		counts[i], tokens[i], terms[i] = d.localStep(batch, ranges[i], t, options, p, ratio)
	}
	sums := b.access.LocalStepFrom(end, batch, weights, options)
	for i, r := range ranges {
		if gathered {
			devices[i].gather(p, 4*r.Lo*t.stride, 4*r.Hi*t.stride)
			devices[i].gather(ratio, 4*int(offsets[r.Lo]), 4*int(offsets[r.Hi]))
		}
		if options.Memo != nil {
			devices[i].download(cuda.Bytes(b.local.n[r.Lo*t.stride:r.Hi*t.stride]), counts[i])
		}
	}
	b.memory.wait()
	b.settle(gathered, p, ratio)
	if options.Memo != nil {
		b.access.KeepHoldings(options.Memo, end, b.local.n)
	}
	for i := range devices {
		addLocal(sums, tokens[i], terms[i], options.Prior)
	}
	return sums
}

// settle records where arrays are current, after each participant has written its own documents.
func (b *Backend) settle(gathered bool, arrays ...*array) {
	for _, a := range arrays {
		if a.wroteHome(); b.alone() {
			a.wrote(b.first())
			a.stale = a.stale && !gathered
		}
	}
}

// localStep starts on some of a batch's documents. It returns the place of their counts, and their
// sums, which are there after the next Wait.
func (d *device) localStep(batch kernels.Batch, r sparse.Range, weights table, options kernels.LocalOptions, p, ratio *array) (n cuda.Pointer, tokens, terms []float64) {
	host, documents, stride := batch.Host(), r.Hi-r.Lo, weights.stride
	blocks, shared, space, rows := documents, min(localShared, d.SharedBytes), none, none
	tile := shared/4 - localHead - localArrays*stride
	if tile < shared/4/4 && documents > 0 {
		space, blocks = d.spill(blocks, 4*localArrays*stride)
		tile += localArrays * stride
	}
	n = d.zeros(4 * documents * stride)
	if options.Objective {
		rows = d.zeros(4 * documents * localTerms * stride)
	}
	d.Zero(d.room(p).Plus(4*r.Lo*stride), 4*documents*stride)
	d.Launch("local_step", blocks, shared, space, max(tile, 0), r.Lo, documents,
		batchPart(d, batch, "offsets", host.Offsets), batchPart(d, batch, "index", host.Index), batchPart(d, batch, "counts", host.Counts),
		d.read(weights.array), stride, weights.topics, send(d, narrow(options.Prior, 1, same)), send(d, narrow(options.Start, 0, floored)),
		options.Repeats, options.Tolerance, options.Dead, options.Restarts, d.room(p), d.room(ratio), n, rows)
	if options.Objective {
		terms = d.sumColumns(rows, documents, localTerms*stride)
	}
	return n, d.sumColumns(n, documents, stride), terms
}

// addLocal adds a device's sums to those of the CPU, which has counted its documents as empty.
func addLocal(sums *kernels.LocalSums, tokens, terms, prior []float64) {
	stride := len(tokens)
	for k, a := range prior {
		if sums.Tokens[k] += tokens[k]; terms != nil {
			users := terms[3*stride+k]
			sums.Entropy[k] += terms[k]
			sums.Digamma[k] += terms[stride+k] - users*special.Digamma(a)
			sums.LogGamma[k] += terms[2*stride+k] - users*special.LogGamma(a)
		}
	}
}

// Reduce implements kernels.MeanField.
func (b *Backend) Reduce(counts kernels.Table, batch kernels.Batch, weights kernels.Table) {
	if !b.local.onDevices {
		b.host.Reduce(counts, batch, weights)
		return
	}
	defer b.memory.end()
	dst, src, host := b.table(counts), b.table(weights), batch.Host()
	p, ratio := b.factors()
	b.everywhere(dst, func(d *device) {
		d.cells("reduce", dst.rows, dst.stride, d.room(dst.array), d.read(src.array), d.read(p), d.read(ratio),
			batchPart(d, batch, "uses", host.Uses), batchPart(d, batch, "word offsets", host.WordOffsets))
	})
}
