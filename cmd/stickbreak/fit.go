package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/stickbreak/stickbreak/engine"
	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/dirlock"
	"github.com/stickbreak/stickbreak/internal/machine"
	"github.com/stickbreak/stickbreak/internal/ranks"
	"github.com/stickbreak/stickbreak/internal/safetext"
	"github.com/stickbreak/stickbreak/io/corpus"
	"github.com/stickbreak/stickbreak/io/modelfile"
	"github.com/stickbreak/stickbreak/sparse"
)

func init() { commands = append(commands, newFitCommand) }

// fitJob is one run of the fit command. Its fields are filled from top to bottom.
type fitJob struct {
	cmd              *cobra.Command
	paths            []string
	dir, scratch     string
	onlyModel, quiet bool
	options          engine.Options
	reading          corpus.Options

	inputs mappedInputs
	corpus *corpus.Corpus
	// training is what the engine is given.
	training *sparse.CSR
	lock     *dirlock.Lock

	model *model.Model
	trace []model.Pass

	// The hooks of extensions run in the order in which they were added.
	beforeRead, beforeFit, beforeSave, afterSave []func() error
	// announce gives the other ranks, if there are any, their order.
	announce func(order int)
}

// fitExtensions add flags and hooks to a job, before its command line is parsed.
var fitExtensions []func(*fitJob)

func newFitCommand() *cobra.Command {
	var input inputFlags
	var memory, profile string
	job := &fitJob{}
	job.cmd = &cobra.Command{
		Use:   "fit CORPUS... -o DIR",
		Short: "Fit a model, print its topics and save it",
		Long: "Fit a model, print its topics and save it.\n\n" +
			"With no other flag, fit finds the number of topics and stops by itself.\n" +
			"Ctrl-C, SIGTERM and SIGUSR1 stop it, and save the model so far and a checkpoint for --resume.",
		Example: "  stickbreak fit articles.csv -o out\n  stickbreak fit docword.txt.gz --algorithm gibbs-lda --topics 50 -o out",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) (err error) {
			if job.reading, err = input.options(cmd); err != nil {
				return err
			}
			if err := job.checkFlags(memory); err != nil {
				return err
			}
			job.paths = paths
			err = profiled(profile, job.dir, job.run)
			if errors.As(err, new(*engine.OptionError)) {
				return usageError{err}
			}
			return err
		},
	}
	flags, o := job.cmd.Flags(), &job.options
	flags.SortFlags = false
	flags.StringVarP(&job.dir, "output", "o", "", "`folder` to write")
	flags.StringVar(&o.Algorithm, "algorithm", "auto", "`name`: "+strings.Join(engine.Algorithms(), ", "))
	flags.IntVar(&o.Topics, "topics", 0, "starting number of topics; for an LDA algorithm, the number")
	flags.IntVar(&o.MaxTopics, "max-topics", 0, "most topics that the fit may grow to")
	flags.IntVar(&o.Passes, "passes", 0, "run exactly so many passes (default: until it converges)")
	flags.DurationVar(&o.Time, "time", 0, "stop after so long, such as 90s or 2h")
	flags.Uint64Var(&o.Seed, "seed", 1, "seed of all random choices")
	flags.IntVar(&o.Threads, "threads", 0, "threads, which never change the result (default: all cores)")
	flags.Float64Var(&o.Alpha, "alpha", 0, "fix a document's concentration, summed over topics (default: learned where the method can)")
	flags.Float64Var(&o.Gamma, "gamma", 0, "fix the corpus's concentration (default: learned where the method can)")
	flags.Float64Var(&o.Eta, "eta", 0, "fix the topic-word prior of each word (default: learned where the method can)")
	flags.IntVar(&o.BatchSize, "batch-size", 0, "documents between two updates of the topics (default: follows the corpus)")
	flags.StringVar(&o.Moves, "moves", "", "`list` of ways to change the number of topics: all, none, or some of merge,delete,birth (default all)")
	flags.StringVar(&o.Device, "device", "auto", "`name`: auto, cpu, cuda, or a list of GPUs such as cuda:0,1")
	flags.StringVar(&o.DeviceSplit, "device-split", "", "`weights` of the GPUs in each batch, and then perhaps of the CPU, such as 4,4,1 (default: equal, without the CPU)")
	flags.StringVar(&o.SIMD, "simd", "auto", "instruction `set`: auto, avx512, avx2, neon or none")
	flags.StringVar(&memory, "memory", "", "most memory to use besides a mapped .csr file, a `size` such as 4GiB (default: 80% of what the machine allows)")
	flags.BoolVar(&o.Checkpoints.Resume, "resume", false, "go on from the folder's checkpoint, or start afresh if it has none")
	flags.DurationVar(&o.Checkpoints.Every, "checkpoint-every", 0, "time between checkpoints (default: 30s, or more where they are slow to write)")
	flags.StringVar(&job.scratch, "scratch", "", "`folder` on a local disk for temporary files (default: the system's)")
	flags.BoolVar(&job.onlyModel, "only-model", false, "write only model.npz and trace.jsonl")
	flags.BoolVar(&job.quiet, "quiet", false, "print no progress")
	flags.StringVar(&profile, "profile", "", "write a profile of this `kind` into the folder: cpu, mem or trace")
	for _, extend := range fitExtensions {
		extend(job)
	}
	input.register(job.cmd)
	input.registerPreparation(job.cmd)
	return job.cmd
}

func (j *fitJob) checkFlags(memory string) (err error) {
	if j.dir == "" {
		return usagef("name a folder for the results with -o DIR")
	}
	// To the engine, 0 means "choose for me".
	for _, name := range []string{"topics", "max-topics", "passes", "time", "seed", "threads", "alpha", "gamma", "eta", "batch-size", "checkpoint-every"} {
		if flag := j.cmd.Flag(name); flag.Changed && strings.Trim(flag.Value.String(), "-0s") == "" {
			return usagef("--%s must be more than 0", name)
		}
	}
	if memory != "" {
		if j.options.Memory, err = machine.ParseSize(memory); err != nil {
			return usagef("--memory: %v", err)
		}
	}
	return nil
}

func (j *fitJob) run() (err error) {
	if err := runHooks(j.beforeRead); err != nil {
		return err
	}
	j.options.Checkpoints.Path, j.options.Checkpoints.Labels = filepath.Join(j.dir, checkpointFile), j.inputLabels()
	if err := j.options.Validate(); err != nil {
		return err
	}
	restore, err := useScratch(j.scratch)
	if err != nil {
		return err
	}
	defer restore()
	j.options.Memory = cmp.Or(j.options.Memory, machine.Budget())
	defer limitMemory(j.options.Memory)()
	j.inputs, j.reading.Borrow = watchInputs(j.paths), true
	return j.inputs.guard(j.readAndFit)
}

func (j *fitJob) readAndFit() (err error) {
	if j.corpus, err = j.readCorpus(); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, j.corpus.Close()) }()
	j.training = j.corpus.Training()
	if err := runHooks(j.beforeFit); err != nil {
		return err
	}
	if err := j.shareBudget(); err != nil {
		return err
	}
	if g := ranks.From(j.cmd.Context()); !g.Leads() {
		return j.follow(g)
	}
	if err := j.lockFolder(); err != nil {
		return err
	}
	defer j.lock.Release()
	if finished, err := j.resumeFinished(); finished || err != nil {
		return err
	}
	j.announce(goAhead)
	stopped := j.fit()
	if j.model == nil {
		return stopped
	}
	if err := j.save(); err != nil {
		return err
	}
	j.summarise()
	if stopped != nil {
		return stopped
	}
	return runHooks(j.afterSave)
}

// fit sets the model and the trace. An interrupted fit sets them and returns an error too.
func (j *fitJob) fit() (err error) {
	bar := newProgress(j.cmd.ErrOrStderr(), j.options, j.quiet)
	defer bar.end()
	showTrace := j.liveTrace()
	j.options.Log = func(line string) { j.say("%s", line) }
	j.options.Progress = func(at engine.Progress) {
		if at.Restored {
			j.trace = append(j.trace, *at.Ended)
			bar.skip(at.Ended)
			return
		}
		if at.Ended != nil {
			at.Ended.Seconds = time.Since(started).Seconds()
			j.trace = append(j.trace, *at.Ended)
			showTrace()
		}
		bar.show(at)
	}
	j.model, err = engine.Fit(j.lock.Context(j.cmd.Context()), j.training, j.options)
	return err
}

// save writes the trace before the model, so that a finished model always has its own.
func (j *fitJob) save() error {
	j.model.Vocabulary, j.model.Info.Preparation = j.corpus.Vocabulary, j.corpus.Preparation
	if err := errors.Join(j.inputs.check(), j.lock.Check()); err != nil {
		return err
	}
	if err := runHooks(j.beforeSave); err != nil {
		return err
	}
	if err := modelfile.SaveTrace(filepath.Join(j.dir, modelfile.TraceName), j.trace); err != nil {
		return err
	}
	if err := modelfile.Save(filepath.Join(j.dir, modelfile.Name), j.model); err != nil {
		return err
	}
	if finished(j.model) {
		return removeOwn(j.options.Checkpoints.Path)
	}
	return nil
}

func (j *fitJob) summarise() {
	info := j.model.Info
	printTopics(j.cmd.OutOrStdout(), j.model, 30, 10)
	j.say("%s found %d topics in %d passes and %.1f s, and %s. The model is in %s.", info.Algorithm, j.model.K(), info.Passes,
		time.Since(started).Seconds(), map[model.Stop]string{
			model.Converged: "converged", model.PassLimit: "stopped at its number of passes",
			model.TimeLimit: "stopped at its time limit", model.Interrupted: "was interrupted",
		}[info.Stop], j.dir)
	switch {
	case finished(j.model):
	case j.has(checkpointFile):
		j.say("The same command with --resume goes on from the checkpoint.")
	default:
		j.say("The fit stopped before its first checkpoint, so --resume would start afresh.")
	}
	for _, note := range info.Notes {
		j.say("%s", note)
	}
	for _, warning := range info.Warnings {
		fmt.Fprintln(j.cmd.ErrOrStderr(), "warning:", safetext.Terminal(warning))
	}
}

// say prints a line of progress.
func (j *fitJob) say(format string, args ...any) {
	if !j.quiet {
		fmt.Fprintln(j.cmd.ErrOrStderr(), safetext.Terminal(fmt.Sprintf(format, args...)))
	}
}

func runHooks(hooks []func() error) error {
	for _, hook := range hooks {
		if err := hook(); err != nil {
			return err
		}
	}
	return nil
}
