package kernels

import (
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/sparse"
)

// shared is a backend that several ranks drive in step. Each works on its own run of the
// documents of every batch, and then all of them sum or gather what they found. So every rank
// has the same bits in its tables and results, and a driver cannot tell that it is not alone.
//
// A kernel that it does not replace runs whole on every rank, which is right for those that
// read only tables, and for LeaveOneOut on a batch from Alone. The second-order and multilevel kernels, Anchors and the exact sweeps
// read documents and are not shared: the engine refuses the fits that call them.
type shared struct {
	Backend
	g *ranks.Group

	updateSpace
	changes changeSpace
	// applied is a batch table for Apply.
	applied table
}

// Share returns a backend that divides its work among g's ranks, each of which calls Share.
func Share(b Backend, g *ranks.Group) Backend { return &shared{Backend: b, g: g} }

// Alone returns the backend that does all of its work in this process. It serves batches that
// are too small to divide, and its tables are b's.
func Alone(b Backend) Backend {
	if s, ok := b.(*shared); ok {
		return s.Backend
	}
	return b
}

// run returns this rank's run of some documents, which has its share of their non-zeros. A
// batch's documents are in rising order, so a rank keeps to about one stretch of the corpus.
func (s *shared) run(corpus *sparse.CSR, n int, document func(i int) int) sparse.Range {
	bounds := s.g.Cut(n, func(i int) int64 { return corpus.Offsets[document(i)+1] - corpus.Offsets[document(i)] })
	return sparse.Range{Lo: bounds[s.g.Rank], Hi: bounds[s.g.Rank+1]}
}

// runs is run for each list.
func (s *shared) runs(corpus *sparse.CSR, documents [][]int) (runs []sparse.Range, mine [][]int) {
	for _, list := range documents {
		r := s.run(corpus, len(list), func(i int) int { return list[i] })
		runs, mine = append(runs, r), append(mine, list[r.Lo:r.Hi])
	}
	return runs, mine
}

// device is a backend that keeps tables and blocks outside main memory.
type device interface {
	// Reclaim brings them there, with the shares that the last visit replaced. The table may be nil.
	Reclaim(Table, ...Block)
}

func (s *shared) onDevice() bool {
	_, is := s.Backend.(device)
	return is
}

// host returns a table's values in main memory, to read or to change.
func (s *shared) host(t Table) *table {
	if s.onDevice() {
		s.Backend.(device).Reclaim(t)
	}
	return t.(*table)
}

// byOwner has each rank do the jobs that it owns, and returns the results of all jobs.
func byOwner[Job, Result any](g *ranks.Group, jobs []Job, owners []int, do func(mine []Job) []Result) []Result {
	var mine []Job
	for i, job := range jobs {
		if owners[i] == g.Rank {
			mine = append(mine, job)
		}
	}
	own := do(mine)
	parts, results := ranks.GatherValues(g, own), make([]Result, len(jobs))
	parts[g.Rank] = own // with its unexported fields
	for i, r := range owners {
		results[i], parts[r] = parts[r][0], parts[r][1:]
	}
	return results
}

// inTurn deals n jobs to the ranks in turn.
func (s *shared) inTurn(n int) []int {
	owners := make([]int, n)
	for i := range owners {
		owners[i] = i % s.g.Size
	}
	return owners
}
