package simd

const (
	// FoldGroup words are updated together, which hides the wait for each one's sum. In a
	// document of fewer than FoldShort words they would chase each other, and go one by one.
	FoldGroup = 4
	FoldShort = 32
	// FoldLeast stands in for a lesser sum, so that any count over it is finite.
	FoldLeast = 1e-25
)

// Folding holds the zero-order collapsed update against fixed topics.
type Folding struct {
	// FoldSweep visits a document's words in order, in groups while it can. n is the prior
	// plus the document's topic counts, and scales[i] times row i of g is word i's topic
	// shares. The row becomes max(n - shares, prior) times the word's row of table, the scale
	// becomes the inverse of its sum, and after each group n follows them.
	FoldSweep func(n, g, prior, scales, table []float32, words []uint32, counts []float32)
}
