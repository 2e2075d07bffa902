package simd

// Slots is the most topics among which a birth shares out the tokens of one.
const Slots = 4

// Moves holds the routines for the terms that decide changes to the number of variational topics.
type Moves struct {
	// RowTables sets sums[w] to prior[w] times the sum over row w of counts of
	// digamma(prior[w]+count) - digamma(prior[w]).
	RowTables func(sums, counts, prior []float32, stride int)
	// ShareOut divides tokens[i], for each i in document d = offsets[d]:offsets[d+1], among
	// Slots topics. All arrays but words, tokens and offsets have rows of Slots values. Row i of
	// shares becomes proportional to (row words[i] of weights - own) * (row d of p - own) * scale,
	// with each factor at least Floor, where own is that row as it was times tokens[i]*leave.
	// The tokens so divided are added to row words[i] of counts, and their sum is row d of n.
	ShareOut func(counts, n, shares, weights, p, scale []float32, words []uint32, tokens []float32, offsets []int64, leave float32)
	// MarkAbove sets bit i of marks[j] to whether x[64*j+i] exceeds least.
	MarkAbove func(marks []uint64, x []float32, least float32)
	// SumRows adds the rows of a table, which are as long as sums, to sums.
	SumRows func(sums []float64, rows []float32)
}
