package loop

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stickbreak/stickbreak/engine/internal/checkpoint"
	"github.com/stickbreak/stickbreak/engine/model"
)

// slow is a counter whose passes have ten steps of one second on synctest's clock.
type slow struct {
	counter
	begun []int
}

func (s *slow) BeginPass(pass int) int {
	s.begun = append(s.begun, pass)
	return 10
}

func (s *slow) Step(pass, step int) {
	time.Sleep(time.Second)
	s.counter.Step(pass, step)
}

// pausing can also be saved in the middle of a pass.
type pausing struct{ slow }

func (*pausing) CanPause(step int) bool { return step == 4 }

// timedStore takes cost to write, and notes when each write began.
type timedStore struct {
	lastStore
	began   time.Time
	cost    time.Duration
	seconds []int
}

func (s *timedStore) Offer(write func(*checkpoint.Writer) error) error {
	s.seconds = append(s.seconds, int(time.Since(s.began).Seconds()))
	time.Sleep(s.cost)
	return s.lastStore.Offer(write)
}

func TestCheckpointsFollowTheClock(t *testing.T) {
	for name, c := range map[string]struct {
		settings Settings
		cost     time.Duration
		want     []int
	}{
		"by time":               {Settings{Every: 25 * time.Second, Grace: time.Minute}, 0, []int{30, 60}},
		"less often where slow": {Settings{Every: 5 * time.Second, Share: 0.03, Grace: time.Minute}, time.Second, []int{10, 51}},
		"before long spans":     {Settings{Every: time.Hour, Grace: time.Second}, time.Second, []int{10, 31, 52, 73}},
	} {
		synctest.Test(t, func(t *testing.T) {
			store := &timedStore{began: time.Now(), cost: c.cost}
			c.settings.Passes, c.settings.Store = 8, store
			if _, err := Run(t.Context(), &slow{}, c.settings); err != nil || !slices.Equal(store.seconds, c.want) {
				t.Errorf("%s: checkpoints at %v s, want %v (error %v)", name, store.seconds, c.want, err)
			}
		})
	}
}

// alwaysPausing can be saved after every step.
type alwaysPausing struct{ slow }

func (*alwaysPausing) CanPause(int) bool { return true }

func TestALongStepThatIsAlwaysSavedNeedsNoCheckpointBefore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &timedStore{began: time.Now()}
		if _, err := Run(t.Context(), &alwaysPausing{}, Settings{Passes: 2, Store: store, Every: time.Hour, Grace: time.Millisecond}); err != nil || len(store.seconds) > 0 {
			t.Errorf("checkpoints at %v s (error %v)", store.seconds, err)
		}
	})
}

func TestStoppingWithinAPass(t *testing.T) {
	for name, c := range map[string]struct {
		driver func() Driver
		signal time.Duration
		// steps have run when the first run stops, and saved are in its last checkpoint.
		steps, saved float64
	}{
		"near its end, the pass is finished":   {func() Driver { return &slow{} }, 17500 * time.Millisecond, 20, 20},
		"far from its end, it is repeated":     {func() Driver { return &slow{} }, 12500 * time.Millisecond, 13, 10},
		"a driver that can pause keeps a half": {func() Driver { return &pausing{} }, 12500 * time.Millisecond, 15, 15},
	} {
		synctest.Test(t, func(t *testing.T) {
			settings := Settings{Passes: 3, Store: &lastStore{}, Every: time.Hour, Grace: 3 * time.Second}
			ctx, cancel := context.WithTimeout(t.Context(), c.signal)
			defer cancel()
			m, err := Run(ctx, c.driver(), settings)
			if !errors.Is(err, context.DeadlineExceeded) || m.Mass[0] != c.steps {
				t.Fatalf("%s: stopped after %v steps with error %v", name, m.Mass, err)
			}
			var passes []int
			settings.Progress = func(at Progress) {
				if at.Ended != nil {
					passes = append(passes, at.Ended.Pass)
				}
			}
			began := time.Now()
			m, err = Run(t.Context(), c.driver(), settings)
			if ran := time.Since(began).Seconds(); err != nil || m.Mass[0] != 30 || ran != 30-c.saved || !slices.Equal(passes, []int{1, 2, 3}) {
				t.Errorf("%s: the resumed run took %v steps to %v, with passes %v and error %v", name, ran, m.Mass, passes, err)
			}
		})
	}
}

func TestAPausedPassIsNotBegunAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		settings := Settings{Passes: 2, Store: &lastStore{}, Time: 4 * time.Second, Started: time.Now(), Grace: 3 * time.Second}
		if m, err := Run(t.Context(), &pausing{}, settings); err != nil || m.Info.Stop != model.TimeLimit {
			t.Fatalf("got %+v and error %v", m, err)
		}
		var resumed pausing
		settings.Time = 0
		if _, err := Run(t.Context(), &resumed, settings); err != nil || !slices.Equal(resumed.begun, []int{2}) {
			t.Errorf("began passes %v, with error %v", resumed.begun, err)
		}
	})
}

func TestAnotherProcessCanStopTheRun(t *testing.T) {
	var store lastStore
	m, err := Run(t.Context(), &counter{}, Settings{Store: &store, Every: time.Hour, Grace: time.Hour, Agree: func(w Wishes) Wishes { return w | interrupted }})
	if !errors.Is(err, context.Canceled) || m.Info.Passes != 1 || store.saved.Len() == 0 {
		t.Errorf("got %+v, error %v and a checkpoint of %d bytes", m, err, store.saved.Len())
	}
}
