package simd

// SecondOrder holds the routines for the second-order collapsed updates.
type SecondOrder struct{}
