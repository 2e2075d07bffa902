package simd

// Multilevel holds the routines for the work of multilevel clustering.
type Multilevel struct{}
