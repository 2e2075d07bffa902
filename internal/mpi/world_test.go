//go:build !nompi && (linux || darwin) && (amd64 || arm64)

package mpi

import (
	"bytes"
	"math/rand/v2"
	"os"
	"testing"
)

func TestMessagesLongerThanTheStagingArriveWhole(t *testing.T) {
	l, err := Detect(os.Getenv)
	if err != nil || l.Size == 1 {
		t.Skip(".ci/mpi.sh runs it under mpirun")
	}
	w, err := Open(l, func(err error) { t.Error(err) })
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		if err := w.Close(); err != nil {
			t.Error(err)
		}
	}()
	message := func(from, to, length int) []byte {
		text := make([]byte, length)
		_, _ = rand.NewChaCha8([32]byte{byte(from), byte(to)}).Read(text)
		return text
	}
	// Rank 0 sends nothing, and the lengths of the others' messages all differ.
	length := func(from, to int) int { return from * (w.slot + to) }
	in, out := make([][]byte, w.Size()), make([][]byte, w.Size())
	for r := range in {
		in[r], out[r] = make([]byte, length(r, w.Rank())), message(w.Rank(), r, length(w.Rank(), r))
	}
	all, values := make([]byte, w.Size()*stagingBytes), make([]float64, 2*sumValues+1)
	for i := range values {
		values[i] = float64(i * (w.Rank() + 1))
	}
	for _, err := range []error{w.Exchange(in, out), w.Gather(all, message(w.Rank(), 0, stagingBytes)), w.Sum64(values)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for r := range in {
		if r != w.Rank() && !bytes.Equal(in[r], message(r, w.Rank(), len(in[r]))) {
			t.Errorf("rank %d's message to rank %d has changed", r, w.Rank())
		}
		if !bytes.Equal(all[r*stagingBytes:][:stagingBytes], message(r, 0, stagingBytes)) {
			t.Errorf("rank %d's part of the gathering has changed", r)
		}
	}
	for i, got := range values {
		if want := float64(i * w.Size() * (w.Size() + 1) / 2); got != want {
			t.Fatalf("sum %d is %v, want %v", i, got, want)
		}
	}
}
