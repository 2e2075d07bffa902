package engine

import "github.com/stickbreak/stickbreak/sparse"

// withMemory returns the corpus to train on under Options.Keep.
func withMemory(corpus *sparse.CSR, _ *Options) *sparse.CSR { return corpus }
