package engine

import (
	"errors"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/io/modelfile"
	"github.com/stickbreak/stickbreak/sparse"
)

// Each folder of testdata/stored has, for every fit below, a checkpoint of one version and the model
// of the unbroken fit. Commit 83e3705 wrote folder 1. A folder never changes once it is released.
var storeIn = flag.String("store", "", "write the stored fits into this `folder`")

// storedFit is interrupted in a pass where all of its state is in play.
type storedFit struct {
	name string
	pass int
	// relearnt is whether the method has changed since, so that the fit ends in another good model.
	relearnt bool
	Options
}

func storedFits() []storedFit {
	context := []model.Field{{Name: "year", Kind: model.Number}, {Name: "desk", Kind: model.Category}}
	for d := range storedDocuments {
		context[0].Numbers = append(context[0].Numbers, float64(d%3*10+d%4))
		context[1].Tags = append(context[1].Tags, []string{strconv.Itoa(d % 3)})
	}
	return []storedFit{
		{"cvhdp0-batch", 10, true, Options{Algorithm: "cvhdp0", Passes: 40}},
		{"cvhdp0-stream", 16, true, Options{Algorithm: "cvhdp0", Passes: 40, CollapsedOptions: CollapsedOptions{Form: "stream"}}},
		{"sparse-gibbs", 3, true, Options{Algorithm: "sparse-gibbs", Passes: 4, BatchSize: 36}},
		{"sparse-gibbs-apart", 4, false, Options{Algorithm: "sparse-gibbs", Passes: 4, BatchSize: 36}}, // its tables follow as arrays
		{"cvhdp", 22, false, Options{Algorithm: "cvhdp"}},
		{"cv-lda", 5, false, Options{Algorithm: "cv-lda"}},
		{"hdp", 14, true, Options{Algorithm: "hdp"}},
		{"hdp-anchors", 3, true, Options{Algorithm: "hdp", HDPOptions: HDPOptions{Start: "anchors"}}},
		{"hdp-stochastic", 12, true, Options{Algorithm: "hdp-stochastic"}},
		{"vb-lda", 12, false, Options{Algorithm: "vb-lda"}},
		{"gibbs-lda", 20, false, Options{Algorithm: "gibbs-lda", Passes: 30, SamplerOptions: SamplerOptions{Chains: 2}}},
		{"gibbs-hdp", 20, false, Options{Algorithm: "gibbs-hdp", Passes: 30}},
		{"splitmerge", 41, true, Options{Algorithm: "splitmerge", Passes: 60}},
		{"splitmerge-exact", 20, true, Options{Algorithm: "splitmerge", Passes: 30, SamplerOptions: SamplerOptions{Exact: true}}},
		{"svi", 3, false, Options{Algorithm: "svi"}},
		{"ssvi-a", 3, false, Options{Algorithm: "ssvi-a", BatchSize: 8, StochasticOptions: StochasticOptions{Local: "gibbs"}}},
		{"ssvi", 5, false, Options{Algorithm: "ssvi", Passes: 10, BatchSize: 8}},
		{"embedded", 3, false, Options{Algorithm: "embedded", Vectors: subjectVectors(storedDocuments, 4, func(d int) int { return d % 3 })}},
		{"mc2-batch", 2, false, Options{Algorithm: "mc2", ClusterOptions: ClusterOptions{Clusters: 4, Context: context}}},
		{"mc2-stochastic", 2, false, Options{Algorithm: "mc2", BatchSize: 16, ClusterOptions: ClusterOptions{Clusters: 4}}},
	}
}

const storedDocuments = 48

// storedCorpus has three topics that each own 15 words.
func storedCorpus() *sparse.CSR {
	rng, corpus := rand.NewPCG(1, 2), sparse.New(45)
	for d := range uint32(storedDocuments) {
		var entries []sparse.Entry
		for range 12 {
			entries = append(entries, sparse.Entry{Word: d%3*15 + uint32(rng.Uint64()%15), Count: float32(2 + rng.Uint64()%3)})
		}
		corpus.Append(entries)
	}
	return corpus
}

func TestStoredFitsOpenAndResume(t *testing.T) {
	folders, _ := filepath.Glob("testdata/stored/*")
	if *storeIn != "" {
		folders = []string{*storeIn}
	} else if len(folders) == 0 {
		t.Fatal("no fits are stored")
	}
	untested := map[string]bool{}
	for _, name := range Algorithms()[1:] {
		untested[name] = true
	}
	for _, fit := range storedFits() {
		delete(untested, fit.Algorithm)
		fit.Topics, fit.SIMD, fit.Threads, fit.Memory = 5, "none", 1, 1<<24
		for _, folder := range folders {
			if (fit.Algorithm == "sparse-gibbs" || fit.name == "embedded") && filepath.Base(folder) == "1" { // they are newer than that format
				continue
			}
			t.Run(filepath.Base(folder)+"/"+fit.name, func(t *testing.T) {
				path := filepath.Join(folder, fit.name)
				if *storeIn != "" {
					fit.store(t, path)
				}
				fit.resume(t, path)
			})
		}
	}
	if len(untested) > 0 {
		t.Errorf("no fit is stored of %v", untested)
	}
}

func (f storedFit) store(t *testing.T, path string) {
	o := resumable(t, f.Options)
	interruptAt(t, storedCorpus(), o, f.pass)
	content, err := os.ReadFile(o.Checkpoints.Path)
	if err := errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path+".checkpoint", content, 0o666),
		modelfile.Save(path+".npz", mustFit(t, storedCorpus(), f.Options))); err != nil {
		t.Fatal(err)
	}
}

func (f storedFit) resume(t *testing.T, path string) {
	want, err := modelfile.Load(path + ".npz")
	if err != nil {
		t.Fatal(err)
	}
	if err := Matches(want, storedCorpus(), f.Options); err != nil || blocksFound(want) != 3 {
		t.Fatalf("the stored model has %d of 3 topics, and error %v", blocksFound(want), err)
	}
	o := resumable(t, f.Options)
	content, err := os.ReadFile(path + ".checkpoint")
	if err := errors.Join(err, os.WriteFile(o.Checkpoints.Path, content, 0o600)); err != nil {
		t.Fatal(err)
	}
	got, trace, restored := traced(t, storedCorpus(), o)
	if restored < f.pass-1 || len(trace) <= restored || blocksFound(got) != 3 {
		t.Fatalf("%d of %d passes were restored, and gave %d of 3 topics", restored, len(trace), blocksFound(got))
	}
	// Other processors fuse multiplications and additions, which can send a sampler down another path.
	if !f.relearnt && runtime.GOARCH == "amd64" {
		check.AllClose(t, "topics", got.Topics, want.Topics, 1e-5, 1e-4)
		check.AllClose(t, "prior", got.Prior, want.Prior, 1e-5, 1e-4)
		check.AllClose(t, "passes and objective", []float64{float64(got.Info.Passes), got.Info.Objective}, []float64{float64(want.Info.Passes), want.Info.Objective}, 0, 1e-5)
	}
}
