package ranks

import "testing"

func TestThreadsFollowTheGrantedProcessors(t *testing.T) {
	t.Setenv("GOMAXPROCS", "")
	eight := []int{0, 1, 2, 3, 4, 5, 6, 7}
	for name, c := range map[string]struct {
		seats                  []seat
		usable, granted        int
		local, locals, threads int
	}{
		"a node each":      {[]seat{{"a", eight}, {"b", eight}}, 8, 0, 0, 1, 8},
		"unbound":          {[]seat{{"a", eight}, {"a", eight}, {"b", eight}}, 8, 0, 1, 2, 4},
		"bound":            {[]seat{{"a", eight[:2]}, {"a", eight[2:]}}, 6, 0, 1, 2, 6},
		"a socket for two": {[]seat{{"a", eight[:4]}, {"a", eight[4:]}, {"a", eight[4:]}}, 4, 0, 1, 3, 2},
		"crowded":          {[]seat{{"a", eight[:1]}, {"a", eight[:1]}}, 1, 0, 1, 2, 1},
		"scheduled":        {[]seat{{"a", eight}, {"a", eight}}, 3, 3, 1, 2, 3},
		"a quota":          {[]seat{{"a", eight}, {"a", eight}}, 4, 0, 1, 2, 2},
	} {
		g := &Group{Rank: 1}
		if g.place(c.seats, c.usable, c.granted); g.Local != c.local || g.Locals != c.locals || g.Threads != c.threads {
			t.Errorf("%s: rank %d of %d with %d threads", name, g.Local, g.Locals, g.Threads)
		}
	}
}
