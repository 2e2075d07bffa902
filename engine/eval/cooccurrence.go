package eval

import "math/bits"

// place is where a word stands in one topic's list of top words.
type place struct{ topic, rank int32 }

// cooccurrence counts the windows that hold each pair of a topic's top words. It works
// only when a word enters or leaves the window, so a wide window costs no more than a
// narrow one: on leaving, a word is credited with the windows since the later arrival of
// itself and each word that is still there.
type cooccurrence struct {
	places [][]place // by word
	ranks  int
	// pairs[topic][i][j] is credited when rank i leaves before, or as, rank j.
	pairs   []int64
	windows int64

	copies  []int32  // by word: how many the window holds
	present []uint64 // by topic: a bit for each rank in the window
	since   []int64  // by topic and rank: the first window of the present stay
}

func newCooccurrence(places [][]place, topics, ranks int) *cooccurrence {
	return &cooccurrence{
		places: places, ranks: ranks, pairs: make([]int64, topics*ranks*ranks),
		copies: make([]int32, len(places)), present: make([]uint64, topics), since: make([]int64, topics*ranks),
	}
}

// add slides a window over one document. A document shorter than the window is one window.
func (c *cooccurrence) add(words []uint32, width int) {
	width = min(width, len(words))
	for _, w := range words[:width] {
		c.enter(w)
	}
	c.windows++
	for i, w := range words[width:] {
		c.enter(w)
		c.leave(words[i])
		c.windows++
	}
	for _, w := range words[len(words)-width:] {
		c.leave(w)
	}
}

func (c *cooccurrence) enter(w uint32) {
	if int64(w) >= int64(len(c.places)) {
		return
	}
	if c.copies[w]++; c.copies[w] > 1 {
		return
	}
	for _, p := range c.places[w] {
		c.present[p.topic] |= 1 << p.rank
		c.since[int(p.topic)*c.ranks+int(p.rank)] = c.windows
	}
}

func (c *cooccurrence) leave(w uint32) {
	if int64(w) >= int64(len(c.places)) {
		return
	}
	if c.copies[w]--; c.copies[w] > 0 {
		return
	}
	for _, p := range c.places[w] {
		first := int(p.topic) * c.ranks
		since, pairs := c.since[first:], c.pairs[(first+int(p.rank))*c.ranks:]
		for others := c.present[p.topic]; others != 0; others &= others - 1 {
			other := bits.TrailingZeros64(others)
			pairs[other] += c.windows - max(since[p.rank], since[other])
		}
		c.present[p.topic] &^= 1 << p.rank
	}
}

// count returns how many windows held both rank i and rank j of topic k.
func (c *cooccurrence) count(k, i, j int) int64 {
	pairs := c.pairs[k*c.ranks*c.ranks:]
	if i == j {
		return pairs[i*c.ranks+i]
	}
	return pairs[i*c.ranks+j] + pairs[j*c.ranks+i]
}

func (c *cooccurrence) share(k, i, j int) float64 {
	return float64(c.count(k, i, j)) / float64(c.windows)
}
