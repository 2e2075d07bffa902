//go:build !nompi && (linux || darwin) && (amd64 || arm64)

package mpi

import (
	"bytes"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stickbreak/stickbreak/internal/ranks"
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
	length := func(from, to int) int { return from * (2*w.slot + to) }
	flows := make([]ranks.Flow, w.Size())
	// The flows grow by parts, while those before are under way.
	for _, parts := range []int{1, 2, 2, 9, 10} {
		for r := range flows {
			flows[r].Out, flows[r].Closed = message(w.Rank(), r, length(w.Rank(), r)*parts/10), parts == 10
		}
		if err := w.Exchange(flows, false); err != nil {
			t.Fatal(err)
		}
	}
	all, values := make([]byte, w.Size()*stagingBytes), make([]float64, 2*sumValues+1)
	for i := range values {
		values[i] = float64(i * (w.Rank() + 1))
	}
	for _, err := range []error{w.Exchange(flows, true), w.Gather(all, message(w.Rank(), 0, stagingBytes)), w.Sum64(values)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for r := range flows {
		if r != w.Rank() && !bytes.Equal(flows[r].In, message(r, w.Rank(), length(r, w.Rank()))) {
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

func TestCloseGivesUpOnALibraryThatDoesNotShutDown(t *testing.T) {
	w := &World{Launch: Launch{Rank: 3, patience: time.Millisecond}, closing: make(chan struct{}), closed: make(chan struct{})}
	if err := w.Close(); err == nil || !strings.Contains(err.Error(), "rank 3 ends without it") {
		t.Errorf("got error %v", err)
	}
}
