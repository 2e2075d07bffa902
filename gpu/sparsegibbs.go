package gpu

import (
	"math"
	"slices"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/kernels/collapsed"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/sparse"
)

// sparseKernels give each device its own documents, and the whole counts. All that devices exchange is integers, so
// no result depends on their number. On one device, a sweep and a count move only the priors and the sums.
type sparseKernels struct {
	sparseHost
	// host searches for moves, and has the chains that have outgrown a device.
	host sparsegibbs.Kernels
	// ranks is nil for a process on its own.
	ranks *ranks.Group
	races []float32
	// packed is memory for each device's own counts.
	packed  []sparse.CSR
	parcels parcels
}

// These match cu/sparsegibbs.cu.
const (
	shortList = 512
	copies    = 32
)

// spellTokens bounds the tokens that the host spells out at a time.
const spellTokens = 1 << 24

// Add implements sparsegibbs.Kernels.
func (b *sparseKernels) Add(chain *sparsegibbs.Chain, documents []int) {
	defer b.memory.end()
	c, starts := b.resident(chain), make([]int64, len(documents)+1)
	b.cpu.Pool.Ranges(len(documents), 512, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			starts[i+1] = int64(sparsegibbs.Length(chain.Corpus, documents[i]))
		}
	})
	for i := range documents {
		starts[i+1] += starts[i]
	}
	runs, more, first := b.deal(c, starts), map[*share]int64{}, len(chain.Documents)
	for _, r := range runs {
		more[r.share] = starts[r.Hi-first] - starts[r.Lo-first]
	}
	if !b.stays(c, more) {
		b.host.Add(chain, documents)
		return
	}
	held := c.starts[first]
	for _, end := range starts[1:] {
		c.starts = append(c.starts, held+end)
	}
	chain.Documents, c.runs = append(chain.Documents, documents...), append(c.runs, runs...)
	for _, r := range runs {
		if r.share != nil {
			b.spell(c, r)
		}
	}
}

// spell appends a run's tokens to its share.
func (b *sparseKernels) spell(c resident, r placement) {
	s, starts, documents := r.share, c.starts[r.Lo:r.Hi+1], c.Documents[r.Lo:r.Hi]
	d, held, places := s.d, int(s.tokens()), matrix.Indices[uint32](len(documents))
	for i, end := range starts[1:] {
		s.starts, places[i] = append(s.starts, int64(held)+end-starts[0]), places[i]+uint32(r.Lo)
	}
	s.ordered = schedule{}
	d.Upload(s.extend("starts", 8*r.first, 8*len(s.starts)).Plus(8*r.first), cuda.Bytes(s.starts[r.first:]))
	d.Upload(s.extend("places", 4*r.first, 4*s.documents()).Plus(4*r.first), cuda.Bytes(places))
	all := int(s.tokens())
	words, labels := s.extend("words", 4*held, 4*all), s.extend("labels", 2*held, 2*all)
	d.Launch("sparse_forget", d.strided(all-held), 0, uint64(all-held), labels.Plus(2*held))
	var spelt []uint32
	for _, r := range sparse.Partition(starts, spellTokens) {
		spelt = sized(spelt, int(starts[r.Hi]-starts[r.Lo]))
		b.cpu.Pool.Ranges(r.Hi-r.Lo, 256, func(_, lo, hi int) {
			at := starts[r.Lo+lo] - starts[r.Lo]
			for _, document := range documents[r.Lo+lo : r.Lo+hi] {
				sparsegibbs.EachWord(c.Corpus, document, func(w uint32, tokens int) {
					for ; tokens > 0; tokens-- {
						spelt[at], at = w, at+1
					}
				})
			}
		})
		d.Upload(words.Plus(4*(held+int(starts[r.Lo]-starts[0]))), cuda.Bytes(spelt))
	}
}

// strided returns the blocks of a launch whose threads each take every so-manyth of n things.
func (d *device) strided(n int) int { return min(blocksFor(n), 2*residentBlocks*d.Processors) }

// total adds lists to the last of them.
func total(lists [][]int64) []int64 {
	sum := lists[len(lists)-1]
	for _, list := range lists[:len(lists)-1] {
		for i, n := range list {
			sum[i] += n
		}
	}
	return sum
}

// sumCopies returns the total of a sum's copies, which is there after the next Wait.
func (d *device) sumCopies(sum cuda.Pointer, width int) []int64 {
	all := make([]int64, width)
	d.Launch("sum_copies", blocksFor(width), 0, sum, width)
	d.Download(cuda.Bytes(all), sum)
	return all
}

// count fills a table on each device with the whole counts of all documents, or of the new ones. A device
// counts its own, and adds what the others have counted.
func (b *sparseKernels) count(c resident, onlyNew bool, place func(*share) cuda.Pointer) (tables []cuda.Pointer) {
	stride := wholeWarps(c.Topics)
	for i, s := range c.shares {
		lo := 0
		if tables = append(tables, place(s)); onlyNew {
			lo = int(s.starts[c.counted(s)])
		}
		tokens := int(s.tokens()) - lo
		s.d.Zero(tables[i], c.tableBytes(c.Topics))
		s.d.Launch("sparse_count", s.d.strided(tokens), 0, uint64(tokens), s.at("words").Plus(4*lo), s.at("labels").Plus(2*lo), tables[i], stride)
	}
	if len(tables) == 1 && b.ranks == nil {
		return tables
	}
	b.packed = sized(b.packed, len(tables))
	c.pack(b.packed, c.shares, tables, c.Topics)
	all := slices.Concat(b.packed, b.parcels.swap(b.ranks, b.packed[0])) // a rank has one device
	for j := range all {
		for i, s := range c.shares {
			if i != j {
				s.d.addWhole(tables[i], stride, &all[j])
			}
		}
	}
	return tables
}

// Count implements sparsegibbs.Kernels.
func (b *sparseKernels) Count(chain *sparsegibbs.Chain, prior *sparsegibbs.Priors) sparsegibbs.Totals {
	defer b.memory.end()
	c := b.resident(chain)
	if !b.stays(c, nil) {
		return b.host.Count(chain, prior)
	}
	rows, stride, fixed := chain.Corpus.Words, wholeWarps(chain.Topics), c.load(&c.fixed, &c.home.Fixed)
	c.write(&c.counts)
	counts := b.count(c, false, func(s *share) cuda.Pointer { return s.at(c.counts.name) })
	for i, s := range c.shares[1:] {
		s.d.rows("sparse_add", rows, stride, counts[i+1], float32(1), fixed(s), none, counts[i+1], none, none, none)
	}
	d := b.first()
	sums, sizes := d.temporary(8*rows), d.zeros(8*copies*stride)
	d.rows("sparse_add", rows, stride, counts[0], float32(1), fixed(c.shares[0]), none, counts[0], send(d, prior.Word), sums, sizes)
	tables, steps := make([]float64, rows), d.sumCopies(sizes, stride)
	d.Download(cuda.Bytes(tables), sums)
	d.Wait()
	return chain.SetCounted(steps[:chain.Topics], tables)
}

// Retire implements sparsegibbs.Kernels.
func (b *sparseKernels) Retire(chain *sparsegibbs.Chain, keep float32) {
	defer b.memory.end()
	c := b.resident(chain)
	if !b.stays(c, nil) {
		b.host.Retire(chain, keep)
		return
	}
	old := c.load(&c.fixed, &c.home.Fixed)
	c.write(&c.fixed)
	whole := b.count(c, true, func(s *share) cuda.Pointer {
		if old(s) == none {
			return s.at(c.fixed.name)
		}
		return s.d.temporary(c.tableBytes(chain.Topics))
	})
	for i, s := range c.shares {
		s.d.rows("sparse_add", chain.Corpus.Words, wholeWarps(chain.Topics), s.at(c.fixed.name), keep, old(s), none, whole[i], none, none, none)
		s.starts = s.starts[:c.counted(s)+1]
	}
	c.runs = slices.DeleteFunc(c.runs, func(r placement) bool { return r.Lo >= chain.Counted })
	chain.Documents, c.starts = chain.Documents[:chain.Counted], c.starts[:chain.Counted+1]
}

// AddSample implements sparsegibbs.Kernels.
func (b *sparseKernels) AddSample(chain *sparsegibbs.Chain) {
	defer b.memory.end()
	c := b.resident(chain)
	if !b.stays(c, nil) {
		b.host.AddSample(chain)
		return
	}
	s, old, counts := c.shares[0], c.load(&c.sum, &c.home.Sum), c.load(&c.counts, &c.home.Counts)
	c.write(&c.sum)
	s.d.rows("sparse_add", chain.Corpus.Words, wholeWarps(chain.Topics), s.at(c.sum.name), float32(1), old(s), counts(s), none, none, none, none)
}

// target is Target of cu/sparsegibbs.cu.
type target struct {
	topic, second uint32
	split         int32
	fraction      float32
}

// Relabel implements sparsegibbs.Kernels.
func (b *sparseKernels) Relabel(chain *sparsegibbs.Chain, to []int, splits []collapsed.Split, first int, key uint64) {
	defer b.memory.end()
	c := b.resident(chain)
	if !b.stays(c, nil) {
		b.host.Relabel(chain, to, splits, first, key)
		return
	}
	words, listed, halved := chain.Corpus.Words, sparse.New(chain.Corpus.Words), map[int]target{}
	for i, split := range splits {
		halved[split.Topic] = target{uint32(split.Topic), uint32(first + i), int32(i), split.Fraction}
		for _, e := range split.Words {
			listed.Index, listed.Counts = append(listed.Index, e.Word), append(listed.Counts, float32(math.Copysign(float64(e.Count), -1)))
		}
		listed.Offsets = append(listed.Offsets, int64(len(listed.Index)))
	}
	targets := slices.Repeat([]target{{topic: simd.NoTopic, split: -1}}, max(len(to), chain.Topics))
	for k, topic := range to {
		if half, splits := halved[topic]; splits {
			targets[k] = half
		} else if topic >= 0 {
			targets[k].topic = uint32(topic)
		}
	}
	for _, s := range c.shares {
		d, fractions := s.d, s.d.temporary(4*len(splits)*words)
		d.unpack(fractions, words, listed)
		d.Launch("sparse_relabel", blocksFor(s.documents()*warp), 0, s.documents(), s.at("places"), s.at("starts"), s.at("words"), s.at("labels"), send(d, targets), fractions, words, key)
	}
	chain.Topics = first + len(splits)
}

// Labels implements sparsegibbs.Kernels.
func (b *sparseKernels) Labels(chain *sparsegibbs.Chain, lo, hi int) []uint16 {
	c := b.resident(chain)
	if c.left {
		return b.host.Labels(chain, lo, hi)
	}
	labels := make([]uint16, c.starts[hi]-c.starts[lo])
	part := func(r placement) []uint16 {
		return labels[c.starts[min(max(r.Lo, lo), hi)]-c.starts[lo] : c.starts[max(min(r.Hi, hi), lo)]-c.starts[lo]]
	}
	var mine [][]uint16
	for _, r := range c.runs {
		if own := part(r); r.share != nil && len(own) > 0 {
			r.share.d.download(cuda.Bytes(own), r.labelsOf(max(r.Lo, lo)))
			mine = append(mine, own)
		}
	}
	b.memory.wait()
	if b.ranks != nil {
		theirs := fromOthers(b.ranks, nil, slices.Concat(mine...))
		for _, r := range c.runs {
			theirs[r.rank] = theirs[r.rank][copy(part(r), theirs[r.rank]):]
		}
	}
	if slices.ContainsFunc(labels, func(k uint16) bool { return int(k) >= chain.Topics && k != simd.NoTopic }) {
		b.first().Fail(errNonsense)
	}
	return labels
}

// SetLabels implements sparsegibbs.Kernels.
func (b *sparseKernels) SetLabels(chain *sparsegibbs.Chain, labels []uint16) {
	c := b.resident(chain)
	if c.left {
		b.host.SetLabels(chain, labels)
	}
	for _, r := range c.runs {
		if r.share != nil {
			r.share.d.Upload(r.labelsOf(r.Lo), cuda.Bytes(labels[c.starts[r.Lo]:c.starts[r.Hi]]))
		}
	}
}

// Tables implements sparsegibbs.Kernels. The caller may replace them, so the device takes them again when it needs them.
func (b *sparseKernels) Tables(chain *sparsegibbs.Chain) *sparsegibbs.Tables {
	defer b.memory.end()
	c := b.resident(chain)
	c.fetch(&c.counts, &c.home.Counts)
	c.fetch(&c.fixed, &c.home.Fixed)
	c.fetch(&c.sum, &c.home.Sum)
	c.counts.onDevice, c.fixed.onDevice, c.sum.onDevice = false, false, false
	return b.host.Tables(chain)
}

// Release implements sparsegibbs.Kernels.
func (b *sparseKernels) Release(chain *sparsegibbs.Chain) { b.host.Release(chain) }

// The CPU's threads search for moves, on the labels of a sample and on the counts.

// Subdocuments implements sparsegibbs.Kernels.
func (b *sparseKernels) Subdocuments(chain *sparsegibbs.Chain, lo, hi int) []collapsed.Subdocument {
	return b.cpu.SubdocumentsOf(chain, lo, hi, b.Labels(chain, lo, hi))
}

func (b *sparseKernels) fetchCounts(chain *sparsegibbs.Chain) {
	defer b.memory.end()
	c := b.resident(chain)
	c.fetch(&c.counts, &c.home.Counts)
}

// NearestTopics implements sparsegibbs.Kernels.
func (b *sparseKernels) NearestTopics(chain *sparsegibbs.Chain, sample []collapsed.Subdocument, each int) []collapsed.Pair {
	b.fetchCounts(chain)
	return b.host.NearestTopics(chain, sample, each)
}

// Losses implements sparsegibbs.Kernels.
func (b *sparseKernels) Losses(chain *sparsegibbs.Chain, sample []collapsed.Subdocument, prior *sparsegibbs.Priors, pairs []collapsed.Pair) []float64 {
	b.fetchCounts(chain)
	return b.host.Losses(chain, sample, prior, pairs)
}
