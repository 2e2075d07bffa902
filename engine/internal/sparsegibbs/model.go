package sparsegibbs

import (
	"cmp"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/viterin/vek/vek32"
	"gonum.org/v1/gonum/floats"

	"github.com/stickbreak/stickbreak/engine/internal/moves"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/engine/model"
)

// Finish implements loop.Finisher. Thousands of topics make a model that is far larger than the chain, and need not lie beside it.
func (d *driver) Finish() {
	if d.Samples == 0 {
		return
	}
	d.kernels.Release(d.chain)
	if cells := d.chain.Topics * d.Corpus.Words; cells > largeModel && float64(cells) > cellsEach*float64(len(d.chain.Documents))*d.length {
		debug.FreeOSMemory()
	}
}

// Giving the chain's memory back is worth its time from largeModel cells, and cellsEach for each token.
const largeModel, cellsEach = 1 << 26, 10

// Model is the mean of the samples, or the last counts where there is none.
func (d *driver) Model() *model.Model {
	tables := d.kernels.Tables(d.chain)
	table, scale := tables.Counts, 1.0
	if d.Samples > 0 {
		table, scale = tables.Sum, 1/float64(d.Samples)
	}
	sizes := d.kernels.Sizes(table)
	if floats.Sum(sizes) == 0 { // the first documents were all empty
		sizes[0] = 1
	}
	// Counts and prior are stretched alike, to stand for the corpus where the chain saw only a part of it.
	stretch := d.Tokens / (scale * floats.Sum(sizes))
	scale *= stretch
	floats.Scale(scale, sizes)
	prior := floats.ScaleTo(make([]float64, len(sizes)), cmp.Or(d.Alpha, d.Learned)/floats.Sum(d.Priors.Topic), d.Priors.Topic)
	m, columns := d.Frame(sizes, vek32.MulNumber(d.Priors.Word, float32(stretch)), prior)
	rows, mass := slices.Repeat([]int{-1}, len(sizes)), slices.Repeat([]float64{1}, len(sizes))
	for id, k := range columns {
		rows[k], mass[k] = id, m.Mass[id]
	}
	d.kernels.Topics(m.Topics, table, scale, m.WordPrior, mass, rows)
	done := d.Settled || (d.Stage >= stages-lastMerge && !d.hurried())
	moves.Outcome{Done: done && d.Moves != problem.Moves{}, Bound: d.Bound, Price: d.price(), Detail: d.Detail}.Describe(m, d.Problem)
	if d.rearranges() && d.chain.Topics < d.Topics {
		m.Info.Warnings = append(m.Info.Warnings, fmt.Sprintf("the fit ended when it had grown to %d of the %d topics: give it more time, with --resume", d.chain.Topics, d.Topics))
	}
	if d.hurried() {
		m.Info.Notes = append(m.Info.Notes, "The fit was shortened to keep within --time. With more time the topics would be sharper, and their number surer.")
	}
	if seen := len(d.chain.Documents); seen < d.held() {
		m.Info.Notes = append(m.Info.Notes, fmt.Sprintf("The topics come from %d of the %d documents, which were spread over the whole corpus.", seen, d.Corpus.Documents()))
	}
	return m
}
