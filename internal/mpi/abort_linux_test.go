//go:build !nompi && (amd64 || arm64)

package mpi

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/ebitengine/purego"
)

const cause, asRank = "a rank has been silent\n", "STICKBREAK_TEST_ABORT"

// TestAsARankThatAborts is the process of abortingRank. Its MPI_Abort does nothing.
func TestAsARankThatAborts(t *testing.T) {
	if os.Getenv(asRank) == "" {
		t.Skip("other tests run it")
	}
	idle, err := purego.Dlsym(purego.RTLD_DEFAULT, "sched_yield")
	if err != nil {
		t.Fatal(err)
	}
	fmt.Fprint(os.Stderr, cause)
	(&World{library: &library{abort: idle}}).Abort(7)
}

// abortingRank starts a rank, and returns its standard error and a channel for its exit status.
func abortingRank(t *testing.T) (stderr *os.File, status <-chan int) {
	stderr, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = stderr.Close() })
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestAsARankThatAborts$")
	cmd.Env, cmd.Stderr = append(os.Environ(), asRank+"=1"), w
	if err := errors.Join(cmd.Start(), w.Close()); err != nil {
		t.Fatal(err)
	}
	ended := make(chan int, 1)
	go func() {
		_ = cmd.Wait() // the status says it all
		ended <- cmd.ProcessState.ExitCode()
	}()
	return stderr, ended
}

func TestAbortWaitsUntilTheLauncherHasReadTheCause(t *testing.T) {
	t.Parallel()
	stderr, status := abortingRank(t)
	var said strings.Builder
	if _, err := io.CopyN(&said, stderr, 1); err != nil {
		t.Fatal(err)
	}
	select {
	case <-status:
		t.Fatal("the rank aborted while its message was unread")
	case <-time.After(200 * time.Millisecond):
	}
	if _, err := io.Copy(&said, stderr); err != nil {
		t.Fatal(err)
	}
	if got := <-status; got != 7 || said.String() != cause {
		t.Errorf("got status %d and message %q", got, said.String())
	}
}

func TestAbortGivesUpOnALauncherThatNeverReads(t *testing.T) {
	t.Parallel()
	if _, status := abortingRank(t); <-status != 7 {
		t.Error("the rank did not end with its status")
	}
}
