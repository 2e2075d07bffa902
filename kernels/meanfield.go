package kernels

// MeanField is the variational pass over a batch: ExpElog, LocalStep, Reduce.
type MeanField interface {
	// ExpElog fills a batch table with exp E[log phi], for topics that are Dirichlet with
	// parameters prior + counts and with sums mass. Each row is scaled to a maximum of 1.
	ExpElog(weights Table, batch Batch, counts Table, prior []float32, mass []float64)
	// LocalStep fits each document's topic proportions to the weights of its words.
	LocalStep(batch Batch, weights Table, options LocalOptions) *LocalSums
	// Reduce fills a batch table with the expected topic-word counts of the last LocalStep.
	Reduce(counts Table, batch Batch, weights Table)
}

// LocalOptions steer a local step.
type LocalOptions struct {
	// Prior is the Dirichlet prior of a document, and Start weighs the topics in the first sweep.
	Prior, Start []float64
	// A document gets up to Repeats more sweeps, until no topic's count moves by Tolerance.
	Repeats   int
	Tolerance float32
	// A topic whose count in a document falls to Dead is dropped from it for good.
	Dead float32
	// Objective asks for the Entropy, Digamma and LogGamma sums.
	Objective bool
	// Restarts is how many of a settled document's smallest topics it tries doing without.
	Restarts int
	// Memo, if it is not nil, is filled with what the step finds.
	Memo Memo
}

// LocalSums has, for each topic, sums over a batch's documents of functions of the topic's
// count N in the document and its prior a.
type LocalSums struct {
	// Tokens sums N.
	Tokens []float64
	// Entropy sums -r log r over tokens, where r is the topic's share of a token.
	Entropy []float64
	// Digamma sums digamma(a+N), and LogGamma sums lgamma(a+N).
	Digamma, LogGamma []float64
}
