package simd

import (
	"testing"
	"unsafe"
)

func TestPad(t *testing.T) {
	for n, want := range map[int]int{0: 0, 1: 16, 16: 16, 17: 32} {
		if Pad(n) != want {
			t.Errorf("Pad(%d) = %d, want %d", n, Pad(n), want)
		}
	}
}

func TestMakeStartsOnACacheLine(t *testing.T) {
	for n := 1; n < 300; n++ {
		wide, narrow := Make[float32](n), Make[uint16](n)
		if len(wide) != n || cap(narrow) != n || (uintptr(unsafe.Pointer(&wide[0]))|uintptr(unsafe.Pointer(&narrow[0])))%64 != 0 {
			t.Fatalf("%d values lie at %p and %p", n, wide, narrow)
		}
	}
}

func TestGrowReusesMemory(t *testing.T) {
	var x []float32
	Grow(&x, 100)
	first := &x[0]
	for _, n := range []int{1, 110, 1000} {
		if Grow(&x, n); len(x) != n || (&x[0] == first) != (n < 1000) {
			t.Errorf("growing to %d gave %d values at %p, from %p", n, len(x), x, first)
		}
	}
}
