package gpu

import (
	"github.com/stickbreak/stickbreak/gpu/internal/cuda"
	"github.com/stickbreak/stickbreak/internal/kernels/foldin"
	"github.com/stickbreak/stickbreak/internal/kernels/matrix"
	"github.com/stickbreak/stickbreak/sparse"
)

type foldInKernels struct{ foldInHost }

const (
	// A document of longDocument non-zeros or more gets a whole block, if there is a topic for each of
	// its threads. That follows no property of the device or the batch, and so neither does a row.
	longDocument = 512
	// blockHead is BLOCK_HEAD of cu/fold.cu.
	blockHead = 16
)

// Infer implements foldin.Kernels. No topic sits out a sweep. The CPU takes no part, so that a row
// still depends on its document alone.
//
// The devices take windows of documents in turn. The host prepares and sends one, and copies out the
// proportions of an earlier one, while the device works on the last.
func (b *foldInKernels) Infer(proportions []float32, documents *sparse.CSR, topics *matrix.Dense, options foldin.Options) {
	if !setsOnly(options, "Prior", "Sweeps", "Tolerance", "Dead") {
		b.foldInHost.Infer(proportions, documents, topics, options)
		return
	}
	defer b.memory.end()
	t, devices := b.dense(topics), b.memory.devices
	left := divide(b.plan.Split[:len(devices)], len(devices), documents.Offsets, nil)
	for more := true; more; {
		more = false
		for i, d := range devices {
			if r := d.window(documents.Offsets, left[i], t.topics); r.Lo < r.Hi {
				d.infer(proportions[r.Lo*t.topics:r.Hi*t.topics], documents, r, t, options)
				left[i].Lo, more = r.Hi, true
			}
		}
	}
	b.memory.wait()
}

// window returns the first of some documents whose transfers fit one of the two staging buffers, or else the first alone.
func (d *device) window(offsets []int64, r sparse.Range, topics int) sparse.Range {
	for hi := r.Lo + 1; hi < r.Hi; hi++ {
		if 8*(offsets[hi+1]-offsets[r.Lo])+int64(hi+1-r.Lo)*int64(4*topics+20) > int64(d.StagingBytes()) {
			return sparse.Range{Lo: r.Lo, Hi: hi}
		}
	}
	return r
}

// infer starts on a window. Its proportions are there after the next Wait.
func (d *device) infer(proportions []float32, documents *sparse.CSR, r sparse.Range, topics dense, options foldin.Options) {
	defer d.dropScratch()
	offsets, stride := documents.Offsets[r.Lo:r.Hi+1], topics.stride
	order, long := longestFirst(offsets), 0
	if stride >= cuda.Threads {
		long = longsIn(offsets, order, longDocument)
	}
	// Only the documents at hand have responsibilities. Where those of all teams take too much memory, there are fewer teams.
	var wide, narrow int
	var rooms []int64
	for most := residentBlocks * d.Processors; most > 0; most /= 2 {
		wide, narrow = min(long, most), min(blocksFor((len(order)-long)*warp), most)
		rooms = appendRooms(appendRooms(append(rooms[:0], 0), offsets, order[:long], wide, warps), offsets, order[long:], narrow*warps, 1)
		if (rooms[len(rooms)-1]+2*int64(len(rooms)))*int64(4*stride) <= int64(d.limit/4) {
			break
		}
	}
	rows, shared, space := int(rooms[len(rooms)-1]), 4*(blockHead+warps*2*stride), none
	if shared > d.sharedBytes {
		shared, space = 4*blockHead, d.temporary(4*len(rooms)*2*stride)
	}
	lo, hi, out := offsets[0], offsets[len(order)], d.temporary(4*len(proportions))
	d.Launch("infer", wide+narrow, shared, space, len(order), long, wide, send(d, order), send(d, rooms), send(d, offsets),
		send(d, documents.Index[lo:hi]), send(d, documents.Counts[lo:hi]), d.read(topics.array), stride, topics.topics, send(d, options.BoundedPrior()),
		options.Sweeps, options.Tolerance, d.temporary(4*rows*stride), d.temporary(4*rows), out)
	d.Download(cuda.Bytes(proportions), out)
}

// appendRooms deals documents to teams of so many warps. For each warp it appends the end of room for its team's longest.
func appendRooms(rooms, offsets []int64, order []uint32, teams, warpsEach int) []int64 {
	for team := range teams {
		var longest int64
		for turn := team; turn < len(order); turn += teams {
			longest = max(longest, offsets[order[turn]+1]-offsets[order[turn]])
		}
		end := rooms[len(rooms)-1] + longest
		for range warpsEach {
			rooms = append(rooms, end)
		}
	}
	return rooms
}
