package simd

// Sampling holds the inner loops of the samplers.
//
// A word's list is the topics that it has tokens in, and its count in each. It may have any
// length, but both arrays run on to a whole unit, with valid topics and counts of 0.
//
// A draw lays its terms end to end, in an order of its own, and returns the one in which u
// times their total falls. About once in ten million draws, rounding returns a term that is 0,
// or an index past the end. sums is scratch space for the terms, in whole units.
type Sampling struct {
	// DrawSparse draws from counts[i] * weights[topics[i]], with one less in the count of
	// topic own, and from a last term rest, for which it returns len(topics) or more.
	DrawSparse func(sums []float32, topics, counts []uint32, weights []float32, own uint32, rest, u float32) (index int, total float32)
	// DrawDense draws from a[i] * b[i].
	DrawDense func(sums, a, b []float32, u float32) (index int)
	// Locate returns the first places of a and of b in a list, or len(topics) or more for one
	// that is not there.
	Locate func(topics []uint32, a, b uint32) (i, j int)
}
