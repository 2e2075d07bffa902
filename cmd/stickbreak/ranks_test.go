package main

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/ranks/rankstest"
)

// onRanks runs a command line on each of some goroutines, and returns what rank 0 printed. All
// must end in that status. Rank 1 runs under ctx.
func onRanks(ctx context.Context, t *testing.T, status int, lines ...[]string) string {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	printed := make([]bytes.Buffer, len(lines))
	var all sync.WaitGroup
	for r, transport := range rankstest.Transports(len(lines)) {
		all.Go(func() {
			own := t.Context()
			if r == 1 {
				own = ctx
			}
			if got, _ := runRank(own, ranks.New(transport), lines[r], nil, &printed[r], &printed[r]); got != status || (r > 0 && printed[r].Len() > 0) {
				t.Errorf("rank %d ended in status %d, want %d, and printed: %s", r, got, status, &printed[r])
			}
		})
	}
	all.Wait()
	return printed[0].String()
}

func TestRanksRunOneCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	alone := func(line string) {
		var printed bytes.Buffer
		if status := run(t.Context(), strings.Fields(line), nil, &printed, &printed); status != 0 {
			t.Fatalf("%s: %s", line, &printed)
		}
	}
	expect := func(ctx context.Context, status int, want, first, second string) {
		t.Helper()
		if printed := onRanks(ctx, t, status, strings.Fields(first), strings.Fields(second)); strings.Count(printed, want) != 1 {
			t.Errorf("%s did not print %q once: %s", first, want, printed)
		}
	}
	both := func(status int, want, line string) {
		t.Helper()
		expect(t.Context(), status, want, line, line)
	}
	alone("synth hdp --topics 3 --documents 40 --length 20 -o a.csr")
	alone("synth hdp --topics 3 --documents 40 --length 20 --seed 2 -o b.csr")
	const fit = "fit --topics 4 --passes 3 --resume -o out "

	both(0, "The ranks sent", fit+"a.csr")
	documents, _ := os.ReadFile(filepath.Join("out", documentsFile))
	if err := os.Remove(filepath.Join("out", reportFile)); err != nil {
		t.Fatal(err)
	}
	both(0, "nothing to resume", fit+"a.csr")
	both(0, "Inferred 40 documents", "infer out a.csr --top 3 -o shared.csv")
	alone("infer out a.csr --top 3 -o alone.csv")
	for _, name := range []string{"shared.csv", "alone.csv", filepath.Join("out", documentsFile)} {
		if got, err := os.ReadFile(name); err != nil || len(got) == 0 || !slices.Equal(got, documents) {
			t.Errorf("%s is not the first %s (error %v)", name, documentsFile, err)
		}
	}

	both(2, "standard input", fit+"-")
	both(1, "missing.csr", fit+"missing.csr")
	both(1, "missing", "infer missing a.csr -o x.csv")
	expect(t.Context(), 1, "rank 1: b.csr is another file", fit+"a.csr", fit+"b.csr")
	expect(t.Context(), 1, "rank 1: open missing.csr", fit+"a.csr", fit+"missing.csr")

	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(interruption{syscall.SIGTERM})
	expect(ctx, 143, "stopped by signal", fit+"a.csr -o stopped", fit+"a.csr -o stopped")
}
