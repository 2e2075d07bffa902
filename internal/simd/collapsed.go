package simd

// Collapsed holds the routines for the zero-order collapsed updates.
type Collapsed struct{}
