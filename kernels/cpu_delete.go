package kernels

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/viterin/vek/vek32"

	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/special"
)

// A delete gives the source's tokens in each document to that document's heirs: its largest
// other topics, and the proposal's targets. As in a birth, collapsed rounds come first, because
// mean field would give no topic a word that it does not have yet.
const (
	ownHeirs                   = 5
	heirSearches, heirSettling = 6, 3
	// A piece of fewer than smallPiece tokens is divided between two heirs only.
	smallPiece = 0.01
)

// claim is an heir's share of a piece.
type claim struct {
	// cell stands for the heir's topic and the piece's word.
	cell, heir uint32
	share      float32
}

// numbering counts keys from 0 as they first come. A Go map would take a third of a delete's time.
type numbering struct {
	keys []uint64
	// places is a hash table, at most half full, of each key's number plus 1.
	places []uint32
}

// reset forgets all keys. size is a power of 2.
func (n *numbering) reset(size int) {
	simd.Grow(&n.places, size)
	clear(n.places)
	n.keys = n.keys[:0]
}

func (n *numbering) number(key uint64) uint32 {
	mask := uint64(len(n.places) - 1)
	at := key * 0x9e3779b97f4a7c15 >> bits.LeadingZeros64(mask)
	for ; n.places[at] != 0; at = (at + 1) & mask {
		if i := n.places[at] - 1; n.keys[i] == key {
			return i
		}
	}
	n.keys = append(n.keys, key)
	n.places[at] = uint32(len(n.keys))
	if keys := n.keys; 2*len(keys) > len(n.places) {
		n.reset(4 * len(n.places))
		for _, key := range keys {
			n.number(key)
		}
	}
	return uint32(len(n.keys) - 1)
}

// ledger has, for some counts, what they were with their prior before the move, what they have
// taken, and the weights that follow.
type ledger struct{ base, taken, weights []float32 }

// estate is the part of a trial that only a delete needs.
type estate struct {
	// heirs are as they were before the move, user after user. Each one's document is the number
	// of its user, and one that is new to the document has 0 for n and p.
	heirs []holding
	// Piece i has claims[firstClaim[i]:firstClaim[i+1]].
	claims         []claim
	firstClaim     []int
	cells          numbering
	byCell, byHeir ledger
	// wills has the delete of each topic that is a source, and nil for the others.
	wills []*Proposal
	// inherited and scale have a value for each topic.
	inherited []float64
	scale     []float32
}

func (t *trial) remove() Outcome {
	var o Outcome
	if o.Gain = t.gather(); len(t.tokens) == 0 {
		return Outcome{}
	}
	users, prior := t.users, 0.0
	for _, k := range t.Sources() {
		prior += t.state.Prior[k]
	}
	t.listClaims(users)
	for round := range heirSearches + heirSettling {
		t.inherit(round < heirSearches)
	}

	total, slotOf := sum64(t.byHeir.taken), make([]uint32, len(t.inherited))
	for k, tokens := range t.inherited {
		if tokens <= negligible {
			continue
		}
		zeros(&t.z, len(users))
		for i, h := range t.heirs {
			if int(h.topic) == k {
				t.z[h.document] = t.byHeir.taken[i]
			}
		}
		slot := Slot{Topic: k, Prior: t.state.Prior[k] + prior*tokens/total}
		slotOf[k], o.Slots = uint32(len(o.Slots)), append(o.Slots, slot)
		o.Gain += t.sizeGain(t.state.Sizes[k], tokens) + t.userGain(slot, func(i int) float32 { return t.z[i] })
	}
	words := &t.byCell
	o.Gain += t.c.sumLogGamma(vek32.Add_Into(words.weights, words.base, words.taken), &t.terms) - t.c.sumLogGamma(words.base, &t.terms)

	if o.Slots == nil {
		return Outcome{}
	}
	// The entropy is at most what it would be if no heir had any of a word yet.
	after := t.y[:0]
	t.eachBequest(users, func(b bequest) { after = append(after, b.tokens) })
	rest := t.Rest(&o)
	if t.y = after; o.Gain+rest-t.sumXLogX(after) <= 0 {
		return Outcome{}
	}
	t.x = t.x[:0]
	t.eachBequest(users, func(b bequest) {
		var had float32
		if m := t.census.memos[b.memo]; b.heir.p > 0 {
			had = m.weight(int(b.heir.topic), m.batch.Index[b.place]) * b.heir.p * m.ratio[b.place]
		}
		after[len(t.x)] += had
		t.x = append(t.x, had)
	})
	if o.Gain += t.sumXLogX(t.x) - t.sumXLogX(after); o.Gain+rest <= 0 {
		return Outcome{}
	}
	o.parts = make([][]part, len(t.census.memos))
	t.eachBequest(users, func(b bequest) {
		o.parts[b.memo] = append(o.parts[b.memo], part{t.census.memos[b.memo].batch.Index[b.place], slotOf[b.heir.topic], b.tokens})
	})
	return o
}

// gather extracts the sources' pieces, and returns their sumXLogX. Those of one non-zero become one piece.
func (t *trial) gather() (sum float64) {
	t.wills = append(t.wills[:0], make([]*Proposal, len(t.state.Sizes))...)
	if t.wills[t.Source] = &t.Proposal; len(t.With) == 0 {
		t.extract(t.Source, t.users, negligible)
		return t.sumXLogX(t.tokens)
	}
	for i, other := range t.With {
		t.wills[other.Source] = &t.With[i]
	}
	type piece struct {
		memo, document, place uint32
		tokens                float32
	}
	var pieces []piece
	for _, k := range t.Sources() {
		t.extract(k, t.census.of(k), negligible)
		sum += t.sumXLogX(t.tokens)
		for d, u := range t.census.of(k) {
			for i := t.offsets[d]; i < t.offsets[d+1]; i++ {
				pieces = append(pieces, piece{u.memo, u.document, t.places[i], t.tokens[i]})
			}
		}
	}
	slices.SortFunc(pieces, func(a, b piece) int {
		return cmp.Compare(uint64(a.memo)<<32|uint64(a.place), uint64(b.memo)<<32|uint64(b.place))
	})
	t.users, t.offsets, t.places, t.tokens = nil, t.offsets[:0], t.places[:0], t.tokens[:0]
	for i, p := range pieces {
		if i == 0 || p.memo != pieces[i-1].memo || p.document != pieces[i-1].document {
			t.users, t.offsets = append(t.users, user{memo: p.memo, document: p.document}), append(t.offsets, int64(len(t.tokens)))
		} else if p.place == pieces[i-1].place {
			t.tokens[len(t.tokens)-1] += p.tokens
			continue
		}
		t.places, t.tokens = append(t.places, p.place), append(t.tokens, p.tokens)
	}
	t.offsets = append(t.offsets, int64(len(t.tokens)))
	return sum
}

// listHeirs appends the heirs of user d. Its targets are those of its largest source.
func (t *trial) listHeirs(d int, u user) {
	first, largest := len(t.heirs), holding{n: -1}
	for _, h := range t.census.memos[u.memo].rows[u.document] {
		if t.wills[h.topic] == nil {
			t.heirs = append(t.heirs, h)
		} else if h.n > largest.n {
			largest = h
		}
	}
	slices.SortStableFunc(t.heirs[first:], func(a, b holding) int { return cmp.Compare(b.n, a.n) })
	kept := min(len(t.heirs), first+ownHeirs)
	for _, k := range t.wills[largest.topic].Targets {
		at := first + slices.IndexFunc(t.heirs[first:], func(h holding) bool { return int(h.topic) == k })
		if at < first {
			at, t.heirs = len(t.heirs), append(t.heirs, holding{topic: uint32(k)})
		}
		if at >= kept {
			t.heirs[kept], t.heirs[at] = t.heirs[at], t.heirs[kept]
			kept++
		}
	}
	t.heirs = t.heirs[:kept]
	for i := first; i < kept; i++ {
		t.heirs[i].document = uint32(d)
		t.byHeir.base = append(t.byHeir.base, t.heirs[i].n+float32(t.state.Prior[t.heirs[i].topic]))
	}
}

// listClaims gives each heir of a document a claim on each of its pieces.
func (t *trial) listClaims(users []user) {
	t.cells.reset(1 << 10)
	t.heirs, t.claims, t.firstClaim = t.heirs[:0], t.claims[:0], append(t.firstClaim[:0], 0)
	t.byCell.base, t.byHeir.base = t.byCell.base[:0], t.byHeir.base[:0]
	totals := t.state.Counts.(*table)
	for d, u := range users {
		first, b := len(t.heirs), t.census.memos[u.memo].batch
		t.listHeirs(d, u)
		for i := t.offsets[d]; i < t.offsets[d+1]; i++ {
			w, heirs := b.Vocabulary[b.Index[t.places[i]]], t.heirs[first:]
			if t.tokens[i] < smallPiece {
				heirs = heirs[:min(len(heirs), 2)]
			}
			for j, h := range heirs {
				cell := t.cells.number(uint64(w)<<32 | uint64(h.topic))
				if int(cell) == len(t.byCell.base) {
					t.byCell.base = append(t.byCell.base, t.state.WordPrior[w]+totals.row(int(w))[h.topic])
				}
				t.claims = append(t.claims, claim{cell, uint32(first + j), 0})
			}
			t.firstClaim = append(t.firstClaim, len(t.claims))
		}
	}
	for _, l := range [...]*ledger{&t.byCell, &t.byHeir} {
		l.base = padded(l.base, 1)
		zeros(&l.taken, len(l.base))
		zeros(&l.weights, len(l.base))
	}
	t.inherited = append(t.inherited[:0], make([]float64, len(t.state.Sizes))...)
	simd.Grow(&t.scale, len(t.inherited))
}

// inherit divides every piece once, by a zero-order collapsed update or by a mean-field one.
func (t *trial) inherit(collapsed bool) {
	var leave float32
	for _, l := range [...]*ledger{&t.byCell, &t.byHeir} {
		vek32.Add_Into(l.weights, l.base, l.taken)
		if clear(l.taken); !collapsed {
			t.c.do.Digamma(l.weights, l.weights)
			t.c.do.Exp(l.weights, l.weights)
		}
	}
	if collapsed {
		leave = 1
		vek32.AddNumber_Inplace(t.byCell.weights, wordSlack)
		vek32.AddNumber_Inplace(t.byHeir.weights, heirSlack)
	}
	for k, tokens := range t.inherited {
		t.scale[k] = float32(math.Exp(-special.Digamma(max(t.priorMass+t.state.Sizes[k]+tokens, 1))))
	}
	words, users := t.byCell.weights, t.byHeir.weights
	for i, tokens := range t.tokens {
		claims, total := t.claims[t.firstClaim[i]:t.firstClaim[i+1]], float32(0)
		for j, c := range claims {
			own := leave * tokens * c.share
			claims[j].share = floored(words[c.cell]-own) * floored(users[c.heir]-own) * t.scale[t.heirs[c.heir].topic]
			total += claims[j].share
		}
		for j, c := range claims {
			claims[j].share = c.share / total
			t.byCell.taken[c.cell] += tokens * claims[j].share
			t.byHeir.taken[c.heir] += tokens * claims[j].share
		}
	}
	clear(t.inherited)
	for i, h := range t.heirs {
		t.inherited[h.topic] += float64(t.byHeir.taken[i])
	}
}

// heirSlack lets a target into a document that does not have it yet.
const heirSlack = 1

// floored is max(x, simd.Floor) without the built-in's care for NaN, which is slow.
func floored(x float32) float32 {
	if x < simd.Floor {
		return simd.Floor
	}
	return x
}

// bequest is what an heir receives of the piece at that place of a memo's batch.
type bequest struct {
	memo, place uint32
	heir        *holding
	tokens      float32
}

func (t *trial) eachBequest(users []user, visit func(bequest)) {
	for d, u := range users {
		for i := t.offsets[d]; i < t.offsets[d+1]; i++ {
			for _, c := range t.claims[t.firstClaim[i]:t.firstClaim[i+1]] {
				if tokens := t.tokens[i] * c.share; tokens > negligible {
					visit(bequest{u.memo, t.places[i], &t.heirs[c.heir], tokens})
				}
			}
		}
	}
}
