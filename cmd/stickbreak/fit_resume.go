package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/stickbreak/stickbreak/engine"
	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/atomicfile"
	"github.com/stickbreak/stickbreak/internal/dirlock"
	"github.com/stickbreak/stickbreak/io/modelfile"
)

const checkpointFile = "checkpoint"

// finished reports whether a fit has nothing left to resume.
func finished(m *model.Model) bool {
	return m.Info.Stop == model.Converged || m.Info.Stop == model.PassLimit
}

func (j *fitJob) has(name string) bool {
	_, err := os.Stat(filepath.Join(j.dir, name))
	return err == nil
}

// lockFolder also shows that the folder can be written, before a fit of hours finds that out.
func (j *fitJob) lockFolder() (err error) {
	if err := protectInputs(j.options.Checkpoints.Path, j.paths...); err != nil {
		return err
	}
	if j.lock, err = dirlock.Acquire(j.cmd.Context(), j.dir, j.say); err != nil {
		return err
	}
	for _, name := range []string{checkpointFile, modelfile.Name, modelfile.TraceName, topicsFile, documentsFile, reportFile, continuedFile} {
		atomicfile.Sweep(filepath.Join(j.dir, name))
	}
	if j.has(checkpointFile) && !j.options.Checkpoints.Resume {
		fmt.Fprintln(j.cmd.ErrOrStderr(), "warning: the folder has a checkpoint, which this fit will replace. To go on from it, add --resume.")
	}
	return nil
}

// inputLabels returns the flags that may explain why a corpus differs from that of a checkpoint.
func (j *fitJob) inputLabels() map[string]string {
	labels := map[string]string{}
	j.cmd.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains(idleFlags, flag.Name) && flag.Name != "time" {
			labels["--"+flag.Name] = flag.Value.String()
		}
	})
	return labels
}

// resumeFinished handles --resume where the folder has a model and no checkpoint. It reports
// whether that model is this fit's result, and then writes only the outputs that are missing.
func (j *fitJob) resumeFinished() (bool, error) {
	if !j.options.Checkpoints.Resume || j.has(checkpointFile) || !j.has(modelfile.Name) {
		return false, nil
	}
	path := filepath.Join(j.dir, modelfile.Name)
	m, err := modelfile.Load(path)
	if err != nil {
		return false, fmt.Errorf("cannot resume: %w", err)
	}
	if err := engine.Matches(m, j.training, j.options); err != nil {
		return false, fmt.Errorf("cannot resume %s: %w\nleave out --resume to replace it", path, err)
	}
	if !finished(m) {
		return false, nil
	}
	j.model = m
	printTopics(j.cmd.OutOrStdout(), m, 30, 10)
	j.say("The fit in %s is finished, so there is nothing to resume.", j.dir)
	if j.onlyModel || (j.has(reportFile) && (!j.cmd.Flag("init").Changed || j.has(continuedFile))) {
		return true, nil
	}
	if j.has(modelfile.TraceName) {
		if j.trace, err = modelfile.LoadTrace(modelfile.TracePath(path)); err != nil {
			return true, err
		}
	}
	return true, runHooks(j.afterSave)
}

// liveTrace returns a function that writes the trace so far, now and then. Beside the model
// of another fit it leaves that fit's trace.
func (j *fitJob) liveTrace() func() {
	if j.has(modelfile.Name) && !j.options.Checkpoints.Resume {
		return func() {}
	}
	next := time.Now().Add(time.Second)
	return func() {
		if began := time.Now(); began.After(next) && j.lock.Check() == nil {
			_ = modelfile.SaveTrace(filepath.Join(j.dir, modelfile.TraceName), j.trace) // save reports a fault that lasts
			next = time.Now().Add(max(time.Second, 500*time.Since(began)))
		}
	}
}
