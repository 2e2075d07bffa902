package kernels

// Stochastic has the work of structured stochastic inference. A step forms weights for a
// batch's words in one of three ways, runs a local step on them, and moves the topics.
type Stochastic interface {
	// ExpectTopics fills a batch table with exp E[log beta]. Each row is scaled to a maximum of 1.
	ExpectTopics(weights Table, batch Batch, q Dirichlets)
	// DrawTopics fills a batch table, scaled in the same way, with one draw of the topics.
	// If logs is not nil it is a corpus table, and keeps the draw of every word for NaturalStep.
	DrawTopics(weights, logs Table, batch Batch, q Dirichlets, key uint64)
	// MeanTopics fills a batch table with E[beta].
	MeanTopics(weights Table, batch Batch, q Dirichlets)

	// CollapsedLocal and GibbsLocal fill a batch table with the expected topic-word counts,
	// with the documents' proportions integrated out, and return the sum for each topic. The
	// first makes zero-order updates. The second samples, and needs whole counts.
	CollapsedLocal(counts Table, batch Batch, weights Table, options SweepOptions) []float64
	GibbsLocal(counts Table, batch Batch, weights Table, options SweepOptions, key uint64) []float64
	// LeaveOneOut sums the log probability of each token, given the rest of its document.
	LeaveOneOut(batch Batch, topics Table, options SweepOptions) float64

	// FisherSolve multiplies each topic's column of y by the inverse of its Fisher information.
	FisherSolve(y Table, q Dirichlets)
	// NaturalStep moves q's counts towards the natural gradient of the last DrawTopics, whose
	// logs it uses up, and leaves them at a scale of 1. No parameter falls by more than half.
	// It returns how many were held back.
	NaturalStep(q Dirichlets, logs Table, step Step) (held int64)
	// Stretch sets each topic's column of dst, which may be src, to factor*src + offset, and
	// to no less than least.
	Stretch(dst, src Table, factor, offset []float64, least float64)
	// FillUniform fills a table with uniform draws from lo to hi.
	FillUniform(t Table, lo, hi float64, key uint64)
}

// Dirichlets is a Dirichlet for each topic, with the parameters Eta + Scale*Counts. Scale lets
// all counts decay without being touched.
type Dirichlets struct {
	Counts     Table
	Scale, Eta float64
	// Mass sums each topic's parameters. FisherSolve, NaturalStep and a draw of every word do without it.
	Mass []float64
}

// SweepOptions steer a local step that integrates the proportions out.
type SweepOptions struct {
	// Alpha is a document's prior for each topic.
	Alpha float64
	// A document gets Sweeps sweeps. Zero-order updates stop sooner if no topic's count moves by
	// Tolerance. The sampler averages over the last Kept.
	Sweeps, Kept int
	Tolerance    float32
}

// Step is what a local step found, and how far to follow it.
type Step struct {
	Batch Batch
	// Counts is a batch table, and Tokens has the sum of each of its columns.
	Counts Table
	Tokens []float64
	// Rate is the step's size, and Multiplier takes the batch to the size of the corpus.
	Rate, Multiplier float64
}
