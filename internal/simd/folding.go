package simd

// Folding holds the zero-order collapsed update against fixed topics.
type Folding struct {
	// FoldSweep visits a document's words in order. n is the prior plus the document's topic
	// counts, and row i of g is word i's topic shares. The row becomes proportional to
	// max(n - row, prior) times the word's row of table, and n follows it.
	FoldSweep func(n, g, prior, scratch, table []float32, words []uint32, counts []float32)
}
