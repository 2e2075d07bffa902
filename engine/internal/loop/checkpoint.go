package loop

import (
	"context"
	"time"

	"github.com/stickbreak/stickbreak/engine/internal/checkpoint"
	"github.com/stickbreak/stickbreak/engine/model"
)

// Store keeps checkpoints.
type Store interface {
	// Load calls read on the last checkpoint, if there is one.
	Load(read func(*checkpoint.Reader) error) error
	// Offer is called when a checkpoint is due. What write encodes replaces the last one.
	Offer(write func(*checkpoint.Writer) error) error
}

// Pauser is a Driver that can also be saved within a pass. Once restored there, it gets the
// pass's next step with no call of BeginPass.
type Pauser interface {
	// CanPause reports whether Save will work after the given step of this pass.
	CanPause(step int) bool
}

// Wishes are the decisions that follow from signals and clocks, and so differ between processes.
type Wishes uint8

const (
	interrupted Wishes = 1 << iota
	outOfTime
	// impatient is to stop without waiting for a point where the run can be saved.
	impatient
	checkpointDue
)

// longSpanShare is the most of a run's time that the checkpoints before long spans may take.
const longSpanShare = 0.05

// position is the loop's own part of a checkpoint.
type position struct {
	// Passes have ended, and then Step of the next pass's Steps.
	Passes    int          `cbor:"passes"`
	Step      int          `cbor:"step"`
	Steps     int          `cbor:"steps"`
	Objective float64      `cbor:"objective"`
	Trace     []model.Pass `cbor:"trace"`
}

// clock times checkpoints. A span is the steps from one point where the run can be saved to the next.
type clock struct {
	saved, spanBegan, stopAsked time.Time
	spanSteps                   int
	// cost is how long the last checkpoint took.
	cost time.Duration
}

// afterStep writes a checkpoint if one is due, and returns a reason if the run must stop.
//
// A run that must stop finishes its span and saves, where that takes less than Grace. Otherwise
// it stops at once and a resumed run repeats the span, so long spans start with a checkpoint.
func (r *run) afterStep(ctx context.Context) (model.Stop, error) {
	r.spanSteps++
	left := r.stepsToPause()
	wishes := r.Agree(r.wishes(ctx, left))
	var stop model.Stop
	switch {
	case wishes&interrupted != 0:
		stop = model.Interrupted
	case wishes&outOfTime != 0:
		stop = model.TimeLimit
	}
	switch {
	case r.Store == nil, left > 0 && wishes&impatient != 0:
		return stop, nil
	case left > 0:
		return "", nil
	case stop != "" || wishes&checkpointDue != 0:
		began := time.Now()
		if err := r.Store.Offer(r.save); err != nil {
			return "", err
		}
		r.saved, r.cost = time.Now(), time.Since(began)
	}
	r.spanBegan, r.spanSteps = time.Now(), 0
	return stop, nil
}

func (r *run) stepsToPause() int {
	if r.at.Step == 0 {
		return 0
	}
	step := r.at.Steps
	if pauser, ok := r.driver.(Pauser); ok {
		for step = r.at.Step; step < r.at.Steps && !pauser.CanPause(step-1); {
			step++
		}
	}
	return step - r.at.Step
}

func (r *run) wishes(ctx context.Context, stepsLeft int) (w Wishes) {
	now := time.Now()
	span, unsaved := now.Sub(r.spanBegan), now.Sub(r.saved)
	if ctx.Err() != nil {
		w |= interrupted
	}
	if r.Time > 0 && now.Sub(r.Started) >= r.Time {
		w |= outOfTime
	}
	if w != 0 {
		if r.stopAsked.IsZero() {
			r.stopAsked = now
		}
		if now.Sub(r.stopAsked)+span/time.Duration(r.spanSteps)*time.Duration(stepsLeft) >= r.Grace {
			w |= impatient
		}
	}
	affordable := func(share float64) bool { return share == 0 || r.cost.Seconds() <= share*unsaved.Seconds() }
	long := span > r.Grace && r.spanSteps > 1 // a single step is always finished, and saved
	if (unsaved >= r.Every && affordable(r.Share)) || (long && affordable(longSpanShare)) {
		w |= checkpointDue
	}
	return w
}

func (r *run) save(out *checkpoint.Writer) error {
	if err := out.Write(r.at); err != nil {
		return err
	}
	return r.driver.Save(out)
}

func (r *run) restore(in *checkpoint.Reader) error {
	if err := in.Read(&r.at); err != nil {
		return err
	}
	if err := r.driver.Restore(in); err != nil {
		return err
	}
	for _, line := range r.at.Trace {
		r.Progress(Progress{Pass: line.Pass, Done: 1, Ended: &line, Restored: true})
	}
	return nil
}
