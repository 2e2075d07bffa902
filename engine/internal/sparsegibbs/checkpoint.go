package sparsegibbs

import (
	"cmp"
	"errors"
	"slices"

	"github.com/stickbreak/stickbreak/engine/internal/checkpoint"
	"github.com/stickbreak/stickbreak/sparse"
)

// table is one of a chain's, as a checkpoint holds it.
type table struct {
	Offsets []int64 `cbor:"offsets"`
	// Apart is whether its topics and counts follow as arrays, which is far quicker. Older checkpoints have them here.
	Apart  bool      `cbor:"apart"`
	Topics []uint32  `cbor:"topics"`
	Counts []float32 `cbor:"counts"`
}

func (d *driver) Save(out *checkpoint.Writer) error {
	documents := len(d.chain.Documents)
	if err := out.Write(d.state, documents, d.kernels.Labels(d.chain, 0, documents)); err != nil {
		return err
	}
	tables := d.kernels.Tables(d.chain)
	for _, t := range []*sparse.CSR{tables.Fixed, tables.Sum} {
		t = cmp.Or(t, new(sparse.CSR))
		if err := out.Write(table{Offsets: t.Offsets, Apart: true}, convert[uint16](t.Index), t.Counts); err != nil {
			return err
		}
	}
	return nil
}

func (d *driver) Restore(in *checkpoint.Reader) (err error) {
	var documents int
	var labels []uint16
	var stored [2]*sparse.CSR
	d.state = state{}
	if err := in.Read(&d.state, &documents, &labels); err != nil {
		return err
	}
	d.chain.Topics = len(d.Priors.Topic)
	for i := range stored {
		if stored[i], err = readTable(in, d.chain.Topics); err != nil {
			return err
		}
	}
	if documents < 0 || documents > d.held() || len(d.Priors.Word) != d.Corpus.Words || slices.ContainsFunc(labels, func(k uint16) bool { return int(k) >= d.chain.Topics }) {
		return errors.New("its chain is not one of this corpus")
	}
	d.kernels.Add(d.chain, d.order.documents(0, documents))
	d.kernels.SetLabels(d.chain, labels)
	tables := d.kernels.Tables(d.chain)
	tables.Fixed, tables.Sum = stored[0], stored[1]
	d.count()
	return nil
}

// readTable returns nil for a table that the chain did not have.
func readTable(in *checkpoint.Reader, topics int) (*sparse.CSR, error) {
	var t table
	err := in.Read(&t)
	if err == nil && t.Apart {
		var short []uint16
		err = in.Read(&short, &t.Counts)
		t.Topics = convert[uint32](short)
	}
	if err != nil || len(t.Offsets) == 0 {
		return nil, err
	}
	return &sparse.CSR{Words: topics, Offsets: t.Offsets, Index: t.Topics, Counts: t.Counts}, nil
}

func convert[To, From uint16 | uint32](from []From) []To {
	to := make([]To, len(from))
	for i, x := range from {
		to[i] = To(x)
	}
	return to
}
