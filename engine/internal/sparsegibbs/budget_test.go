package sparsegibbs

import (
	"strings"
	"testing"
	"time"

	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/internal/synth"
)

func TestThePlanFillsTheTimeThatIsLeft(t *testing.T) {
	const documents, workEachSecond = 150_000, 4e7
	for left, want := range map[time.Duration]struct{ whole, fits, hurried bool }{
		time.Millisecond: {false, false, true}, 3 * time.Second: {false, true, true},
		13 * time.Second: {true, true, true}, time.Minute: {true, true, false},
	} {
		d := New(problemOf(documents), Config{Detail: 1, Left: func() time.Duration { return left }}).(*driver)
		d.chain.Documents, d.pace = make([]int, 3000), pace{fresh: workEachSecond, left: left + time.Second, whole: left}
		d.plan(stageSteps)
		used := d.cost(stageSteps) / workEachSecond / left.Seconds()
		if fits := used > 0.7 && used < 1; fits != want.fits || (d.Reach == documents) != want.whole || d.hurried() != want.hurried {
			t.Errorf("the plan for %v takes %.2f of it, and reaches %d documents with an effort of %.2f", left, used, d.Reach, d.Effort)
		}
	}
}

// The clock here moves with the work, so the plan's guesses are set against what the fit then does.
func TestAPlannedFitKeepsToItsTime(t *testing.T) {
	planted := synth.HDP{Topics: 10, Words: 500, Documents: 4000, Length: 80}.Draw(1)
	p := plantedProblem(t, planted.Counts, 30)
	p.Moves = problem.Moves{Birth: true, Merge: true, Delete: true}
	for budget, hurried := range map[float64]bool{7e7: true, 2.5e8: false} {
		var d *driver
		var spent float64
		d = New(p, Config{Detail: 1, Left: func() time.Duration {
			if spent += d.pace.fresh; spent > budget {
				t.Fatalf("a budget of %g was spent in stage %d, with %d documents", budget, d.Stage, len(d.chain.Documents))
			}
			return time.Duration(budget - spent)
		}}).(*driver)
		m, err := loop.Run(t.Context(), d, loop.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		if used := (spent + d.pace.fresh) / budget; !(used > 0.6 && used < 1) {
			t.Errorf("a fit took %.2f of a budget of %g", used, budget)
		}
		if notes := strings.Join(m.Info.Notes, " "); strings.Contains(notes, "shortened") != hurried || planted.Recovered(m, 0.3) != 10 {
			t.Errorf("a budget of %g found %d of 10 topics among %d, with the notes %q", budget, planted.Recovered(m, 0.3), m.K(), notes)
		}
	}
}
