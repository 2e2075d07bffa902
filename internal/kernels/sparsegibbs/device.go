package sparsegibbs

// A device keeps a chain's tokens and tables itself, and gives the chain no shards. It needs this of the rest.

// SetCounted notes that a device's counts hold all documents. sizes are in units of 1/Precision.
func (chain *Chain) SetCounted(sizes []int64, tables []float64) Totals {
	return chain.counted(sizes, tables)
}

// A device sweeps a document of LongDocument tokens or more in pieces of PieceLength, all at once. Each starts from the
// document's list, and piece i takes the random numbers of the place i*PieceStep further on. So only the first makes the CPU's draws.
const LongDocument, PieceLength, PieceStep = 1024, 512, 65537
