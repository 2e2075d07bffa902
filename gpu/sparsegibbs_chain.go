package gpu

import (
	"slices"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/kernels/sparsegibbs"
	"github.com/stickbreak/stickbreak/sparse"
)

// residence is what the backend knows of a sparse chain. Each device has the tokens of its own documents, one
// after another, and dense forms of the tables. They are never evicted.
type residence struct {
	// left is set once the chain has outgrown a device. The CPU then has it for good.
	left bool
	// starts has the first token of each document, and the end of the last.
	starts []int64
	// runs are in the order of their documents, and include those of other ranks.
	runs   []placement
	shares []*share

	counts, fixed, sum table
}

// placement is a run of documents that lie on one device. That of another rank has no share.
type placement struct {
	sparse.Range
	rank  int
	share *share
	// first is the first document's number in the share.
	first int
}

// share is one device's part of a chain.
type share struct {
	d     *device
	owner *owner
	// starts is that of residence, for these documents.
	starts  []int64
	ordered schedule
}

// table says where one of a chain's tables is current. At first that is at home, where it may be nil.
type table struct {
	name string
	// holders are the devices that need it.
	holders             []*share
	onDevice, homeStale bool
	topics              int
}

// resident is a chain during one call.
type resident struct {
	*sparsegibbs.Chain
	*residence
	home *sparsegibbs.Tables
}

// tokenBytes is a token's word and label, with room to grow and to be copied while they do.
const tokenBytes = 12

// wholeWarps is the stride of a table.
func wholeWarps(topics int) int { return (topics + warp - 1) / warp * warp }

func (b *sparseKernels) resident(chain *sparsegibbs.Chain) resident {
	o := b.memory.ownerOf(chain)
	if o.note == nil {
		var shares []*share
		for _, d := range b.memory.devices {
			shares = append(shares, &share{d: d, owner: o, starts: []int64{0}})
		}
		o.note = &residence{
			left: len(chain.Documents) > 0, starts: []int64{0}, shares: shares,
			counts: table{name: "counts", holders: shares}, fixed: table{name: "fixed", holders: shares}, sum: table{name: "sum", holders: shares[:1]},
		}
	}
	return resident{chain, o.note.(*residence), b.cpu.Tables(chain)}
}

// deal cuts new documents, whose tokens start so, into a run for each device of each rank.
func (b *sparseKernels) deal(c resident, starts []int64) (runs []placement) {
	mine, size := b.rank()
	for rank, r := range divide(slices.Repeat([]int{1}, size), size, starts, nil) {
		lo := len(c.Documents) + r.Lo
		if rank != mine {
			runs = append(runs, placement{Range: sparse.Range{Lo: lo, Hi: lo + r.Hi - r.Lo}, rank: rank})
			continue
		}
		for i, part := range divide(b.plan.Split[:len(c.shares)], len(c.shares), starts[r.Lo:r.Hi+1], nil) {
			runs = append(runs, placement{sparse.Range{Lo: lo + part.Lo, Hi: lo + part.Hi}, rank, c.shares[i], c.shares[i].documents()})
		}
	}
	return slices.DeleteFunc(runs, func(r placement) bool { return r.Lo == r.Hi })
}

// stays reports whether every device has room for its share of a chain, and for one more table. more has the tokens that are
// about to join a share. If not, the chain moves to the CPU.
func (b *sparseKernels) stays(c resident, more map[*share]int64) bool {
	if c.left {
		return false
	}
	tables := int64(2)
	for _, present := range []bool{c.fixed.onDevice || c.home.Fixed != nil, c.sum.onDevice || c.home.Sum != nil} {
		if present {
			tables++
		}
	}
	need := 32*int64(c.Corpus.Words) + tables*int64(c.tableBytes(c.Topics))
	if !b.onAnyRank(slices.ContainsFunc(c.shares, func(s *share) bool {
		// Buffers are rounded up, and a call needs some of its own.
		tokens := s.tokens() + more[s]
		longRows := tokens / sparsegibbs.LongDocument * 4 * int64(wholeWarps(c.Topics))
		return need+tokenBytes*tokens+longRows+32*int64(len(s.starts)) > int64(s.d.limit/4*3)
	})) {
		return true
	}
	labels, documents := b.Labels(c.Chain, 0, len(c.Documents)), c.Documents
	b.Tables(c.Chain)
	b.memory.drop(b.memory.ownerOf(c.Chain))
	c.left, c.starts, c.runs, c.Documents = true, nil, nil, nil
	b.host.Add(c.Chain, documents[:c.Counted])
	b.host.Add(c.Chain, documents[c.Counted:])
	b.host.SetLabels(c.Chain, labels)
	b.tellOutgrown()
	return false
}

func (c resident) tableBytes(topics int) int { return 4 * c.Corpus.Words * wholeWarps(topics) }

// counted returns how many of a share's documents are in the counts. They are its first.
func (c resident) counted(s *share) int {
	if i := slices.IndexFunc(c.runs, func(r placement) bool { return r.share == s && r.Lo >= c.Counted }); i >= 0 {
		return c.runs[i].first
	}
	return s.documents()
}

// labelsOf returns the place of a run's labels, from one of its documents on.
func (r placement) labelsOf(document int) cuda.Pointer {
	return r.share.at("labels").Plus(2 * int(r.share.starts[r.first+document-r.Lo]))
}

func (s *share) documents() int { return len(s.starts) - 1 }

func (s *share) tokens() int64 { return s.starts[s.documents()] }

// at returns the place of one of the chain's arrays.
func (s *share) at(name string) cuda.Pointer { return s.extend(name, 0, 0) }

// extend makes room for so many bytes in an array, and keeps its first ones.
func (s *share) extend(name string, keep, bytes int) cuda.Pointer {
	d, arrays := s.d, s.owner.arrays
	if arrays[name] == nil {
		arrays[name] = &array{copies: make([]replica, len(d.memory.devices)), fixed: true}
	}
	own := &arrays[name].copies[d.index].buffer
	if old := *own; old.at == 0 || old.size < bytes {
		if keep == 0 {
			d.put(old)
			*own = buffer{}
			*own = d.take(bytes)
		} else {
			*own = d.take(max(bytes, keep+keep/4))
			d.Copy(own.at, old.at, keep)
			d.put(old)
		}
	}
	return own.at
}

// load gives a table's holders its values, with a column for each of the chain's topics. It returns a function that gives
// its place on one of them, which is none if there is no such table.
func (c resident) load(t *table, home **sparse.CSR) func(*share) cuda.Pointer {
	place := func(s *share) cuda.Pointer { return s.at(t.name) }
	if t.onDevice && wholeWarps(t.topics) == wholeWarps(c.Topics) {
		return place
	}
	if c.fetch(t, home); *home == nil {
		return func(*share) cuda.Pointer { return none }
	}
	from := *home
	if len(from.Index) > 0 && int(slices.Max(from.Index)) >= wholeWarps(c.Topics) {
		t.holders[0].d.Fail(errNonsense)
	}
	for _, s := range t.holders {
		s.d.unpack(s.extend(t.name, 0, c.tableBytes(c.Topics)), wholeWarps(c.Topics), from)
	}
	t.onDevice, t.topics = true, c.Topics
	return place
}

// write makes room for a table that is about to be given new values. After load it stays in its place.
func (c resident) write(t *table) {
	t.onDevice, t.homeStale, t.topics = true, true, c.Topics
	for _, s := range t.holders {
		s.extend(t.name, 0, c.tableBytes(c.Topics))
	}
}

// unpack writes a matrix to a dense table.
func (d *device) unpack(table cuda.Pointer, stride int, from *sparse.CSR) {
	d.Zero(table, 4*from.Documents()*stride)
	d.addWhole(table, stride, from)
}

// addWhole adds what pack has made of a table of whole counts to another such table.
func (d *device) addWhole(table cuda.Pointer, stride int, from *sparse.CSR) {
	d.rows("sparse_unpack", from.Documents(), stride, table, send(d, from.Offsets), send(d, from.Index), send(d, from.Counts))
}

// pack brings the values that are not 0 of each share's table to main memory, bit for bit. The devices work at the same time.
func (c resident) pack(to []sparse.CSR, shares []*share, tables []cuda.Pointer, topics int) {
	rows, stride, offsets := c.Corpus.Words, wholeWarps(topics), make([]cuda.Pointer, len(shares))
	for i, s := range shares {
		to[i].Words, to[i].Offsets, offsets[i] = topics, sized(to[i].Offsets, rows+1), s.d.zeros(8*(rows+1))
		s.d.rows("sparse_pack", rows, stride, tables[i], offsets[i], none, none)
		s.d.download(cuda.Bytes(to[i].Offsets), offsets[i])
	}
	for i, s := range shares {
		d, t := s.d, &to[i]
		d.Wait()
		for w, size := range t.Offsets[1:] {
			if size < 0 || size > int64(topics) {
				d.Fail(errNonsense)
			}
			t.Offsets[w+1] += t.Offsets[w]
		}
		t.Index, t.Counts = sized(t.Index, int(t.Offsets[rows])), sized(t.Counts, int(t.Offsets[rows]))
		index, counts := d.temporary(4*len(t.Index)), d.temporary(4*len(t.Index))
		d.Upload(offsets[i], cuda.Bytes(t.Offsets))
		d.rows("sparse_pack", rows, stride, tables[i], offsets[i], index, counts)
		d.download(cuda.Bytes(t.Index), index)
		d.download(cuda.Bytes(t.Counts), counts)
	}
	for _, s := range shares {
		s.d.Wait()
	}
}

// fetch brings a table's home up to date.
func (c resident) fetch(t *table, home **sparse.CSR) {
	if !t.homeStale {
		return
	}
	to, first := make([]sparse.CSR, 1), t.holders[0]
	c.pack(to, t.holders[:1], []cuda.Pointer{first.at(t.name)}, t.topics)
	if len(to[0].Index) > 0 && int(slices.Max(to[0].Index)) >= t.topics {
		first.d.Fail(errNonsense)
	}
	*home, t.homeStale = &to[0], false
}
