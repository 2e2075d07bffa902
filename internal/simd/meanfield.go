package simd

// MeanField holds the parts of the variational local step. They work on a tile: one
// document's word weights with a row for each topic, so that a topic which has died in the
// document is dropped by leaving its row out of a list.
type MeanField struct {
	// GatherTile sets tile[k*pitch+i] to table[words[i]*stride+k], for every k below stride.
	GatherTile func(tile []float32, pitch int, table []float32, stride int, words []uint32)
	// Sweep sets ratio[i] = counts[i] / (sum over j of p[j]*tile[rows[j]+i]), and then
	// sums[j] = sum over i of ratio[i]*tile[rows[j]+i]. p has any length. rows and sums run
	// on to a multiple of 4, and those rows are valid too.
	Sweep func(sums, ratio, counts, tile []float32, rows []uint32, p []float32)
	// Advance sets n = p*sums, and next = exp(digamma(prior+n)), at least Floor, where n
	// exceeds dead and 0 elsewhere. It returns n's largest change, and how many exceed dead.
	Advance func(next, n, p, sums, prior []float32, dead float32) (change float32, alive int)
	// Entropy is the sum of -x*log(x*inverse) for x = (pa*a + pb*b)*ratio, where inverse
	// holds the reciprocal counts. With pb = 0 it is one topic's entropy term, and otherwise
	// that of two topics merged.
	Entropy func(a, b []float32, pa, pb float32, ratio, inverse []float32) float32
	// Reduce sets row w of dst to row w of weights times the sum, over
	// uses[offsets[w]:offsets[w+1]], of ratio[Position] times row Document of p.
	Reduce func(dst, weights, p, ratio []float32, uses []struct{ Document, Position uint32 }, offsets []int64, stride int)
}
