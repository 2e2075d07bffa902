package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/stickbreak/stickbreak/internal/machine"
	"github.com/stickbreak/stickbreak/io/corpus"
	"github.com/stickbreak/stickbreak/sparse"
)

// programBytes is what the program takes before it has read anything.
const programBytes = 8 << 20

// setBudget settles the memory that this process may use.
func (j *fitJob) setBudget() (err error) {
	if j.memory != "" {
		if j.options.Memory, err = machine.ParseSize(j.memory); err != nil {
			return usagef("--memory: %v", err)
		}
	}
	processes := 1
	if j.ranks != nil {
		processes = j.ranks.Locals
	}
	j.options.Memory = cmp.Or(j.options.Memory, machine.Budget()/int64(processes))
	// The reader also holds the text that is on its way, and a cache of words for each thread.
	j.reading.Memory = max(min(j.options.Memory, machine.Room())/2, 1)
	return nil
}

// withinLimits runs work under what holds for the whole process: --scratch, --memory and --profile.
func (j *fitJob) withinLimits(work func() error) error {
	restore, err := useScratch(j.scratch)
	if err != nil {
		return err
	}
	defer restore()
	defer limitMemory(j.options.Memory)()
	if !j.ranks.Leads() {
		j.profile = ""
	}
	return profiled(j.profile, j.dir, work)
}

// checkWritable makes dir, and tries a file in it.
func checkWritable(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	probe, err := os.CreateTemp(dir, ".probe")
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w", dir, errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// useScratch makes dir the process's folder for temporary files.
func useScratch(dir string) (restore func(), err error) {
	if dir == "" {
		return func() {}, nil
	}
	if err := checkWritable(dir); err != nil {
		return nil, fmt.Errorf("--scratch: %w", err)
	}
	name := "TMPDIR"
	if runtime.GOOS == "windows" {
		name = "TMP"
	}
	old := os.Getenv(name)
	return func() { _ = os.Setenv(name, old) }, os.Setenv(name, dir) // old was a valid value
}

// limitMemory makes the garbage collector keep the process within the budget. Its limit is soft,
// so it gets less. A lower GOMEMLIMIT stands.
func limitMemory(budget int64) (restore func()) {
	old := debug.SetMemoryLimit(-1)
	debug.SetMemoryLimit(min(old, budget/10*8))
	// The heap is a few large arrays without pointers, so collecting it often costs little.
	percent := debug.SetGCPercent(50)
	if os.Getenv("GOGC") != "" {
		debug.SetGCPercent(percent)
	}
	return func() {
		debug.SetMemoryLimit(old)
		debug.SetGCPercent(percent)
	}
}

// limitGarbage keeps the garbage of the later steps from growing with the model, which may be most of the heap.
func (j *fitJob) limitGarbage() error {
	const most = 16 << 20
	if size := 4 * len(j.model.Topics); size > 8*most && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(max(100*most/size, 1)) // limitMemory restores it
		if size > 32*most {                       // what the fit has left may then be in pieces that no later step can use
			debug.FreeOSMemory()
		} else {
			runtime.GC()
		}
	}
	return nil
}

// readWithinBudget reads the corpus, through a temporary .csr file where it might take much of the budget.
func (j *fitJob) readWithinBudget() (err error) {
	if (len(j.paths) == 1 && len(filesOf(j.cmd).mapped) == 1) || unpackedSize(j.paths) < j.options.Memory/4 {
		j.corpus, err = corpus.Read(j.cmd.Context(), j.paths, j.reading)
	} else {
		j.corpus, err = j.readThroughFile()
	}
	if err == nil {
		j.training = j.corpus.ByPassage().Training()
	}
	return err
}

func (j *fitJob) readThroughFile() (*corpus.Corpus, error) {
	ctx := j.cmd.Context()
	dir, err := filesOf(j.cmd).Temporary()
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary folder (--scratch chooses where): %w", err)
	}
	defer func() { _ = os.RemoveAll(dir) }() // the mapping outlives the name, where the system lets it go
	j.say("The input is large for --memory, so it is mapped from a temporary file. 'stickbreak import' would do that once for all fits.")
	path := filepath.Join(dir, "corpus.csr")
	if err := corpus.WriteCSR(path, func(add func(*corpus.Corpus) error) error { return corpus.Stream(ctx, j.paths, j.reading, add) }); err != nil {
		return nil, err
	}
	return corpus.Read(ctx, []string{path}, corpus.Options{Excerpts: j.reading.Excerpts, Borrow: true, Threads: j.reading.Threads})
}

// unpackedSize guesses the bytes of the input. The reader reports what cannot be found.
func unpackedSize(paths []string) (total int64) {
	packed := []string{".gz", ".tgz", ".zst", ".bz2", ".xz", ".zip", ".npz", ".parquet"}
	for _, path := range paths {
		_ = filepath.WalkDir(path, func(name string, _ fs.DirEntry, _ error) error {
			if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() {
				if total += info.Size(); slices.Contains(packed, strings.ToLower(filepath.Ext(name))) {
					total += 3 * info.Size()
				}
			}
			return nil
		})
	}
	return total
}

// shareBudget leaves the engine what the program and the corpus do not take.
func (j *fitJob) shareBudget() error {
	budget, held := j.options.Memory, programBytes+j.corpusBytes()
	if j.options.Memory -= held; j.options.Memory <= 0 {
		return fmt.Errorf("the program and the corpus alone take %s of memory, but may use %s: raise --memory",
			machine.FormatSize(float64(held)), machine.FormatSize(float64(budget)))
	}
	// This counts a mapped corpus too, which takes addresses though no memory.
	if room := machine.Room(); room < math.MaxInt64 {
		j.options.Memory = min(j.options.Memory, room)
		j.say("Under this process's ulimit, the fit may use %s of memory.", machine.FormatSize(float64(j.options.Memory)))
	} else if held > budget/20 {
		j.say("The program and the corpus take %s of memory, which leaves %s for the fit.",
			machine.FormatSize(float64(held)), machine.FormatSize(float64(j.options.Memory)))
	}
	return nil
}

// corpusBytes is counted and not measured, so that what follows from it is the same in every run.
func (j *fitJob) corpusBytes() (total int64) {
	c := j.corpus
	addCounts := func(m *sparse.CSR, held bool) {
		if held {
			total += 8 * (m.NonZeros() + int64(m.Documents()))
		}
	}
	addCounts(c.Counts, !c.Mapped())
	addCounts(c.Training(), !c.Mapped() && c.Training() != c.Counts)
	fitted := c.ByPassage()
	addCounts(fitted.Counts, !c.Mapped() && fitted != c)
	addCounts(fitted.Training(), !c.Mapped() && fitted != c && fitted.Training() != fitted.Counts)
	addCounts(j.training, j.training != fitted.Training())
	addCounts(j.training, j.options.Keep) // the engine extends a copy
	addText := func(values []string, held bool) {
		total += 16 * int64(len(values))
		for i := 0; held && i < len(values); i++ {
			total += int64(len(values[i]))
		}
	}
	addText(c.Vocabulary, true)
	addText(c.IDs, !c.Mapped())
	if addText(c.Excerpts, !c.Mapped()); fitted != c {
		addText(fitted.Excerpts, !c.Mapped())
	}
	for _, column := range c.Columns {
		addText(column.Values, !c.Mapped())
	}
	if start := j.options.Init; start != nil {
		total += 2 * 4 * int64(len(start.Topics)) // as it was read, and over the corpus's words
	}
	return total
}
