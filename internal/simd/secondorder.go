package simd

// LogNegligible is how far a topic's second-order correction may lie below the best one
// before the topic gets no share. With Floor, it keeps shares clear of the subnormal numbers.
const LogNegligible = -40

// SecondOrder holds the routines for the second-order collapsed updates. Row i of g is the
// share of each topic in a document's word i. Rows are as long as the arguments that have a
// value for each topic.
type SecondOrder struct {
	// SecondOrderSweep visits a document's words in order. It takes one token of the word, or
	// the fraction that there is, out of three counts: the document's, the word's row of mean
	// and variance, and the topic's. With X, Y and U their means plus prior, wordPrior[i] and
	// mass, the row of g becomes proportional to X*Y/U * exp((-vX/X² - vY/Y² + vU/U²)/2), and 0
	// where that share is below Floor or prior is 0. The document's moments follow. Row i of change
	// has two halves: how far g moved, and how far g*(1-g) did.
	SecondOrderSweep func(change, g, docMean, docVariance, prior, mean, variance, topicMean, topicVariance []float32, words []uint32, counts, wordPrior []float32, mass float32)
	// ShareMoments fills the thirds of row i of parts with g, g*(1-g) and -log(1-g), and adds
	// counts[i] times them to mean, variance and presence. It returns the sum of -counts*g*log(g).
	ShareMoments func(parts, mean, variance, presence, g, counts []float32) (entropy float32)
	// CountTerms sets tables and logRising to the methods of special.Count, at the
	// concentrations prior + offset, which are positive.
	CountTerms func(tables, logRising, mean, variance, presence, prior []float32, offset float32)
}
