package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"runtime"
	"strconv"
	"strings"
	"syscall"

	"github.com/stickbreak/stickbreak/internal/mpi"
	"github.com/stickbreak/stickbreak/internal/ranks"
)

// launch is run for a process that mpirun or srun may have started. Under those, fit and infer
// are one job of all the processes.
func launch(ctx context.Context, args []string) int {
	if granted, _ := strconv.Atoi(os.Getenv("SLURM_CPUS_PER_TASK")); granted > 0 && granted < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(granted)
	}
	l, err := mpi.Detect(os.Getenv)
	if shares := len(args) > 0 && (args[0] == "fit" || args[0] == "infer"); !shares || l.Size == 1 {
		return run(ctx, args, os.Stdin, os.Stdout, os.Stderr)
	}
	var world *mpi.World
	if err == nil {
		world, err = mpi.Open(l, func(err error) { complain(os.Stderr, err) })
	}
	if err != nil {
		complain(os.Stderr, err)
		return 1
	}
	if world.Size() == 1 {
		closeWorld(world)
		return run(ctx, args, os.Stdin, os.Stdout, os.Stderr)
	}
	status, broken := runRank(ctx, ranks.New(world), args, os.Stdin, os.Stdout, os.Stderr)
	if broken {
		world.Abort(status)
	}
	closeWorld(world)
	return status
}

// closeWorld leaves the exit status alone, since no result depends on it.
func closeWorld(world *mpi.World) {
	if err := world.Close(); err != nil {
		complain(os.Stderr, err)
	}
}

// runRank is run for one rank. Only rank 0 prints, and all return the same status unless the
// job is broken, which means that the ranks can no longer reach each other.
func runRank(ctx context.Context, g *ranks.Group, args []string, stdin io.Reader, stdout, stderr io.Writer) (status int, broken bool) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	g.Signalled = func(signal int) { cancel(interruption{syscall.Signal(signal)}) }
	g.Signal = func() int {
		var stopped interruption
		errors.As(context.Cause(ctx), &stopped)
		return int(stopped.signal)
	}
	var said bytes.Buffer
	out, log := stdout, stderr
	if !g.Leads() {
		out, log = io.Discard, &said
	}
	var cut error
	func() {
		defer ranks.Recover(&cut)
		g.Survey()
		runtime.GOMAXPROCS(g.Threads)
		status = run(ranks.With(ctx, g), args, stdin, out, log)
	}()

	_, message, _ := strings.Cut("\n"+said.String(), "\n"+errorPrefix)
	ended := g.Finish(ranks.Report{Status: status, Message: message})
	// Where run has failed, it has printed why.
	if ended.Status != 0 && ((g.Leads() && status == 0) || (ended.Broken && (status == 0 || !g.Leads()))) {
		complain(stderr, ended)
	}
	return ended.Status, ended.Broken
}
