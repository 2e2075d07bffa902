package simd

// LeastLogWeight bounds the logarithm of a word's weight in a topic, against that in its
// best topic. Such a weight times Floor is not subnormal.
const LeastLogWeight = -50

// Multilevel holds the routines of multilevel clustering.
type Multilevel struct {
	// MixRows sets dst to the sum over i of weights[i] times row rows[i] of table. Rows are as
	// long as dst, and weights has any length.
	MixRows func(dst, table []float32, rows []uint32, weights []float32)
	// RelativeLogs sets logs = e - top and weights = exp(max(logs, LeastLogWeight)), where
	// e = digamma(prior+counts) - shift and top is its largest value.
	RelativeLogs func(logs, weights, counts, shift []float32, prior float32) (top float32)
}
