package collapsed

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

const (
	// splitEntries bounds the words of the subdocuments that one topic is split on.
	splitEntries = 1 << 14
	splitRounds  = 5
	// splitSmoothing is the number of tokens by which each half leans on the whole topic.
	splitSmoothing = 50
	// splitDoubt is the number of tokens by which a word leans towards being evenly shared.
	splitDoubt = 0.3
)

// FitSubtopics implements Kernels.
func (c *CPU) FitSubtopics(sample []Subdocument, topics int, seed uint64) []Split {
	order, starts := byTopic(sample, topics)
	splits, splitters := make([]Split, topics), matrix.PerWorker(c.Pool, new([]*splitter))
	largestFirst := matrix.Indices[int](topics)
	slices.SortFunc(largestFirst, func(j, k int) int { return (starts[k+1] - starts[k]) - (starts[j+1] - starts[j]) })
	c.Pool.Run(topics, func(worker, task int) {
		k, s := largestFirst[task], splitters[worker]
		s.given = s.given[:0]
		for _, i := range order[starts[k]:starts[k+1]] {
			s.given = append(s.given, sample[i])
		}
		splits[k] = s.best(c.Do, s.given, rand.New(rand.NewPCG(seed, uint64(k))))
		splits[k].Topic = k
	})
	return splits
}

// byTopic returns the places of the subdocuments, with those of topic k from starts[k] up to starts[k+1].
func byTopic(sample []Subdocument, topics int) (order []uint32, starts []int) {
	order, starts = make([]uint32, len(sample)), make([]int, topics+2)
	for i := range sample {
		starts[sample[i].Topic+2]++
	}
	for k := range topics {
		starts[k+2] += starts[k+1]
	}
	for i := range sample {
		next := &starts[sample[i].Topic+1]
		order[*next] = uint32(i)
		*next++
	}
	return order, starts
}

// splitter fits a mixture of two multinomials to one topic's subdocuments. A subdocument is always
// scored against the counts of the others, so the gain does not grow with the vocabulary.
type splitter struct {
	do    *simd.Table
	given []Subdocument
	// subdocuments has the word ids of vocabulary, and local maps the corpus's ids to them, plus 1.
	subdocuments sparse.CSR
	vocabulary   []uint32
	local        []uint32
	lengths      []float32
	// whole and second count each word in the topic and in its second half, which holds
	// side[i] of subdocument i.
	whole, second, side []float32
	tokens, moved       float32
	amounts, a, b       []float32
}

func (s *splitter) best(do *simd.Table, subdocuments []Subdocument, rng *rand.Rand) Split {
	s.do = do
	scale := s.load(subdocuments, rng)
	var best Split
	if len(s.lengths) < 4 {
		return best
	}
	// The strangest subdocument seeds a small topic that was swallowed. Two large ones that are
	// blended come apart from random halves.
	for _, seed := range []int{s.strangest(rng), randomHalves} {
		if gain := scale * s.refine(seed, rng); gain > best.Gain {
			best = Split{Gain: gain, Fraction: s.moved / s.tokens, Words: make([]sparse.Entry, len(s.vocabulary))}
			for i, w := range s.vocabulary {
				best.Words[i] = sparse.Entry{Word: w, Count: min(max((s.second[i]+0.1*best.Fraction)/(s.whole[i]+0.1), 0), 1)}
			}
		}
	}
	return best
}

// load takes random subdocuments up to splitEntries, and returns how many times more tokens there are in all.
func (s *splitter) load(subdocuments []Subdocument, rng *rand.Rand) float64 {
	for _, w := range s.vocabulary {
		s.local[w] = 0
	}
	m := &s.subdocuments
	m.Offsets, m.Index, m.Counts = append(m.Offsets[:0], 0), m.Index[:0], m.Counts[:0]
	s.vocabulary, s.whole, s.lengths, s.tokens = s.vocabulary[:0], s.whole[:0], s.lengths[:0], 0
	rng.Shuffle(len(subdocuments), func(i, j int) { subdocuments[i], subdocuments[j] = subdocuments[j], subdocuments[i] })
	all, longest := 0.0, 0
	for _, p := range subdocuments {
		length := p.Tokens()
		if all += float64(length); len(m.Index) >= splitEntries {
			continue
		}
		for _, entry := range p.Words {
			if missing := int(entry.Word) + 1 - len(s.local); missing > 0 {
				s.local = append(s.local, make([]uint32, missing)...)
			}
			if s.local[entry.Word] == 0 {
				s.vocabulary, s.whole = append(s.vocabulary, entry.Word), append(s.whole, 0)
				s.local[entry.Word] = uint32(len(s.vocabulary))
			}
			w := s.local[entry.Word] - 1
			m.Index, m.Counts = append(m.Index, w), append(m.Counts, entry.Count)
			s.whole[w] += entry.Count
		}
		m.Offsets, s.lengths, s.tokens = append(m.Offsets, int64(len(m.Index))), append(s.lengths, length), s.tokens+length
		longest = max(longest, len(p.Words))
	}
	for _, x := range [...]*[]float32{&s.amounts, &s.a, &s.b} {
		simd.Grow(x, simd.Pad(longest))
	}
	simd.Grow(&s.second, len(s.whole))
	simd.Grow(&s.side, len(s.lengths))
	return all / float64(s.tokens)
}

// strangest returns, with some noise, the subdocument that the others predict worst against the usual.
func (s *splitter) strangest(rng *rand.Rand) int {
	surprise, total := make([]float32, len(s.lengths)), float32(0)
	for i := range surprise {
		words, counts := s.row(i)
		for n, w := range words {
			s.a[n] = (s.whole[w] - counts[n] + 0.5) / s.tokens
		}
		surprise[i] = -s.do.DotLog(s.amounts, s.a)
		total += surprise[i]
	}
	for i := range surprise {
		surprise[i] = (surprise[i] - total*s.lengths[i]/s.tokens) * (0.5 + rng.Float32())
	}
	return slices.Index(surprise, slices.Max(surprise))
}

// row returns subdocument i, and makes amounts, a and b ready for DotLog on it.
func (s *splitter) row(i int) ([]uint32, []float32) {
	words, counts := s.subdocuments.Row(i)
	n := simd.Pad(len(words))
	s.amounts, s.a, s.b = s.amounts[:n], s.a[:n], s.b[:n]
	clear(s.amounts[copy(s.amounts, counts):])
	return words, counts
}

const randomHalves = -1

// refine grows the second half from one subdocument, or from randomHalves, and returns the gain of the last round.
func (s *splitter) refine(seed int, rng *rand.Rand) (gain float64) {
	clear(s.second)
	clear(s.side)
	s.moved = 0
	for i := range s.lengths {
		if i == seed || (seed == randomHalves && rng.IntN(2) == 0) {
			s.assign(i, 1)
		}
	}
	for round := range splitRounds {
		for i := range s.lengths {
			if round > 0 || i != seed {
				gain += s.update(i, round)
			}
		}
	}
	return gain
}

// update assigns subdocument i afresh. In the first round the halves have even odds. In the last it
// returns the log of its probability under the mixture over that under the whole topic, and otherwise 0.
func (s *splitter) update(i, round int) (gain float64) {
	words, counts := s.row(i)
	side := s.side[i]
	rest, moved := max(s.tokens-s.lengths[i], simd.Floor), max(s.moved-side*s.lengths[i], 0)
	first, second, doubt := 1/(max(rest-moved, 0)+splitSmoothing), 1/(moved+splitSmoothing), splitDoubt*moved/rest
	for n, w := range words {
		whole := positive(s.whole[w]-counts[n]) + 1e-4
		// A word that no other subdocument has says nothing, and one that few have says little.
		part := (whole - positive(whole-positive(s.second[w]-side*counts[n])) + doubt) / (whole + splitDoubt)
		a := ((1-part)*rest + splitSmoothing) * first
		s.a[n], s.b[n] = a, (part*rest+splitSmoothing)*second/a
	}
	odds := min(float64((moved+1)/(rest+2)), 1-1e-9)
	if round == 0 {
		odds = 0.5
	}
	evidence := float64(s.do.DotLog(s.amounts, s.b))
	const sure = 40 // nats, beyond which the other half has no weight
	b := odds * math.Exp(min(max(evidence, -sure), sure))
	s.assign(i, float32(b/(1-odds+b)))
	if round < splitRounds-1 {
		return 0
	}
	return float64(s.do.DotLog(s.amounts, s.a)) + math.Log(1-odds+b) + max(evidence-sure, 0)
}

// positive is the larger of x and 0, without a branch.
func positive(x float32) float32 {
	bits := int32(math.Float32bits(x))
	return math.Float32frombits(uint32(bits &^ (bits >> 31)))
}

func (s *splitter) assign(i int, side float32) {
	change := side - s.side[i]
	if change == 0 {
		return
	}
	words, counts := s.subdocuments.Row(i)
	for n, w := range words {
		s.second[w] += change * counts[n]
	}
	s.side[i], s.moved = side, s.moved+change*s.lengths[i]
}

// ApplySplits implements Kernels.
func (c *CPU) ApplySplits(counts *matrix.Dense, splits []Split, first int) {
	c.Pool.Run(len(splits), func(_, i int) {
		slices.SortFunc(splits[i].Words, func(a, b sparse.Entry) int { return cmp.Compare(a.Word, b.Word) })
	})
	c.Pool.Ranges(counts.Rows, 256, func(_, lo, hi int) {
		for i, split := range splits {
			next, _ := slices.BinarySearchFunc(split.Words, lo, func(e sparse.Entry, w int) int { return int(e.Word) - w })
			for w := lo; w < hi; w++ {
				row, share := counts.Row(w), split.Fraction
				if next < len(split.Words) && int(split.Words[next].Word) == w {
					share, next = split.Words[next].Count, next+1
				}
				row[first+i] = share * row[split.Topic]
				row[split.Topic] -= row[first+i]
			}
		}
	})
}
