package gpu

import (
	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
	"github.com/stickbreak/stickbreak/kernels"
)

// A kernel that changes a table runs on every device, so that each keeps its own copy current. One
// that only sums runs on the first.

// The arrays that the CPU may change.
const (
	tableValues = "values"
	blockShares = "shares"
)

// table is a kernels.Table during one call.
type table struct {
	*array
	rows, topics, stride int
}

func (b *Backend) table(t kernels.Table) table {
	return table{mirror(b.memory, t, tableValues, b.access.Values(t)), t.Rows(), t.Topics(), simd.Pad(t.Topics())}
}

// batchPart is an array of a batch, none of which ever changes.
func batchPart[T any](d *device, batch any, name string, home []T) cuda.Pointer {
	return d.read(mirror(d.memory, batch, name, home))
}

func (d *device) vocabulary(batch kernels.Batch) cuda.Pointer {
	return batchPart(d, batch, "vocabulary", batch.Host().Vocabulary)
}

func (b *Backend) first() *device { return b.memory.devices[0] }

// everywhere has each device make the same change to a table.
func (b *Backend) everywhere(t table, change func(d *device)) {
	for _, d := range b.memory.devices {
		change(d)
	}
	t.wrote(b.memory.devices...)
}

// Reshape implements kernels.Tables. The old values need not come home.
func (b *Backend) Reshape(old kernels.Table, rows, topics int) kernels.Table {
	if old != nil {
		b.table(old).wroteHome()
		b.memory.end()
	}
	return b.CPU.Reshape(old, rows, topics)
}

// Download implements kernels.Tables. The devices keep their copies.
func (b *Backend) Download(t kernels.Table) []float32 {
	defer b.memory.end()
	b.memory.fetch(b.table(t).array)
	return b.CPU.Download(t)
}

// Reclaim brings a table and some blocks to main memory, where the caller may change them.
func (b *Backend) Reclaim(t kernels.Table, blocks ...kernels.Block) { b.memory.reclaim(&t, &blocks) }

// Clear implements kernels.Tables.
func (b *Backend) Clear(handle kernels.Table) {
	defer b.memory.end()
	t := b.table(handle)
	b.everywhere(t, func(d *device) { d.Zero(d.room(t.array), t.size) })
}

// AddBatch implements kernels.Tables.
func (b *Backend) AddBatch(dst kernels.Table, batch kernels.Batch, src kernels.Table, scale float32) {
	defer b.memory.end()
	to, from := b.table(dst), b.table(src)
	b.everywhere(to, func(d *device) {
		d.cells("add_rows", from.rows, to.stride, d.read(to.array), d.read(from.array), d.vocabulary(batch), scale)
	})
}

// Totals implements kernels.Tables.
func (b *Backend) Totals(handle kernels.Table) []float64 {
	defer b.memory.end()
	t, d := b.table(handle), b.first()
	totals := d.sumColumns(d.read(t.array), t.rows, t.stride)
	d.Wait()
	return totals[:t.topics:t.topics]
}

// LogGammaSums implements kernels.Tables.
func (b *Backend) LogGammaSums(counts kernels.Table, prior []float32) []float64 {
	defer b.memory.end()
	t, d, empty := b.table(counts), b.first(), make([]float64, len(prior))
	for w, a := range prior {
		empty[w] = special.LogGamma(float64(a))
	}
	sums := d.sums(sum{kernel: "log_gamma_sums", kinds: 1}, t.rows, t.stride, d.read(t.array), send(d, prior), send(d, empty))
	d.Wait()
	return sums[:t.topics:t.topics]
}

// Rescale implements kernels.Collapsed.
func (b *Backend) Rescale(handle kernels.Table, scale float32) (totals []float64) {
	defer b.memory.end()
	t := b.table(handle)
	b.everywhere(t, func(d *device) {
		totals = d.sums(sum{kernel: "rescale", kinds: 1}, t.rows, t.stride, d.read(t.array), scale)
	})
	b.memory.wait()
	return totals[:t.topics:t.topics]
}

// SharedTables implements kernels.Collapsed.
func (b *Backend) SharedTables(counts kernels.Table, prior []float32, scale float32) []float64 {
	defer b.memory.end()
	t, d := b.table(counts), b.first()
	tables, sums := make([]float32, t.rows), d.temporary(4*t.rows)
	d.rows("word_tables", t.rows, t.stride, sums, d.read(t.array), send(d, prior), scale)
	d.Download(cuda.Bytes(tables), sums)
	d.Wait()
	return widen(tables)
}

func widen[T float32 | uint16 | int64](x []T) []float64 {
	wide := make([]float64, len(x))
	for i, value := range x {
		wide[i] = float64(value)
	}
	return wide
}
