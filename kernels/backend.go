// Package kernels does the arithmetic of every algorithm, behind the Backend interface.
// It serves the engine: a backend is made from an internal type, so programs outside this
// module cannot have one.
//
// Every output has one owner and a fixed order of addition, so no result depends on the
// number of threads.
package kernels

import "github.com/stickbreak/stickbreak/sparse"

// Backend holds an algorithm's big tables and computes on them. One call covers a batch or
// a whole table. A backend serves one goroutine at a time.
type Backend interface {
	Tables
	MeanField
	Folding
	Moves
	Collapsed
	SecondOrder
	Sampling
	Stochastic
	Multilevel
	// cpu returns the CPU backend that every other one embeds, and falls back on for the
	// kernels that it does not speed up.
	cpu() *CPU
}

// Table is a handle on float32 values with a row for each word and a column for each topic.
type Table interface {
	Rows() int
	Topics() int
}

// Batch is a handle on some documents and their transpose.
type Batch interface {
	// Host returns the documents as they lie in main memory.
	Host() *sparse.Batch
}

// Tables makes, moves and combines tables. A corpus table has a row for every word, and a
// batch table has one for each word of a batch. prior has a value for every word.
type Tables interface {
	// NewBatches copies and transposes each list of documents.
	NewBatches(corpus *sparse.CSR, documents [][]int) []Batch
	// NewTable returns a table of zeros.
	NewTable(rows, topics int) Table
	// Reshape returns a table of that shape whose contents are undefined. It reuses t, which
	// may be nil, where it can.
	Reshape(t Table, rows, topics int) Table
	// Clear sets a table to zero.
	Clear(t Table)
	// Upload returns a table of values, which lie topic after topic.
	Upload(rows, topics int, values []float32) Table
	// Download returns the values of a table, topic after topic.
	Download(t Table) []float32
	// Regroup returns a table in which column k of t is added to column target[k], or left
	// out where that is negative. It reorders, merges, deletes and makes room.
	Regroup(t Table, target []int, topics int) Table
	// AddBatch adds scale times a batch table to a corpus table. Rounding leaves no value below 0.
	AddBatch(dst Table, batch Batch, src Table, scale float32)
	// Totals returns the sum of each column.
	Totals(t Table) []float64
	// LogGammaSums returns, for each topic, the sum over words of lgamma(prior+count) - lgamma(prior).
	LogGammaSums(counts Table, prior []float32) []float64
}
