package dirlock

import (
	"errors"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const patience = 15 * time.Second

func noFlock(*os.File) error { return errors.ErrUnsupported }

// localFlock is that of a file system whose flocks other nodes do not see.
func localFlock(*os.File) error { return nil }

func node(machine string, flock func(*os.File) error) rules {
	return rules{machine, flock, time.Second, patience}
}

// die leaves what a killed process would.
func die(l *Lock) {
	close(l.stop)
	<-l.ended
	if l.file != nil {
		_ = l.file.Close()
	}
}

func TestTheLivingKeepTheFolderAndTheDeadLoseIt(t *testing.T) {
	for name, c := range map[string]struct {
		first, second rules
		wait          time.Duration
	}{
		"one machine":            {node("a", flock), node("a", flock), 0},
		"one machine, no flock":  {node("a", noFlock), node("a", noFlock), patience},
		"two nodes, no flock":    {node("a", noFlock), node("b", noFlock), patience},
		"two nodes, local flock": {node("a", localFlock), node("b", localFlock), patience},
	} {
		if c.wait == 0 && runtime.GOOS == "windows" {
			continue
		}
		synctest.Test(t, func(t *testing.T) {
			dir := t.TempDir()
			first, err := c.first.acquire(t.Context(), dir, t.Logf)
			if err != nil {
				t.Fatal(err)
			}
			if _, err := c.second.acquire(t.Context(), dir, t.Logf); err == nil || !strings.Contains(err.Error(), "another run is writing "+dir+" (process ") || first.Check() != nil {
				t.Errorf("%s: a second run got error %v", name, err)
			}
			die(first)
			began := time.Now()
			second, err := c.second.acquire(t.Context(), dir, t.Logf)
			if err != nil || time.Since(began) != c.wait {
				t.Fatalf("%s: after a death, got error %v in %v", name, err, time.Since(began))
			}
			if first.Check() == nil || second.Check() != nil {
				t.Errorf("%s: Check does not tell who holds the folder", name)
			}
			second.Release()
			if left, _ := os.ReadDir(dir); len(left) > 0 {
				t.Errorf("%s: %v is left", name, left)
			}
		})
	}
}

func TestOneOfManyTakesADeadRunsFolder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		dead, err := node("dead", noFlock).acquire(t.Context(), dir, t.Logf)
		if err != nil {
			t.Fatal(err)
		}
		die(dead)
		var all sync.WaitGroup
		var winners atomic.Int32
		for _, machine := range []string{"a", "b", "c", "d", "e"} {
			all.Go(func() {
				if l, err := node(machine, noFlock).acquire(t.Context(), dir, t.Logf); err == nil {
					winners.Add(1)
					time.Sleep(time.Minute)
					l.Release()
				}
			})
		}
		if all.Wait(); winners.Load() != 1 {
			t.Errorf("%d runs got the folder", winners.Load())
		}
	})
}

func TestAContextSharesItsLock(t *testing.T) {
	dir := t.TempDir()
	outer, err := Acquire(t.Context(), dir+"/", t.Logf)
	if err != nil {
		t.Fatal(err)
	}
	defer outer.Release()
	inner, err := Acquire(outer.Context(t.Context()), dir, t.Logf)
	if err != nil {
		t.Fatal(err)
	}
	if inner.Release(); outer.Check() != nil {
		t.Error("releasing a share gave the folder up")
	}
}
