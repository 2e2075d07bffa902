package machine

import (
	"runtime/debug"
	"unsafe"
)

// Large is the number of bytes from which MakeLarge does more than make. Its array then starts on a page.
const Large = 16 << 20

// MakeLarge is make for an array that will be filled whole. A large one gets huge pages where the
// system has them, which spares it most page faults and misses of the TLB, and is cleared by the threads
// that first touch it. Before a vast one, which no garbage could make room for, the garbage goes back to the system.
func MakeLarge[T byte | uint32 | float32](n int) []T {
	const vast = 512 << 20
	size := int64(n) * int64(unsafe.Sizeof(T(0)))
	if size < Large {
		return make([]T, n)
	}
	if size >= vast {
		debug.FreeOSMemory()
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&largeZeros(int(size))[0])), n)
}

// HugePage is the usual size of one, in bytes.
const HugePage = 2 << 20

// MakeOnHugePages is make for an array that is used in no order, where most accesses would otherwise miss the TLB.
// It starts on a huge page, and its capacity fills the last.
func MakeOnHugePages[T uint16 | uint32 | float32 | ~uint64](n int) []T {
	each := int(unsafe.Sizeof(T(0)))
	size := (n*each + HugePage - 1) / HugePage * HugePage
	all := largeZeros(size + HugePage)
	first := &all[-uintptr(unsafe.Pointer(&all[0]))%HugePage]
	return unsafe.Slice((*T)(unsafe.Pointer(first)), size/each)[:n]
}
