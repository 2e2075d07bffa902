//go:build !nompi && (linux || darwin) && (amd64 || arm64)

package mpi

import (
	"cmp"
	"encoding/binary"

	"github.com/ebitengine/purego"

	"github.com/stickbreak/stickbreak/internal/ranks"
)

// link is the messages under way to and from one other rank. Each direction has one at a time, in its slot of the staging.
type link struct{ sending, hearing operations }

// A message is a header and some bytes of a flow. The header is twice their number, plus 1 if they are its last.
const headerBytes = 8

// Exchange implements ranks.Transport. Each rank starts with its neighbours, so that no one is flooded.
func (w *World) Exchange(flows []ranks.Flow, wait bool) error {
	for {
		ended := true
		for step := 1; step < w.Size(); step++ {
			from, to, slot := (w.Rank()+w.Size()-step)%w.Size(), (w.Rank()+step)%w.Size(), (step-1)*w.slot
			hearErr := w.hear(from, &flows[from], w.incoming[slot:][:w.slot])
			sent, sendErr := w.send(to, &flows[to], w.outgoing[slot:][:w.slot])
			if err := cmp.Or(hearErr, sendErr); err != nil {
				return err
			}
			ended = ended && sent && flows[from].Received
		}
		if ended || !wait {
			return nil
		}
		purego.SyscallN(w.yield)
	}
}

// send sends a flow's next bytes once the slot is free, and reports whether all of them have gone.
func (w *World) send(to int, f *ranks.Flow, slot []byte) (bool, error) {
	sending := &w.links[to].sending
	for {
		if free, err := sending.ended(w.library); !free || f.Sent || (f.Taken == len(f.Out) && !f.Closed) {
			return free && f.Sent, err
		}
		n := copy(slot[headerBytes:], f.Out[f.Taken:])
		f.Taken += n
		header := uint64(2 * n)
		if f.Sent = f.Closed && f.Taken == len(f.Out); f.Sent {
			header++
		}
		binary.LittleEndian.PutUint64(slot, header)
		if err := sending.begin(w.isend, address(slot), uintptr(headerBytes+n), w.bytes, uintptr(to), dataTag, w.world); err != nil {
			return false, err
		}
	}
}

// hear adds the messages that have come to a flow.
func (w *World) hear(from int, f *ranks.Flow, slot []byte) error {
	hearing := &w.links[from].hearing
	for !f.Received {
		if len(hearing.requests) == 0 {
			if err := hearing.begin(w.irecv, address(slot), uintptr(len(slot)), w.bytes, uintptr(from), dataTag, w.world); err != nil {
				return err
			}
		}
		if came, err := hearing.ended(w.library); !came {
			return err
		}
		header := binary.LittleEndian.Uint64(slot)
		f.In, f.Received = append(f.In, slot[headerBytes:][:header/2]...), header%2 == 1
	}
	return nil
}
