package kernels

// Moves has the terms that decide changes to the number of variational topics, and to their priors.
type Moves interface {
	// NewMemo returns an empty memo, for LocalOptions.Memo.
	NewMemo(batch Batch) Memo
	// NewCensus lists the users of each topic in the memos, which are all filled. It is good
	// until one of them is filled again or another census is taken.
	NewCensus(memos []Memo) Census
	// UserSums returns, for each topic with prior a, two sums over its counts N in documents:
	// of lgamma(a+N) - lgamma(a), and of a*(digamma(a+N) - digamma(a)), which is the expected
	// number of tables in the Chinese restaurant.
	UserSums(census Census, prior []float64) (logGamma, tables []float64)
	// WordTables returns, for each word with prior e, the sum over topics of
	// e*(digamma(e+count) - digamma(e)).
	WordTables(counts Table, prior []float32) []float64
}

// Memo is a handle on the outcome of a local step: the live topics of each document, and the
// factors of every token's shares. Those include the step's weights, which it does not copy.
type Memo interface{ Batch() Batch }

// Census is a handle on the documents that use each topic.
type Census interface {
	// Work is the number of non-zeros in those documents.
	Work(topic int) int64
}

type movesState struct {
	census  census
	scratch []*[2][]float32
}
