package sparse

// Batch is a few documents, seen both by document and by word. Its columns are only the
// words that occur in it, so a table for a batch has len(Vocabulary) rows. A batch holds
// fewer than 2^32 non-zeros.
type Batch struct {
	// CSR holds the documents. Its word ids are positions in Vocabulary.
	CSR
	// Vocabulary gives each column's word id in the corpus, in rising order.
	Vocabulary []uint32
	// Column w occurs at Uses[WordOffsets[w]:WordOffsets[w+1]], in document order.
	WordOffsets []int64
	Uses        []Use
}

// Use is one non-zero of a batch: its document, and its position in Index and Counts.
type Use = struct{ Document, Position uint32 }

// NewBatch copies the given documents of m and transposes them.
func NewBatch(m *CSR, documents []int) *Batch {
	b := &Batch{CSR: *m.Select(documents), WordOffsets: []int64{0}}
	column := make([]uint32, m.Words)
	for _, w := range b.Index {
		column[w]++
	}
	var next []uint32
	for w, uses := range column {
		if uses > 0 {
			start := b.WordOffsets[len(b.Vocabulary)]
			column[w] = uint32(len(b.Vocabulary))
			b.Vocabulary = append(b.Vocabulary, uint32(w))
			b.WordOffsets = append(b.WordOffsets, start+int64(uses))
			next = append(next, uint32(start))
		}
	}
	b.Words = len(b.Vocabulary)
	b.Uses = make([]Use, len(b.Index))
	for d := range documents {
		for i := b.Offsets[d]; i < b.Offsets[d+1]; i++ {
			w := column[b.Index[i]]
			b.Index[i] = w
			b.Uses[next[w]] = Use{uint32(d), uint32(i)}
			next[w]++
		}
	}
	return b
}
