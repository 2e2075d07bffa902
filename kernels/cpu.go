package kernels

import (
	"github.com/stickbreak/stickbreak/internal/simd"
	"github.com/stickbreak/stickbreak/internal/workers"
)

// CPU is the threaded backend.
type CPU struct {
	pool *workers.Pool
	set  string
	do   *simd.Table

	meanField   meanFieldState
	moves       movesState
	collapsed   collapsedState
	secondOrder secondOrderState
	sampling    samplingState
	stochastic  stochasticState
	multilevel  multilevelState
	folders     []*folder
}

// NewCPU returns a backend that runs on pool, which its caller closes. set names an
// instruction set, or is "auto" for the best.
func NewCPU(pool *workers.Pool, set string) (*CPU, error) {
	name, routines, err := routinesFor(set)
	if err != nil {
		return nil, err
	}
	return &CPU{pool: pool, set: name, do: routines}, nil
}

// InstructionSet returns the name of the set in use.
func (c *CPU) InstructionSet() string { return c.set }

func (c *CPU) cpu() *CPU { return c }

// perWorker returns *states, which it first fills with one zero value for each worker.
// They are allocated apart, so that workers do not write to one cache line.
func perWorker[T any](c *CPU, states *[]*T) []*T {
	for len(*states) < c.pool.Threads() {
		*states = append(*states, &new(struct {
			state T
			_     [128]byte
		}).state)
	}
	return *states
}

// narrow copies x into float32 padded to whole units with pad.
func narrow(x []float64, pad float32) []float32 {
	out := simd.Make[float32](simd.Pad(len(x)))
	for k := range out {
		out[k] = pad
		if k < len(x) {
			out[k] = float32(x[k])
		}
	}
	return out
}

// sumInOrder runs tasks that each add to their own width zeros, and adds those up in task order.
func (c *CPU) sumInOrder(tasks, width int, run func(worker, task int, sums []float64)) []float64 {
	pitch := width + 8 // keeps tasks a cache line apart
	parts := make([]float64, tasks*pitch)
	c.pool.Run(tasks, func(worker, task int) { run(worker, task, parts[task*pitch:][:width]) })
	total := make([]float64, width)
	c.pool.Ranges(width, max(64, (1<<14)/max(tasks, 1)), func(_, lo, hi int) {
		for task := range tasks {
			for k, x := range parts[task*pitch:][lo:hi] {
				total[lo+k] += x
			}
		}
	})
	return total
}
