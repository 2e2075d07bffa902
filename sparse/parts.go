package sparse

import (
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// partDocuments is fixed, so that sums over the parts are the same on every machine.
const partDocuments = 1 << 12

// inParts scans runs of m's documents on all cores, and returns the results in order. A
// panic, such as that of a mapped file that was cut short, reaches the caller.
func inParts[T any](m *CSR, scan func(lo, hi int) T) []T {
	results := make([]T, (m.Documents()+partDocuments-1)/partDocuments)
	var next atomic.Int64
	work := func() {
		for part := int(next.Add(1) - 1); part < len(results); part = int(next.Add(1) - 1) {
			results[part] = scan(part*partDocuments, min((part+1)*partDocuments, m.Documents()))
		}
	}
	if len(results) < 2 {
		work()
		return results
	}
	var all sync.WaitGroup
	panics := make([]any, min(runtime.GOMAXPROCS(0), len(results)))
	for worker := range panics {
		all.Go(func() {
			debug.SetPanicOnFault(true)
			defer func() { panics[worker] = recover() }()
			work()
		})
	}
	all.Wait()
	for _, recovered := range panics {
		if recovered != nil {
			panic(recovered)
		}
	}
	return results
}
