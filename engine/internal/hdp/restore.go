package hdp

import (
	"encoding/gob"
	"errors"

	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/kernels"
)

var errForeign = errors.New("the checkpoint belongs to another fit")

func (f *fit) restoreParameters(in *gob.Decoder) error {
	var p parameters
	if err := in.Decode(&p); err != nil {
		return err
	}
	topics := len(p.Prior)
	if topics == 0 || len(p.WordPrior) != f.Corpus.Words || (p.Sticks == nil) != f.LDA {
		return errForeign
	}
	if s := p.Sticks; s != nil && (len(s.Rho) != topics || len(s.Omega) != topics || len(s.Order) != topics) {
		return errForeign
	}
	f.parameters = p
	return nil
}

func (f *fit) restoreTable(in *gob.Decoder, rows int) (kernels.Table, error) {
	var values []float32
	if err := loop.RestoreValues(in, &values); err != nil {
		return nil, err
	}
	if len(values) != rows*len(f.Prior) {
		return nil, errForeign
	}
	return f.Backend.Upload(rows, len(f.Prior), values), nil
}
