//go:build unix

package check

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Guarded returns a copy of values that ends at a protected page, so that reading or
// writing past its end faults. T must hold no pointers.
func Guarded[T any](t testing.TB, values []T) []T {
	t.Helper()
	if len(values) == 0 {
		return nil
	}
	page, size := os.Getpagesize(), len(values)*int(unsafe.Sizeof(values[0]))
	end := (size + page - 1) / page * page
	mapping, err := unix.Mmap(-1, 0, end+page, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(mapping) })
	if err := unix.Mprotect(mapping[end:], unix.PROT_NONE); err != nil {
		t.Fatal(err)
	}
	guarded := unsafe.Slice((*T)(unsafe.Pointer(&mapping[end-size])), len(values))
	copy(guarded, values)
	return guarded
}
