package workers

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

func TestEachTaskRunsOnceOnAWorkerOfItsOwn(t *testing.T) {
	for _, threads := range []int{1, 2, 3, 16} {
		pool := New(threads)
		busy := make([]atomic.Bool, threads)
		for tasks := range 60 {
			runs := make([]int, tasks)
			pool.Run(tasks, func(worker, task int) {
				if busy[worker].Swap(true) {
					t.Errorf("worker %d has two tasks at once", worker)
				}
				runs[task]++
				runtime.Gosched()
				busy[worker].Store(false)
			})
			if !slices.Equal(runs, slices.Repeat([]int{1}, tasks)) {
				t.Fatalf("%d threads ran the tasks %v times", threads, runs)
			}
		}
		pool.Close()
		pool.Close()
	}
}

// Each task waits for all the others, so this ends only if no worker sleeps through a job.
func TestAllWorkersTakePart(t *testing.T) {
	pool := New(5)
	defer pool.Close()
	for range 20 {
		var all sync.WaitGroup
		all.Add(5)
		seen := make([]bool, 5)
		pool.Run(5, func(worker, _ int) {
			seen[worker] = true
			all.Done()
			all.Wait()
		})
		if slices.Contains(seen, false) {
			t.Fatalf("workers %v took part", seen)
		}
	}
}

func TestRanges(t *testing.T) {
	pool := New(0)
	defer pool.Close()
	ends := make([]int, 3)
	pool.Ranges(10, 4, func(_, lo, hi int) { ends[lo/4] = hi })
	pool.Ranges(0, 4, func(_, _, _ int) { t.Error("an empty range ran") })
	if !slices.Equal(ends, []int{4, 8, 10}) || pool.Threads() != runtime.GOMAXPROCS(0) {
		t.Errorf("ranges end at %v on %d threads", ends, pool.Threads())
	}
}
