package engine

import (
	"errors"
	"flag"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/ranks/rankstest"
	"github.com/stickbreak/stickbreak/io/corpus"
)

var corpusPath = flag.String("corpus", "", "the `file` that BenchmarkRankWork fits")

// BenchmarkRankWork gives the time and the traffic of an average rank in the default fit. The ranks take turns on
// one core, so none waits, and there can be more of them than cores. All that they hold must fit into memory.
func BenchmarkRankWork(b *testing.B) {
	if *corpusPath == "" {
		b.Skip("it needs -corpus")
	}
	read, err := corpus.Read(b.Context(), []string{*corpusPath}, corpus.Options{})
	if err != nil {
		b.Fatal(err)
	}
	for _, size := range []int{1, 2, 8, 64} {
		b.Run(fmt.Sprint("ranks=", size), func(b *testing.B) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			var sent atomic.Int64
			for b.Loop() {
				if err := errors.Join(rankstest.Run(size, func(g *ranks.Group) (err error) {
					ctx := b.Context()
					if g.SameCorpus = true; size > 1 {
						ctx = ranks.With(ctx, g)
					}
					_, err = Fit(ctx, read.Counts, Options{Threads: 1})
					sent.Add(g.Sent())
					return err
				})...); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N*size), "s/rank")
			b.ReportMetric(float64(sent.Load())/1e6/float64(b.N*size), "MB/rank")
		})
	}
}
