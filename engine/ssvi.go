package engine

// StochasticOptions are the options of the stochastic algorithms.
type StochasticOptions struct{}
