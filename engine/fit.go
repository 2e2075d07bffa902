package engine

import (
	"context"
	"encoding/json"
	"time"

	"github.com/stickbreak/stickbreak/engine/internal/loop"
	"github.com/stickbreak/stickbreak/engine/internal/problem"
	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/spill"
	"github.com/stickbreak/stickbreak/internal/workers"
	"github.com/stickbreak/stickbreak/kernels"
	"github.com/stickbreak/stickbreak/sparse"
)

// fitting is one call of Fit. Its options are filled in as it goes.
type fitting struct {
	Options
	team team
	pool *workers.Pool
	// given is the caller's corpus, and corpus adds what Keep remembers.
	given, corpus *sparse.CSR
	// asked is what the caller decided, and resolved is all that the options came to.
	asked    request
	resolved json.RawMessage
	// file is nil without Checkpoints.Path.
	file *fileStore
	// spill is nil unless the fit is out of core.
	spill *spill.Store
}

// fit checks the input, settles the options, opens the backend, and runs the driver. Tests give a store.
func fit(ctx context.Context, corpus *sparse.CSR, o Options, store loop.Store) (*model.Model, error) {
	settings := loop.Settings{Time: o.Time, Started: time.Now(), Store: store}
	if err := o.Validate(); err != nil {
		return nil, err
	}
	corpus, err := o.documents(corpus)
	if err != nil {
		return nil, err
	}
	f := &fitting{Options: o, team: teamOf(ctx), pool: workers.New(o.Threads), given: corpus, corpus: corpus}
	defer f.close()
	if err := f.check(); err != nil {
		return nil, err
	}
	if err := f.settle(ctx); err != nil {
		return nil, err
	}
	backend, release, err := f.open(o.DeviceOptions)
	if err != nil {
		return nil, err
	}
	defer release()
	if err := f.announce(); err != nil {
		return nil, err
	}
	m, err := f.run(ctx, f.distribute(backend, &o), settings)
	if m != nil && m.Gaussians == nil {
		f.review(m, o.Topics)
	}
	return m, err
}

// check refuses input that the algorithm cannot take, and ranks that were asked for different fits.
func (f *fitting) check() error {
	if err := f.team.join(&f.Options); err != nil {
		return err
	}
	checked := f.team.toCheck(f.given)
	if err := checkInput(checked, &f.Options, f.algorithm()); err != nil {
		return err
	}
	f.asked = newRequest(f.pool, checked, f.Options)
	return f.team.compareRequests(f.asked)
}

// settle fills in the options: from a checkpoint that is resumed, and then from the algorithm's defaults.
func (f *fitting) settle(ctx context.Context) (err error) {
	if f.Keep {
		f.corpus = withMemory(f.given, &f.Options)
	}
	if f.Checkpoints.Path != "" {
		if f.file, err = openStore(ctx, &f.Options, f.asked); err != nil {
			return err
		}
	}
	f.Algorithm = f.choose(f.corpus)
	return f.resolve(f.corpus, f.algorithm(), f.file.topics())
}

// open returns this process's backend, and the function that frees it.
func (f *fitting) open(asked DeviceOptions) (*kernels.Backend, func(), error) {
	cpu, err := kernels.NewCPU(f.pool, f.SIMD)
	if err != nil {
		return nil, nil, &OptionError{err.Error()}
	}
	f.SIMD = cpu.InstructionSet
	backend, release, err := f.openBackend(cpu, asked)
	if err == nil && backend != cpu {
		f.sizeForDevice()
	}
	return backend, release, err
}

// announce records and logs what was chosen, once all ranks agree on it.
func (f *fitting) announce() error {
	f.resolved, _ = json.Marshal(f.Options) // Validate has marshalled it
	if err := f.team.compareStarts(f.resolved, f.file); err != nil {
		return err
	}
	f.logf("Fitting with %s.", chosen(f.resolved))
	return nil
}

func (f *fitting) run(ctx context.Context, backend *kernels.Backend, settings loop.Settings) (*model.Model, error) {
	if f.Time > 0 {
		f.timeLeft = func() time.Duration { return f.team.leaders(f.Time - time.Since(settings.Started)) }
	}
	moves, _ := parseMoves(f.Moves) // Validate has checked it
	if err := f.openSpill(backend); err != nil {
		return nil, err
	}
	p := &problem.Problem{
		Corpus: f.corpus, Tokens: f.team.tokens(f.corpus, f.Threads), Backend: backend, Spill: f.spill,
		Topics: f.Topics, MaxTopics: f.MaxTopics, BatchSize: f.BatchSize, Seed: f.Seed,
		Alpha: f.Alpha, Gamma: f.Gamma, Eta: f.Eta, Moves: moves, Passes: f.Passes, Init: f.Init,
	}
	tokens := p.Tokens
	if f.Keep {
		tokens = f.team.tokens(f.given, f.Threads)
	}
	driver, err := f.algorithm().start(&f.Options, p)
	if err != nil {
		return nil, err
	}
	settings.Passes, settings.Score, settings.Progress = f.Passes, f.Score, func(at loop.Progress) {
		if f.Progress != nil {
			f.Progress(Progress(at))
		}
	}
	if f.file != nil {
		f.file.schedule(&settings, &f.Options, f.resolved)
	}
	f.team.steer(&settings)
	m, err := loop.Run(ctx, driver, settings)
	if m == nil {
		return nil, err
	}
	if f.Keep && m.Clusters == nil {
		m = restoreMemory(p, m, f.given)
	}
	m.Info.Algorithm, m.Info.Documents, m.Info.Tokens = f.Algorithm, f.given.Documents(), tokens
	m.Info.Options, m.Info.Request = f.resolved, f.asked
	return m, err
}

func (f *fitting) close() {
	if f.file != nil {
		f.file.close()
	}
	f.closeSpill()
	f.pool.Close()
}
