package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/stickbreak/stickbreak/engine"
	"github.com/stickbreak/stickbreak/internal/machine"
	"github.com/stickbreak/stickbreak/internal/ranks"
)

func init() { fitExtensions = append(fitExtensions, addRanks) }

// Once it holds the folder, rank 0 tells the others whether there is anything to fit.
const (
	finishedAlready = iota
	goAhead
)

// addRanks adds what a fit does as one of several ranks.
func addRanks(j *fitJob) {
	var once sync.Once
	j.announce = func(order int) {
		if g := ranks.From(j.cmd.Context()); g != nil {
			once.Do(func() { g.Any(order) })
		}
	}
	j.cmd.PreRunE = func(cmd *cobra.Command, paths []string) error {
		g := ranks.From(cmd.Context())
		if g == nil {
			return nil
		}
		if slices.Contains(paths, "-") {
			return usagef("every rank reads the corpus, so it cannot come from standard input")
		}
		j.beforeRead = append(j.beforeRead, func() error {
			j.options.Memory = cmp.Or(j.options.Memory, machine.Budget()/int64(g.Locals))
			j.reading.Excerpts = j.reading.Excerpts && g.Leads()
			j.say("Running on %d ranks. Ranks on this node: %d. Threads of this rank: %d.", g.Size, g.Locals, cmp.Or(j.options.Threads, g.Threads))
			return nil
		})
		if len(paths) == 1 && filepath.Ext(paths[0]) == ".csr" {
			j.checkOnce(g, paths[0])
		}
		j.beforeSave = append(j.beforeSave, func() error {
			j.reportTraffic()
			return nil
		})
		j.afterSave = slices.Insert(j.afterSave, 0, func() error {
			j.announce(finishedAlready)
			return nil
		})
		if !g.Leads() {
			return cmd.Flags().Set("profile", "")
		}
		return nil
	}
}

// checkOnce has the other ranks wait until rank 0 has checked a .csr file, and then trust theirs
// if it ends in the same checksum. So they read only the documents that they work on.
func (j *fitJob) checkOnce(g *ranks.Group, path string) {
	compare := func() error {
		mine, err := fileEnd(path)
		if err != nil {
			return err
		}
		if !bytes.Equal(ranks.Broadcast(g, mine), mine) {
			return fmt.Errorf("%s is another file here than on the node of rank 0", path)
		}
		g.SameCorpus, j.reading.Trusted = true, !g.Leads()
		return nil
	}
	if g.Leads() {
		j.beforeFit = slices.Insert(j.beforeFit, 0, compare)
	} else {
		j.beforeRead = append(j.beforeRead, compare)
	}
}

// fileEnd returns the last bytes of a file.
func fileEnd(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	end := make([]byte, min(info.Size(), 64))
	_, err = f.ReadAt(end, info.Size()-int64(len(end)))
	return end, err
}

// follow is the fit of a rank other than 0, which touches no file of the output but the checkpoint.
func (j *fitJob) follow(g *ranks.Group) error {
	if g.Any(0) == goAhead {
		if _, err := engine.Fit(j.cmd.Context(), j.training, j.options); err != nil {
			return err
		}
	}
	return engine.Assist(j.cmd.Context(), engine.InferOptions{Threads: j.options.Threads, SIMD: j.options.SIMD})
}

func (j *fitJob) reportTraffic() {
	var sent, passes float64
	for _, line := range j.trace {
		if line.Sent > 0 {
			sent, passes = sent+float64(line.Sent), passes+1
		}
	}
	if passes > 0 {
		j.say("The ranks sent %s a pass, all together.", machine.FormatSize(sent/passes))
	}
}
