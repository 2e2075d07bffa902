package simd

// Stochastic holds the routines for the work of structured stochastic inference.
type Stochastic struct {
	Variates
}
