package simd

// Moves holds the routines for the terms that decide changes to the number of variational topics.
type Moves struct{}
