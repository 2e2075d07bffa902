package spool

import (
	"os"
	"slices"
	"testing"
)

func TestArraysPastTheBudgetComeBackFromDisk(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	s := New(16)
	want := [][]uint32{{1, 2, 3}, {4, 5}, {}, {6, 7, 8, 9}}
	var arrays []Array[uint32]
	for _, x := range want {
		a, err := Put(s, x)
		if err != nil {
			t.Fatal(err)
		}
		arrays = append(arrays, a)
	}
	var buffer []uint32
	for i, a := range arrays {
		if got, err := a.Load(&buffer); err != nil || !slices.Equal(got, want[i]) || (a.file != nil) != (i%2 == 1) {
			t.Errorf("array %d is %v (on disk: %v), with error %v", i, got, a.file != nil, err)
		}
	}
	s.Close()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%s was left behind", left[0].Name())
	}
}
