package main

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/stickbreak/stickbreak/engine/eval"
	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/atomicfile"
	"github.com/stickbreak/stickbreak/io/modelfile"
	"github.com/stickbreak/stickbreak/sparse"
)

// update is a fit that goes on from an earlier model.
type update struct {
	*fitJob
	path   string
	forget bool
	old    *model.Model
	// partners has the old topic that is most like each new one.
	partners []eval.Partner
}

// addInit adds --init and --forget.
func addInit(j *fitJob) {
	u := &update{fitJob: j}
	j.cmd.Flags().StringVar(&u.path, "init", "", "go on from this `model`, keeping what it had learnt")
	j.cmd.Flags().BoolVar(&u.forget, "forget", false, "only start from --init's topics, as is right where the corpus includes its documents")
	j.beforeRead = append(j.beforeRead, u.load)
}

func (u *update) load() (err error) {
	if u.path == "" {
		if u.forget {
			return usagef("--forget needs --init")
		}
		return nil
	}
	if u.old, err = modelfile.Load(u.path); err != nil {
		return err
	}
	readAs(&u.reading, u.old)
	u.reading.Extend = true
	u.beforeFit = slices.Insert(u.beforeFit, 0, u.start)
	u.beforeSave = append(u.beforeSave, u.match)
	u.afterSave = append(u.afterSave, u.writeContinued)
	return nil
}

func (u *update) start() error {
	old, names := u.old, u.corpus.Vocabulary
	if u.training.Words < old.Words || (old.Vocabulary != nil && !slices.Equal(names[:min(old.Words, len(names))], old.Vocabulary)) {
		return fmt.Errorf("the corpus does not have the words of %s under the same ids", u.path)
	}
	u.options.Init = old.Widen(u.training.Words)
	if !u.forget && fittedTo(old, u.training) {
		u.forget = true
		u.say("The corpus is the one that %s was fitted to, so it is counted only once.", u.path)
	}
	u.options.Keep = !u.forget
	return nil
}

// fittedTo reports whether counts has the size of m's corpus, and roughly its words.
func fittedTo(m *model.Model, counts *sparse.CSR) bool {
	if counts.Words != m.Words || counts.Documents() != m.Info.Documents || math.Abs(counts.Tokens()-m.Info.Tokens) > 0.5 {
		return false
	}
	unexplained := counts.WordTotals()
	for k, mass := range m.Mass {
		for w, p := range m.Topic(k) {
			unexplained[w] -= mass * float64(p)
		}
	}
	var total float64
	for _, n := range unexplained {
		total += max(n, 0)
	}
	return total < 0.1*m.Info.Tokens
}

// match notes which topics continue old ones.
func (u *update) match() (err error) {
	m, old := u.model, *u.old
	if !u.forget {
		m.Info.Documents = old.Info.Documents + u.training.Documents()
		m.Info.Tokens = old.Info.Tokens + u.training.Tokens()
	}
	if old.Vocabulary == nil && m.Vocabulary != nil {
		old.Vocabulary = m.Vocabulary[:old.Words]
	}
	if u.partners, err = eval.Match(m, &old); err != nil {
		return err
	}
	continued := 0
	for _, partner := range u.partners {
		if partner.Similarity >= eval.Alike {
			continued++
		}
	}
	u.note("%d topics continue one of the %d in %s, and %d are new. The vocabulary grew by %d words.",
		continued, old.K(), u.path, m.K()-continued, m.Words-old.Words)
	return nil
}

func (u *update) writeContinued() error {
	if u.onlyModel {
		return nil
	}
	if u.partners == nil { // an earlier run saved the model
		if err := u.match(); err != nil {
			return err
		}
	}
	path, table := filepath.Join(u.dir, continuedFile), []byte("id,continues,similarity\n")
	for k, partner := range u.partners {
		if partner.Similarity >= eval.Alike {
			table = fmt.Appendf(table, "%d,%d,%.4f\n", k, partner.Topic, partner.Similarity)
		} else {
			table = fmt.Appendf(table, "%d,,\n", k)
		}
	}
	u.say("%s says which old topic each one continues.", path)
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(table)
		return err
	})
}
