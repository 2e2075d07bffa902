package engine

// HDPOptions are the options of the memoized and stochastic HDP.
type HDPOptions struct{}
