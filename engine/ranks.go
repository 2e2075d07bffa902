package engine

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/stickbreak/stickbreak/engine/internal/checkpoint"
	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/machine"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// team is the ranks that share a fit. Each runs the same driver on the same corpus, and the
// backend divides the work. Without a group its methods do nothing.
type team struct{ *ranks.Group }

func teamOf(ctx context.Context) team { return team{ranks.From(ctx)} }

// join refuses what cannot be shared, and settles what follows from the machine by the least of the ranks'.
func (t team) join(o *Options) error {
	o.ranks = 1
	if t.Group == nil {
		return nil
	}
	switch name := o.algorithmName(); {
	case !algorithms[name].ranks:
		return optionErrorf("--algorithm %s runs in one process, not on %d ranks: choose from %s", name, t.Size, strings.Join(algorithmsOnRanks(), ", "))
	case o.gaussian():
		return optionErrorf("--likelihood gaussian runs in one process, not on %d ranks", t.Size)
	case o.Exact:
		return optionErrorf("--exact runs in one process, not on %d ranks", t.Size)
	case o.Start == "anchors":
		return optionErrorf("--start anchors runs in one process, not on %d ranks", t.Size)
	}
	type offer struct {
		Memory int64
		Sets   []string
	}
	o.ranks, o.Memory = t.Size, cmp.Or(o.Memory, machine.Budget()/int64(t.Locals))
	offers, common, alike := ranks.GatherValues(t.Group, offer{o.Memory, kernels.InstructionSets()}), kernels.InstructionSets(), true
	for _, theirs := range offers {
		o.Memory, alike = min(o.Memory, theirs.Memory), alike && slices.Equal(theirs.Sets, offers[0].Sets)
		common = slices.DeleteFunc(common, func(set string) bool { return !slices.Contains(theirs.Sets, set) })
	}
	if !alike && cmp.Or(o.SIMD, "auto") == "auto" {
		o.SIMD = common[0]
	}
	// A driver may need all ranks to make its model, but only rank 0 scores it.
	if scores := ranks.Broadcast(t.Group, []bool{o.Score != nil})[0]; !scores {
		o.Score = nil
	} else if !t.Leads() {
		o.Score = func(*model.Model) float64 { return 0 }
	}
	return nil
}

func (t team) sameCorpus() bool { return t.Group != nil && t.SameCorpus }

// toCheck returns the documents that this rank reads through before the fit: all of them, unless
// rank 0 does that for it. Then they are the stretch that it will work on.
func (t team) toCheck(corpus *sparse.CSR) *sparse.CSR {
	if t.Leads() || !t.sameCorpus() || corpus == nil {
		return corpus
	}
	bounds := t.Cut(corpus.Documents(), func(d int) int64 { return corpus.Offsets[d+1] - corpus.Offsets[d] })
	if own := corpus.Slice(bounds[t.Rank], bounds[t.Rank+1]); own.NonZeros() > 0 {
		return own
	}
	return corpus
}

// tokens is corpus.Tokens, which rank 0 counts for all.
func (t team) tokens(corpus *sparse.CSR, threads int) float64 {
	if t.Group == nil {
		return corpus.TokensOn(threads)
	}
	var tokens []float64
	if t.Leads() {
		tokens = []float64{corpus.TokensOn(threads)}
	}
	return ranks.Broadcast(t.Group, tokens)[0]
}

// leaders returns rank 0's reading of a clock.
func (t team) leaders(mine time.Duration) time.Duration {
	if t.Group == nil {
		return mine
	}
	return ranks.Broadcast(t.Group, []time.Duration{mine})[0]
}

// compareRequests checks that the ranks were asked for the same fit. A rank that has seen only
// its own documents takes rank 0's word for the corpus.
func (t team) compareRequests(mine request) error {
	if t.sameCorpus() {
		mine[corpusKey] = string(ranks.Broadcast(t.Group, []byte(mine[corpusKey])))
	}
	return t.compare(mine)
}

// compare names what a rank has that rank 0 has not.
func (t team) compare(mine request) error {
	if t.Group == nil {
		return nil
	}
	all := ranks.GatherValues(t.Group, mine)
	for r, theirs := range all {
		both := maps.Clone(theirs)
		maps.Copy(both, all[0])
		for _, key := range slices.Sorted(maps.Keys(both)) {
			if theirs[key] != all[0][key] && !strings.HasPrefix(key, labelKey) {
				return fmt.Errorf("the ranks differ in the %s: rank 0 has (%s), but rank %d has (%s)", key, orNotGiven(all[0][key]), r, orNotGiven(theirs[key]))
			}
		}
	}
	return nil
}

// compareStarts checks that the ranks set out from the same options and checkpoint.
func (t team) compareStarts(resolved []byte, file *fileStore) error {
	start := request{"resolved options": string(resolved)}
	if file != nil && file.resumed != nil {
		start["checkpoint, whose folder all nodes must see"] = fmt.Sprintf("one of %d topics", file.header.Topics)
	}
	return t.compare(start)
}

// distribute divides a backend's work among the ranks, unless that would slow down a fit whose method was left to us.
func (f *fitting) distribute(b *kernels.Backend, asked *Options) *kernels.Backend {
	if f.team.Group == nil {
		return b
	}
	alone := f.Options
	alone.ranks = 1
	free := asked.Algorithm != f.Algorithm && cmp.Or(asked.Form, "auto") == "auto" && asked.BatchSize == 0
	// The update of a small block takes longer to exchange than its documents take to visit.
	small := f.Algorithm == "cvhdp0" && problem.ShapeOf(f.corpus).Tokens < sparseTokens
	if (asked.auto() || asked.Device == "cpu") && free && small && f.algorithm().memory(&alone, f.corpus) <= float64(f.Memory) {
		f.logf("The corpus is too small to gain from %d ranks, so each fits all of it. --algorithm cvhdp0 divides it all the same.", f.team.Size)
		return b
	}
	return kernels.Distribute(b, f.team.Group)
}

// steer makes the ranks stop and save together, checks after each pass that they are still
// in step, and puts the bytes that they sent in the trace.
func (t team) steer(s *loop.Settings) {
	if t.Group == nil {
		return
	}
	s.Agree = func(w loop.Wishes) loop.Wishes { return loop.Wishes(t.Any(int(w))) }
	if s.Store != nil && !t.Leads() {
		s.Store = mute{s.Store}
	}
	type standing struct {
		objective uint64
		topics    int
		sent      int64
	}
	report, sent := s.Progress, t.Sent()
	s.Progress = func(at loop.Progress) {
		if line := at.Ended; line != nil && !at.Restored {
			all := slices.Concat(ranks.Gather(t.Group, nil, []standing{{math.Float64bits(line.Objective), line.Topics, t.Sent() - sent}})...)
			for r, theirs := range all {
				if theirs.objective != all[0].objective || theirs.topics != all[0].topics {
					t.Fail(&ranks.Ended{Rank: r, Report: ranks.Report{Status: 1, Message: ranks.OutOfStep}})
				}
				line.Sent += theirs.sent
			}
			sent = t.Sent()
		}
		report(at)
	}
}

// mute is the store of a rank other than 0. It goes through a save, which hands rank 0 its
// documents' state, and writes nothing.
type mute struct{ loop.Store }

func (mute) Offer(write func(*checkpoint.Writer) error) error {
	return write(checkpoint.NewWriter(io.Discard))
}
