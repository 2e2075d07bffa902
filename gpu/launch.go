package gpu

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/simd"
)

// The shapes of launches. They match the types Team, Cell and Strip of cu/common.cuh.
const (
	warp  = 32
	warps = cuda.Threads / warp
	// residentBlocks is about as many as a multiprocessor runs at once.
	residentBlocks = 8
	// none is the null pointer.
	none = cuda.Pointer(0)
	// mostStrips bounds the parts of a sum over rows. It follows no property of the device, and so neither do the sums.
	mostStrips = 512
)

func blocksFor(threads int) int { return (threads + cuda.Threads - 1) / cuda.Threads }

// cells launches a thread for each value of a matrix.
func (d *device) cells(kernel string, rows, stride int, args ...any) {
	d.Launch(kernel, blocksFor(rows*stride), 0, slices.Concat([]any{rows, stride}, args)...)
}

// rows launches a warp for each row of a matrix.
func (d *device) rows(kernel string, rows, stride int, args ...any) {
	d.Launch(kernel, blocksFor(rows*warp), 0, slices.Concat([]any{rows, stride}, args)...)
}

// sum describes a kernel that sums over a matrix's rows, and has so many kinds of sum for each
// topic. The first kind may be the logarithm of one.
type sum struct {
	kernel string
	kinds  int
	logs   bool
}

// sums launches both stages. The result, a row of the stride for each kind, is there after the next Wait.
func (d *device) sums(s sum, rows, stride int, args ...any) []float64 {
	width, size, logs := s.kinds*stride, max(16, (rows+mostStrips-1)/mostStrips), 0
	out, strips := make([]float64, width), (rows+size-1)/size
	if rows == 0 {
		return out
	}
	if s.logs {
		logs = stride
	}
	parts, total := d.temporary(8*strips*width), d.temporary(8*width)
	d.Launch(s.kernel, blocksFor(strips*stride), 0, slices.Concat([]any{parts, rows, stride, size}, args)...)
	d.Launch("sum_parts", blocksFor(width), 0, total, parts, strips, width, logs)
	d.Download(cuda.Bytes(out), total)
	return out
}

// sumColumns is sums for a plain matrix, whose width is whole units.
func (d *device) sumColumns(matrix cuda.Pointer, rows, width int) []float64 {
	return d.sums(sum{kernel: "sum_columns", kinds: 1}, rows, simd.Pad(width), matrix)
}

// spill returns space in global memory for as many of the blocks as is reasonable. Each then takes several documents.
func (d *device) spill(blocks, bytesEach int) (space cuda.Pointer, fewer int) {
	fewer = max(min(blocks, residentBlocks*d.Processors, d.limit/16/bytesEach), 1)
	return d.temporary(fewer * bytesEach), fewer
}

// teams launches so many threads for each document, with so many floats of their own. Those lie in
// shared memory if they fit.
func (d *device) teams(kernel string, documents, threads, floats int, args ...any) {
	blocks, shared, space := blocksFor(documents*threads), 4*floats*cuda.Threads/threads, none
	if shared > d.sharedBytes && blocks > 0 {
		space, blocks = d.spill(blocks, shared)
		shared = 0
	}
	d.Launch(kernel, blocks, shared, slices.Concat([]any{space}, args)...)
}

// longestFirst sorts documents into bins by length, eight for each doubling. Teams that start together
// then end together, and the longest documents do not start last.
func longestFirst(offsets []int64) []uint32 {
	bin := func(d int) int {
		length := uint64(offsets[d+1] - offsets[d])
		shift := max(bits.Len64(length)-4, 0)
		return 8*shift + int(length>>shift)
	}
	var next [8 * 64]uint32
	order := make([]uint32, len(offsets)-1)
	for d := range order {
		next[bin(d)]++
	}
	var start uint32
	for i, size := range slices.Backward(next[:]) {
		next[i], start = start, start+size
	}
	for d := range order {
		i := bin(d)
		order[next[i]] = uint32(d)
		next[i]++
	}
	return order
}

// longsIn returns how many documents have least non-zeros or more, given longestFirst. least is a power of 2, where a bin begins.
func longsIn(offsets []int64, order []uint32, least int64) int {
	return sort.Search(len(order), func(i int) bool { return offsets[order[i]+1]-offsets[order[i]] < least })
}
