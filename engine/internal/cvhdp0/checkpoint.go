package cvhdp0

import (
	"encoding/gob"

	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/model"
)

// passSoFar is what the rounds of an unfinished pass have added to its report.
type passSoFar struct {
	Objective float64
	Moves     map[string]model.Tally
}

// CanPause implements loop.Pauser: nothing is pending between two rounds.
func (d *driver) CanPause(step int) bool { return d.blocks.endsRound(step) }

func (d *driver) Save(out *gob.Encoder) error {
	if err := out.Encode(d.state); err != nil {
		return err
	}
	if err := out.Encode(passSoFar{d.objective, d.moves}); err != nil {
		return err
	}
	if b, kept := d.form.(*batch); kept {
		for _, block := range b.all {
			if err := loop.SaveValues(out, block.Shares()); err != nil {
				return err
			}
		}
	}
	return loop.SaveValues(out, d.Backend.Download(d.counts))
}

func (d *driver) Restore(in *gob.Decoder) error {
	d.state = state{} // gob leaves out zeros
	if err := in.Decode(&d.state); err != nil {
		return err
	}
	var pass passSoFar
	if err := in.Decode(&pass); err != nil {
		return err
	}
	d.objective, d.moves = pass.Objective, pass.Moves
	if b, kept := d.form.(*batch); kept {
		b.all = b.deal()
		for _, block := range b.all {
			var shares []uint16
			if err := loop.RestoreValues(in, &shares); err != nil {
				return err
			}
			block.SetShares(shares)
		}
	}
	var counts []float32
	if err := loop.RestoreValues(in, &counts); err != nil {
		return err
	}
	d.counts = d.Backend.Upload(d.Corpus.Words, len(d.Sizes), counts)
	return nil
}
