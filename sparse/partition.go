package sparse

import (
	"cmp"
	"slices"
)

// Range is the rows Lo to Hi-1.
type Range struct{ Lo, Hi int }

// Partition cuts the rows that offsets describe into consecutive ranges of about size
// non-zeros. An empty row counts as one. A row of that size or more gets a range of its
// own, so no small row waits behind it. The result depends on the data alone, never on
// the machine: sums taken range by range are the same on any number of threads.
func Partition(offsets []int64, size int64) []Range {
	var ranges []Range
	lo, held := 0, int64(0)
	for d := 0; d+1 < len(offsets); d++ {
		n := max(offsets[d+1]-offsets[d], 1)
		if held >= size || (n >= size && held > 0) {
			ranges = append(ranges, Range{lo, d})
			lo, held = d, 0
		}
		held += n
	}
	if held > 0 {
		ranges = append(ranges, Range{lo, len(offsets) - 1})
	}
	return ranges
}

// Schedule is Partition with the largest ranges first. Threads that each take the next
// range when they are free then finish close together.
func Schedule(offsets []int64, size int64) []Range {
	ranges := Partition(offsets, size)
	slices.SortStableFunc(ranges, func(a, b Range) int {
		return cmp.Compare(offsets[b.Hi]-offsets[b.Lo], offsets[a.Hi]-offsets[a.Lo])
	})
	return ranges
}
