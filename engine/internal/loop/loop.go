// Package loop is the run loop that every algorithm shares: its schedule, stopping,
// progress, cancellation and checkpoints.
package loop

import (
	"context"
	"encoding/gob"
	"fmt"
	"math"
	"time"

	"github.com/stickbreak/stickbreak/engine/model"
)

// Driver is one algorithm at work on one corpus. Passes count from 1 and steps from 0.
type Driver interface {
	// BeginPass prepares a pass and returns its number of steps, which is at least 1. A run
	// can end after any step, so a step should be short.
	BeginPass(pass int) (steps int)
	Step(pass, step int)
	EndPass(pass int) Report
	// Model returns the result so far, after any step. It does not change the run's course.
	Model() *model.Model
	// Save writes the whole state, between two passes. Restore reads it into a driver that
	// was made for the same problem, which then goes on with the same bits.
	Save(*gob.Encoder) error
	Restore(*gob.Decoder) error
}

// Report is what a driver says of a pass.
type Report struct {
	Topics    int
	Objective float64
	Moves     map[string]model.Tally
	// Converged is whether more passes would gain too little.
	Converged bool
}

// Store keeps checkpoints.
type Store interface {
	// Load calls read on the last checkpoint, if there is one.
	Load(read func(*gob.Decoder) error) error
	// Offer is called between passes. It calls write if a checkpoint is due.
	Offer(write func(*gob.Encoder) error) error
}

// Progress is where a run stands.
type Progress struct {
	Pass int
	// Done is the share of that pass's steps that have ended.
	Done float64
	// Ended is the pass's line of the trace, once it has ended.
	Ended *model.Pass
}

// Settings are what all runs share. Each may be zero.
type Settings struct {
	// Passes is the number of passes to run, converged or not. Without it a run ends on
	// convergence, or after MaxPasses.
	Passes   int
	Time     time.Duration
	Started  time.Time
	Progress func(Progress)
	// Score rates the model on held-out documents after each pass.
	Score func(*model.Model) float64
	Store Store
}

// MaxPasses ends a run that has no limit and does not converge.
const MaxPasses = 10000

// position is the loop's own part of a checkpoint.
type position struct {
	Passes    int
	Objective float64
}

// Run drives d until it stops, and returns its model. Once ctx ends it returns the model
// so far, with the context's error.
func Run(ctx context.Context, d Driver, s Settings) (*model.Model, error) {
	if s.Progress == nil {
		s.Progress = func(Progress) {}
	}
	r := &run{Settings: s, driver: d}
	if s.Store != nil {
		if err := s.Store.Load(r.restore); err != nil {
			return nil, fmt.Errorf("cannot resume: %w", err)
		}
	}
	var stop model.Stop
	for stop == "" {
		var err error
		if stop, err = r.pass(ctx); err != nil {
			return nil, err
		}
	}
	m := d.Model()
	m.Info.Stop, m.Info.Passes, m.Info.Objective = stop, r.at.Passes, r.at.Objective
	if stop == model.Interrupted {
		return m, ctx.Err()
	}
	return m, nil
}

type run struct {
	Settings
	driver Driver
	at     position
}

// pass runs the next pass, and returns a reason if the run ends with it.
func (r *run) pass(ctx context.Context) (model.Stop, error) {
	pass := r.at.Passes + 1
	steps := r.driver.BeginPass(pass)
	for step := range steps {
		r.driver.Step(pass, step)
		if step+1 < steps {
			r.Progress(Progress{Pass: pass, Done: float64(step+1) / float64(steps)})
			if stop := r.cutShort(ctx); stop != "" {
				return stop, nil
			}
		}
	}
	report := r.driver.EndPass(pass)
	if math.IsNaN(report.Objective) || math.IsInf(report.Objective, 0) {
		return "", fmt.Errorf("the objective of pass %d is not finite: try priors nearer to their defaults", pass)
	}
	r.at = position{pass, report.Objective}
	line := model.Pass{Pass: pass, Seconds: time.Since(r.Started).Seconds(), Topics: report.Topics, Objective: report.Objective, Moves: report.Moves}
	if r.Score != nil {
		line.HeldOut = new(r.Score(r.driver.Model()))
	}
	r.Progress(Progress{Pass: pass, Done: 1, Ended: &line})

	switch {
	case r.Passes == 0 && report.Converged:
		return model.Converged, nil
	case pass == r.Passes, r.Passes == 0 && pass == MaxPasses:
		return model.PassLimit, nil
	case r.Store != nil:
		if err := r.Store.Offer(r.save); err != nil {
			return "", fmt.Errorf("cannot write a checkpoint: %w", err)
		}
	}
	return r.cutShort(ctx), nil
}

func (r *run) cutShort(ctx context.Context) model.Stop {
	switch {
	case ctx.Err() != nil:
		return model.Interrupted
	case r.Time > 0 && time.Since(r.Started) >= r.Time:
		return model.TimeLimit
	}
	return ""
}

func (r *run) save(out *gob.Encoder) error {
	if err := out.Encode(r.at); err != nil {
		return err
	}
	return r.driver.Save(out)
}

func (r *run) restore(in *gob.Decoder) error {
	if err := in.Decode(&r.at); err != nil {
		return err
	}
	return r.driver.Restore(in)
}
