// Package dirlock keeps two runs from writing one folder, also across the nodes of a cluster
// and on file systems without flock.
//
// A run holds a folder while its lock file is the only one there. The owner rewrites that
// file every second, and one that stays unchanged for long is a dead run's. Within one
// machine, flock gives the answer at once.
package dirlock

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const prefix = ".lock-"

// rules are how a process takes locks.
type rules struct {
	// machine is the same for processes that share a kernel, and so its flocks.
	machine        string
	flock          func(*os.File) error
	beat, patience time.Duration
}

// Lock is a hold on a folder.
type Lock struct {
	dir, path string
	// file carries the flock. It is nil where there is none.
	file        *os.File
	stop, ended chan struct{}
}

type contextKey struct{}

// Context returns a context under which Acquire shares l, where it would wait for it.
func (l *Lock) Context(ctx context.Context) context.Context {
	return context.WithValue(ctx, contextKey{}, l)
}

// Acquire makes dir and locks it. It tells log before it waits to see whether another
// machine's run is alive.
func Acquire(ctx context.Context, dir string, log func(format string, args ...any)) (*Lock, error) {
	dir = filepath.Clean(dir)
	if held, ok := ctx.Value(contextKey{}).(*Lock); ok && held.dir == dir {
		return &Lock{dir: dir, path: held.path}, nil
	}
	host, _ := os.Hostname()
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // only Linux has it
	machine := fnv.New64a()
	machine.Write(append(boot, host...))
	return rules{fmt.Sprintf("%016x", machine.Sum64()), flock, time.Second, 15 * time.Second}.acquire(ctx, dir, log)
}

func (r rules) acquire(ctx context.Context, dir string, log func(string, ...any)) (*Lock, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	for {
		others, err := list(dir)
		if err != nil {
			return nil, err
		}
		for _, path := range others {
			if err := r.clear(ctx, path, log); err != nil {
				return nil, err
			}
		}
		l, err := r.create(dir)
		if err != nil {
			return nil, fmt.Errorf("cannot write in %s: %w", dir, errors.Unwrap(err))
		}
		// Of two runs that start together, at least one sees the other's file here.
		all, err := list(dir)
		if len(all) == 1 && all[0] == l.path {
			return l, nil
		}
		if l.Release(); err != nil {
			return nil, err
		}
		if err := sleep(ctx, rand.N(r.beat/4)); err != nil {
			return nil, err
		}
	}
}

func list(dir string) (paths []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths, err
}

// clear removes the lock file of a dead run, and returns an error for that of a living one.
func (r rules) clear(ctx context.Context, path string, log func(string, ...any)) error {
	first, _ := os.ReadFile(path) // one that cannot be read never changes, and so counts as dead
	owner, _, _ := bytes.Cut(first[:min(len(first), 300)], []byte("\n"))
	busy := fmt.Errorf("another run is writing %s (%s): wait for it, or choose another folder", filepath.Dir(path), owner)
	known := false
	if strings.HasPrefix(filepath.Base(path), prefix+r.machine) {
		if f, err := os.OpenFile(path, os.O_RDWR, 0); err == nil {
			err = r.flock(f)
			_ = f.Close() // nothing was written
			if known = err == nil; errors.Is(err, errHeld) {
				return busy
			}
		}
	}
	if !known {
		log("%s is locked (%s). Waiting up to %v for a sign of life from that run.", filepath.Dir(path), owner, r.patience)
	}
	for waited := time.Duration(0); !known && waited < r.patience; waited += r.beat {
		if err := sleep(ctx, r.beat); err != nil {
			return err
		}
		now, err := os.ReadFile(path)
		if known = errors.Is(err, fs.ErrNotExist); err == nil && !bytes.Equal(now, first) {
			return busy
		}
	}
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (r rules) create(dir string) (*Lock, error) {
	l := &Lock{dir: dir, path: filepath.Join(dir, fmt.Sprintf("%s%s-%016x", prefix, r.machine, rand.Uint64()))}
	f, err := os.OpenFile(l.path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	if l.file = f; r.flock(f) != nil {
		l.file, _ = nil, f.Close() // nothing was written
	}
	l.stop, l.ended = make(chan struct{}), make(chan struct{})
	err = l.write(0)
	go l.keepAlive(r.beat)
	if err != nil {
		l.Release()
		return nil, err
	}
	return l, nil
}

// write opens and closes the file each time, which is when NFS shows a change to other nodes.
func (l *Lock) write(beat int) error {
	f, err := os.OpenFile(l.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	host, _ := os.Hostname()
	if _, err := fmt.Fprintf(f, "process %d on %s\n%d\n", os.Getpid(), host, beat); err != nil {
		_ = f.Close() // the first error is the one to report
		return err
	}
	return f.Close()
}

func (l *Lock) keepAlive(every time.Duration) {
	defer close(l.ended)
	for beat := 1; ; beat++ {
		select {
		case <-l.stop:
			return
		case <-time.After(every):
			_ = l.write(beat) // Check reports a lock that was lost
		}
	}
}

// Check returns an error if another run took this one for dead, as it may after a long
// suspension. Call it before each write.
func (l *Lock) Check() error {
	f, err := os.Open(l.path)
	if err != nil {
		return fmt.Errorf("this run no longer holds %s, which was removed or taken over by another run: %w", l.dir, errors.Unwrap(err))
	}
	return f.Close()
}

// Release gives the folder up. A file that it fails to remove is a dead run's to the next.
func (l *Lock) Release() {
	if l.stop == nil {
		return
	}
	close(l.stop)
	<-l.ended
	if l.stop = nil; l.file != nil {
		_ = l.file.Close()
	}
	_ = os.Remove(l.path)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

var errHeld = errors.New("another process holds the flock")
