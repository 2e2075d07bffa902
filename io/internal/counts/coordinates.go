package counts

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/stickbreak/stickbreak/io/internal/ordered"
	"github.com/stickbreak/stickbreak/io/internal/source"
	"github.com/stickbreak/stickbreak/io/internal/spool"
	"github.com/stickbreak/stickbreak/sparse"
)

// shape is what the header of a UCI or Matrix Market file declares.
type shape struct {
	rows, columns, entries         int64
	pattern, symmetric, transposed bool
}

// matrix returns the numbers of documents and words.
func (s shape) matrix() (documents, words int64) {
	if s.transposed {
		return s.columns, s.rows
	}
	return s.rows, s.columns
}

// checkShape turns the matrix where only its rows fit the vocabulary, and refuses a size
// that cannot be right.
func (r *Reader) checkShape(s *shape) error {
	if n := int64(r.Words); n > 0 && s.rows == n && s.columns != n {
		s.transposed = true
		r.Log(fmt.Sprintf("%s has a row for each word of the vocabulary, so its columns are the documents.", r.File.Name))
	}
	switch documents, words := s.matrix(); {
	case words > MaxWords:
		return r.File.Errorf(0, "it declares %d words: the limit is %d", words, MaxWords)
	case documents > sparse.MaxDocuments:
		return r.File.Errorf(0, "it declares %d documents: the limit is %d", documents, sparse.MaxDocuments)
	case r.Words > 0 && words > int64(r.Words):
		return r.File.Errorf(0, "it declares %d words, which is past the vocabulary: %s has %d", words, r.VocabularyFile, r.Words)
	case r.Words > 0 && words < int64(r.Words):
		r.Log(fmt.Sprintf("Warning: %s declares %d words, and %s has %d.", r.File.Name, words, r.VocabularyFile, r.Words))
	}
	return nil
}

// checkDocuments keeps a header alone from deciding how much memory is used.
func (r *Reader) checkDocuments(documents, entries int64) error {
	if documents > 1<<20+16*entries {
		return r.File.Errorf(0, "it declares %d documents but holds only %d entries, so its header cannot be right", documents, entries)
	}
	return nil
}

func (r *Reader) readHeader(format string) (shape, error) {
	var s shape
	var sizes []int64
	sample, used, number := r.File.Sample(), 0, int64(0)
	for line := range bytes.Lines(sample.Data) {
		used, number = used+len(line), number+1
		text := strings.ToLower(strings.TrimSpace(string(line)))
		if banner := strings.Fields(text); len(banner) > 0 && banner[0] == "%%matrixmarket" {
			if len(banner) != 5 || banner[2] != "coordinate" || !slices.Contains([]string{"real", "double", "integer", "unsigned-integer", "pattern"}, banner[3]) ||
				(banner[4] != "general" && banner[4] != "symmetric") {
				return s, r.File.Errorf(number, "only a sparse (coordinate) matrix of integer, real or pattern entries, general or symmetric, holds counts; this is %q", strings.Join(banner[1:min(len(banner), 5)], " "))
			}
			s.pattern, s.symmetric = banner[3] == "pattern", banner[4] == "symmetric"
		}
		if text == "" || text[0] == '%' || text[0] == '#' {
			continue
		}
		for _, part := range bytes.Fields(line) {
			n, err := parseWhole(part, "a size in the header of "+format+" input")
			if err != nil {
				return s, r.File.Errorf(number, "%w", err)
			}
			sizes = append(sizes, n)
		}
		if len(sizes) >= 3 {
			break
		}
	}
	if len(sizes) != 3 {
		return s, r.File.Errorf(number, "the header must give three numbers: documents, words and entries; is the file truncated?")
	}
	r.File.Skip(used)
	if s.rows, s.columns, s.entries = sizes[0], sizes[1], sizes[2]; s.symmetric && s.rows != s.columns {
		return s, r.File.Errorf(number, "a symmetric matrix must be square")
	}
	return s, r.checkShape(&s)
}

// triples is a chunk's entries: document, word and the bits of the count.
type triples struct {
	stored    spool.Array[uint32]
	low, high uint32 // its first and last documents by number
	lines     int64
	faults    source.Faults
	// first and last are the row and column of its first and last lines. rising says
	// whether rows, and whether columns, never fall.
	first, last [2]int64
	rising      [2]bool
}

// follow adds what comes next in the file to the account of its order.
func (t *triples) follow(first, last [2]int64, rising [2]bool) {
	if t.first[0] == 0 {
		t.first, t.rising = first, [2]bool{true, true}
	}
	for i := range 2 {
		t.rising[i] = t.rising[i] && rising[i] && first[i] >= t.last[i]
	}
	t.last = last
}

func (s shape) parseEntry(line []byte) (at [2]int64, count float32, err error) {
	for i, size := range [2]int64{s.rows, s.columns} {
		var text []byte
		if text, line = field(line); len(text) == 0 {
			return at, 0, errors.New("an entry is cut short: is the file truncated?")
		}
		if at[i], err = parseWhole(text, "an id"); err != nil {
			return at, 0, err
		}
		if at[i] < 1 || at[i] > size {
			if (i == 1) != s.transposed {
				return at, 0, fmt.Errorf("word id %d is outside the vocabulary: ids run from 1 to %d", at[i], size)
			}
			return at, 0, fmt.Errorf("document id %d is outside what the header declares: ids run from 1 to %d", at[i], size)
		}
	}
	if count = 1; !s.pattern {
		var text []byte
		if text, line = field(line); len(text) == 0 {
			return at, 0, errors.New("an entry has no count: is the file truncated?")
		}
		count, err = parseCount(text)
	}
	if extra, _ := field(line); err == nil && len(extra) > 0 {
		err = fmt.Errorf("%s follows a whole entry", source.Quote(extra))
	}
	return at, count, err
}

func (r *Reader) parseTriples(s shape, chunk source.Chunk, store *spool.Spool) (*triples, error) {
	defer chunk.Release()
	t := &triples{low: math.MaxUint32, faults: source.Faults{Skip: r.SkipBad}}
	flat := make([]uint32, 0, 3*min(bytes.Count(chunk.Data, []byte{'\n'})+1, len(chunk.Data)/4))
	add := func(document, word int64, count float32) {
		d := uint32(document - 1)
		flat, t.low, t.high = append(flat, d, uint32(word-1), math.Float32bits(count)), min(t.low, d), max(t.high, d)
	}
	for number, line := range chunk.Lines() {
		if first, _ := field(line); len(first) == 0 || first[0] == '%' || first[0] == '#' {
			continue
		}
		t.lines++
		at, count, err := s.parseEntry(line)
		if err != nil {
			if err := t.faults.Add(r.File.Errorf(number, "%w", err)); err != nil {
				return nil, err
			}
			continue
		}
		t.follow(at, at, [2]bool{true, true})
		if !s.transposed {
			add(at[0], at[1], count)
		}
		if s.transposed || (s.symmetric && at[0] != at[1]) {
			add(at[1], at[0], count)
		}
	}
	var err error
	t.stored, err = spool.Put(store, flat)
	return t, err
}

// readCoordinates reads "document word count" lines, in any order.
func (r *Reader) readCoordinates(ctx context.Context, format string) error {
	s, err := r.readHeader(format)
	if err != nil {
		return err
	}
	store := spool.New(spool.Budget)
	defer store.Close()
	var chunks []*triples
	var all triples
	err = ordered.Run(ctx, r.Threads, func(submit func(ordered.Task[*triples]) error) error {
		return r.File.Each(source.WholeLines, func(chunk source.Chunk) error {
			return submit(func(int) (*triples, error) { return r.parseTriples(s, chunk, store) })
		})
	}, func(t *triples) error {
		all.lines += t.lines
		if all.faults.Merge(t.faults); t.stored.Len > 0 {
			all.follow(t.first, t.last, t.rising)
			chunks = append(chunks, t)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if all.lines != s.entries {
		// Some writers state a wrong number. Their files still reach the last row or column.
		byRow, byColumn := all.rising[0] && all.last[0] == s.rows, !all.rising[0] && all.rising[1] && all.last[1] == s.columns
		if all.lines < s.entries && !byRow && !byColumn {
			return r.File.Errorf(0, "the file is truncated: it declares %d entries and holds %d", s.entries, all.lines)
		}
		r.Log(fmt.Sprintf("Warning: %s declares %d entries and holds %d.", r.File.Name, s.entries, all.lines))
	}
	documents, words := s.matrix()
	if err := r.checkDocuments(documents, all.lines); err != nil {
		return err
	}
	return r.submitTriples(chunks, int(documents), int(words), all.faults)
}

// Entries are put in order of document sortEntries at a time, and handed on batchEntries at a time.
const (
	sortEntries  = 1 << 23
	batchEntries = 1 << 16
)

func (r *Reader) submitTriples(chunks []*triples, documents, words int, faults source.Faults) error {
	var buffer []uint32
	each := func(lo, hi int, use func(entry []uint32)) error {
		for _, t := range chunks {
			if int(t.high) < lo || int(t.low) >= hi {
				continue
			}
			flat, err := t.stored.Load(&buffer)
			if err != nil {
				return err
			}
			for ; len(flat) > 0; flat = flat[3:] {
				if d := int(flat[0]); d >= lo && d < hi {
					use(flat)
				}
			}
		}
		return nil
	}
	offsets := make([]int64, documents+1)
	if err := each(0, documents, func(entry []uint32) { offsets[entry[0]+1]++ }); err != nil {
		return err
	}
	for d := range documents {
		offsets[d+1] += offsets[d]
	}
	for _, span := range sparse.Partition(offsets, sortEntries) {
		base, next := offsets[span.Lo], slices.Clone(offsets[span.Lo:span.Hi])
		keys := make([]uint64, offsets[span.Hi]-base)
		if err := each(span.Lo, span.Hi, func(entry []uint32) {
			at := &next[int(entry[0])-span.Lo]
			keys[*at-base] = uint64(entry[1])<<32 | uint64(entry[2])
			*at++
		}); err != nil {
			return err
		}
		if err := r.submitRows(keys, offsets[span.Lo:span.Hi+1], span.Lo, words, faults); err != nil {
			return err
		}
		faults = source.Faults{}
	}
	return nil
}

// submitRows hands on the documents from first onwards, whose entries are keys.
func (r *Reader) submitRows(keys []uint64, offsets []int64, first, words int, faults source.Faults) error {
	for _, span := range sparse.Partition(offsets, batchEntries) {
		if err := r.Submit(func() (*Batch, error) {
			b := r.newBatch(int(offsets[span.Hi] - offsets[span.Lo]))
			if b.Rows.Words = words; span.Lo == 0 {
				b.Faults = faults
			}
			for d := span.Lo; d < span.Hi; d++ {
				b.keys = keys[offsets[d]-offsets[0] : offsets[d+1]-offsets[0]]
				if err := b.endRow(0); err != nil {
					return nil, r.File.Errorf(0, "document %d: %w", first+d+1, err)
				}
			}
			return b, nil
		}); err != nil {
			return err
		}
	}
	return nil
}
