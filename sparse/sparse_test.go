package sparse

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func small() *CSR {
	m := New(2)
	m.Append([]Entry{{4, 1}, {1, 2}, {4, 0.5}, {9, 0}})
	m.Append(nil)
	m.Append([]Entry{{0, 3}, {4, 1}})
	return m
}

func TestAppendSortsAddsUpAndWidens(t *testing.T) {
	want := &CSR{Words: 5, Offsets: []int64{0, 2, 2, 4}, Index: []uint32{1, 4, 0, 4}, Counts: []float32{2, 1.5, 3, 1}}
	m := small()
	if !reflect.DeepEqual(m, want) || m.Validate() != nil {
		t.Fatalf("got %+v, want %+v", m, want)
	}
	if m.Documents() != 3 || m.NonZeros() != 4 || m.Tokens() != 7.5 || !slices.Equal(m.WordTotals(), []float64{3, 2, 0, 0, 2.5}) {
		t.Errorf("%d documents, %d non-zeros, %v tokens, totals %v", m.Documents(), m.NonZeros(), m.Tokens(), m.WordTotals())
	}
	var zero CSR
	if zero.Documents() != 0 || zero.NonZeros() != 0 || zero.Validate() != nil {
		t.Error("the zero value is not an empty matrix")
	}
}

func TestTotalsOutgrowFloat32(t *testing.T) {
	m := New(0)
	m.Append([]Entry{{0, 1 << 32}, {1, 1}})
	if m.Tokens() != 1<<32+1 {
		t.Errorf("%v tokens", m.Tokens())
	}
}

func TestSliceAndSelect(t *testing.T) {
	tail := small().Slice(1, 3)
	if tail.Documents() != 2 || tail.NonZeros() != 2 || tail.Tokens() != 4 || tail.Validate() != nil {
		t.Errorf("the slice is %+v", tail)
	}
	want := &CSR{Words: 5, Offsets: []int64{0, 2, 2, 4}, Index: []uint32{0, 4, 0, 4}, Counts: []float32{3, 1, 3, 1}}
	if got := tail.Select([]int{1, 0, 1}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	for cause, damage := range map[string]func(*CSR){
		"-1 words":                 func(m *CSR) { m.Words = -1 },
		"4 word ids for 3 counts":  func(m *CSR) { m.Counts = m.Counts[:3] },
		"document 2: offsets":      func(m *CSR) { m.Offsets[3] = 5 },
		"document 1: offsets":      func(m *CSR) { m.Offsets[2] = 1 },
		"5 is past the vocabulary": func(m *CSR) { m.Index[3] = 5 },
		"ids must rise":            func(m *CSR) { m.Index[1] = 1 },
		"count NaN":                func(m *CSR) { m.Counts[0] = float32(math.NaN()) },
		"count +Inf":               func(m *CSR) { m.Counts[0] = float32(math.Inf(1)) },
		"count -1":                 func(m *CSR) { m.Counts[0] = -1 },
		"count 0":                  func(m *CSR) { m.Counts[0] = 0 },
	} {
		m := small()
		damage(m)
		if err := m.Validate(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}

func TestBatchIsTransposed(t *testing.T) {
	want := &Batch{
		CSR:        CSR{Words: 3, Offsets: []int64{0, 2, 2, 4}, Index: []uint32{0, 2, 1, 2}, Counts: []float32{3, 1, 2, 1.5}},
		Vocabulary: []uint32{0, 1, 4}, WordOffsets: []int64{0, 1, 2, 4}, Uses: []Use{{0, 0}, {2, 2}, {0, 1}, {2, 3}},
	}
	m := small()
	if got := NewBatch(m, []int{2, 1, 0}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if !reflect.DeepEqual(m, small()) {
		t.Error("the corpus changed")
	}
	if empty := NewBatch(m, []int{1}); empty.Documents() != 1 || empty.Words != 0 {
		t.Errorf("the batch of an empty document is %+v", empty)
	}
}

func TestPartitionCoversTheRowsAndSetsLargeOnesApart(t *testing.T) {
	const size = 100
	rng, offsets := rand.New(rand.NewPCG(1, 1)), []int64{7}
	for range 500 {
		offsets = append(offsets, offsets[len(offsets)-1]+[]int64{0, 1, 5, 30, 99, 100, 5000}[rng.IntN(7)])
	}
	next, ranges := 0, Partition(offsets, size)
	for _, r := range ranges {
		if r.Lo != next || r.Hi <= r.Lo || (r.Hi-r.Lo > 1 && offsets[r.Hi]-offsets[r.Lo] >= 2*size) {
			t.Fatalf("after row %d comes %v, with %d non-zeros", next, r, offsets[r.Hi]-offsets[r.Lo])
		}
		next = r.Hi
	}
	if next != 500 || len(ranges) > 400 {
		t.Errorf("%d ranges end at row %d", len(ranges), next)
	}
	if got := Partition([]int64{0}, size); got != nil {
		t.Errorf("no rows give %v", got)
	}
}

func TestScheduleStartsWithTheLargest(t *testing.T) {
	if got, want := Schedule([]int64{0, 1, 2, 50, 60, 60}, 10), []Range{{2, 3}, {3, 4}, {0, 2}, {4, 5}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
