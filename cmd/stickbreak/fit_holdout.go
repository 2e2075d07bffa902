package main

import (
	"context"
	"fmt"

	"github.com/stickbreak/stickbreak/engine/eval"
	"github.com/stickbreak/stickbreak/engine/model"
)

// addHoldout adds --holdout. The documents set aside keep their rows, empty, in the training counts.
func addHoldout(j *fitJob) {
	share := j.cmd.Flags().Float64("holdout", 0, "set this `share` of the documents aside, and put their held-out score in the trace")
	j.beforeRead = append(j.beforeRead, func() error {
		if valid := *share > 0 && *share < 1; !valid && j.cmd.Flags().Changed("holdout") {
			return usagef("--holdout takes a share between 0 and 1, such as 0.1")
		}
		return nil
	})
	j.beforeFit = append(j.beforeFit, func() error {
		if *share == 0 || j.training.NonZeros() == 0 {
			return nil
		}
		// The choice ignores --seed, so that fits with different seeds sit the same test.
		training, test := eval.SetAside(j.training, *share, 1)
		observed, heldOut := eval.Split(test, 0, 1)
		if heldOut.NonZeros() == 0 || training.NonZeros() == 0 {
			return fmt.Errorf("the corpus is too small for --holdout %g: it would leave nothing to predict, or nothing to fit", *share)
		}
		var failure error
		score := func(m *model.Model) float64 {
			completion, err := eval.NewCompletion(m, eval.Options{Threads: j.options.Threads, SIMD: j.options.SIMD})
			if err == nil {
				// A pass that has ended gets its score, even after Ctrl-C.
				err = completion.Add(context.WithoutCancel(j.cmd.Context()), observed, heldOut)
			}
			if err != nil {
				failure = fmt.Errorf("cannot score the held-out documents: %w", err)
				return 0
			}
			return completion.Prediction().PerToken
		}
		j.training, j.options.Score = training, score
		j.beforeSave = append(j.beforeSave, func() error {
			j.note("%d documents were held out. They score %.4f nats a token.", test.Documents(), score(j.model))
			return failure
		})
		return nil
	})
}

// note adds a sentence to the fitted model's notes.
func (j *fitJob) note(format string, args ...any) {
	j.model.Info.Notes = append(j.model.Info.Notes, fmt.Sprintf(format, args...))
}
