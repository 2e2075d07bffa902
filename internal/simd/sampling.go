package simd

// Sampling holds the routines for the work of the samplers.
type Sampling struct{}
