package sparsegibbs

import "time"

// What a fit with a time limit allows for.
const (
	// finishShare of the whole time is kept for error in the plan, and for making the model.
	finishShare = 0.1
	// Too little time first lowers the effort to lowEffort, then cuts the chain down to smallReach tokens, then lowers
	// the effort to leastEffort, and at last cuts the chain down to leastReach of its size.
	mostEffort, lowEffort, leastEffort, smallReach, leastReach = 8, 0.25, 0.05, 2e6, 1. / 64
	// Below hurriedEffort, sweeps are worth more than moves. Topics are then split only to grow,
	// and judged only in the lastVerdicts stages, when they have formed, until a verdict removes few.
	hurriedEffort, lastVerdicts = 0.4, 3
	// Below blurredEffort they are too blurred for any verdict, which would merge far too many.
	blurredEffort = 0.2
	// The first stage begins before anything is timed. It has at most firstEachSecond tokens for each second, or half of its usual size.
	firstEachSecond = 1e5
	// Work is counted in draws. These are that of a token that is added, judged, sampled for splits, and relabelled,
	// and that of a word in a sweep.
	addWork, judgeWork, splitWork, relabelWork, wordWork = 4, 24, 8, 1, 6
	// A draw takes twice as long under slowAlpha, since documents then have more topics.
	slowAlpha = 20
	// A step keeps paceMemory of the weight of those before it.
	paceMemory = 0.85
)

// pace measures how long work takes.
type pace struct {
	// fresh is the work that was done since the time when left was left. whole is the time that was left at first.
	fresh       float64
	left, whole time.Duration
	// work took so many seconds. Both forget earlier steps.
	work, seconds float64
}

// affordable returns the work that the rest of the time allows, unless none has been timed.
func (p *pace) affordable(left time.Duration) (work float64, known bool) {
	if p.whole == 0 {
		p.whole = left
	} else {
		p.work, p.seconds = paceMemory*p.work+p.fresh, paceMemory*p.seconds+(p.left-left).Seconds()
	}
	p.fresh, p.left = 0, left
	return (left.Seconds() - finishShare*p.whole.Seconds()) * p.work / p.seconds, p.work > 0 && p.seconds > 0
}

func (d *driver) plans() bool { return d.Left != nil && d.Passes == 0 }

func (d *driver) hurried() bool { return d.Planned && d.Effort < hurriedEffort }

// judgesInHaste reports whether a hurried search has a verdict before a stage.
func (d *driver) judgesInHaste(stage int) bool {
	return stage >= stages-lastVerdicts && stage < stages-lastMerge && !d.Settled && d.Effort >= blurredEffort
}

// affords reports whether there is time to bring the chain to so many documents, and to sample it afresh.
func (d *driver) affords(documents int) bool {
	if !d.plans() {
		return true
	}
	affordable, known := d.pace.affordable(d.Left())
	return !known || d.endCost(documents) < affordable
}

// plan sets the effort and the reach, from a step of the stages on, to come to the most that the time allows.
func (d *driver) plan(step int) {
	if d.Planned = d.plans(); !d.Planned { // though it may resume a fit that was
		d.Effort, d.Reach, d.Settled = d.usualEffort(), d.held(), false
		return
	}
	affordable, known := d.pace.affordable(d.Left())
	if !known {
		return
	}
	cutsTo := func(documents float64) bool { return float64(d.Reach) > documents && d.Reach > len(d.chain.Documents) }
	for d.Effort, d.Reach = mostEffort, d.held(); d.cost(step) > affordable; {
		switch {
		case d.Effort > lowEffort, d.Effort > leastEffort && !cutsTo(smallReach/d.length):
			d.Effort *= 0.95
		case cutsTo(min(smallReach/d.length, leastReach*float64(d.held()))):
			d.Reach = max(d.Reach*9/10, len(d.chain.Documents))
		default:
			return
		}
	}
}

// cost returns the work from a step of the stages to the end of the fit.
func (d *driver) cost(step int) float64 {
	had, from := len(d.chain.Documents), step/stageSteps
	work := d.endCost(d.Reach)
	if d.Effort > 1 { // below that, more documents are worth less than more sweeps
		work += (addWork + windowFoldIns) * float64(d.Corpus.Documents()-d.held()) * d.length
	}
	if d.Shrinking && from < stages-lastMerge && d.Effort >= blurredEffort {
		work += d.moveWork(from, had, d.chain.Topics, false, true)
	}
	for stage := from; stage < stages; stage++ {
		n, done := max(d.documentsAt(stage, d.Reach), had), max(step-stage*stageSteps, 0)
		if done == 0 && stage > 0 {
			work += d.searchCost(stage, n)
		}
		sweeps := d.sweepsAt(stage, n, d.Effort)
		work += float64(sweeps-sweepsBefore(max(done, 1), sweeps)) * d.sweepWork(stage, float64(n)*d.length)
	}
	return work
}

// endCost is the work of adding documents up to so many, and of their samples, which a low effort halves.
func (d *driver) endCost(documents int) float64 {
	samples := enoughSamples * min(max(d.Effort/lowEffort, 0.5), 1)
	return (addWork+foldIns)*float64(documents-len(d.chain.Documents))*d.length + samples*d.sweepWork(stages-1, float64(documents)*d.length)
}

func (d *driver) sweepWork(stage int, tokens float64) float64 {
	return tokens*(1+leastAlphaAt(stage)/slowAlpha) + wordWork*float64(d.Corpus.Words)
}

// searchCost guesses the work of the moves before a stage of so many documents.
func (d *driver) searchCost(stage, documents int) float64 {
	topics, grows := d.topicsAt(stage-1), stage <= growingStages
	splits, merges := stage < stages-lastSplit, stage < stages-lastSplit
	switch {
	case d.rearranges():
	case !d.Moves.Birth && !d.Moves.Merge:
		return 0
	case stage < spareStages:
		topics = onTheWay(float64(d.Topics), d.spare(), stage-1)
	default:
		topics, merges = int(d.spare()), stage < stages-lastMerge
	}
	if d.hurried() {
		splits, merges = grows, !d.rearranges() && d.judgesInHaste(stage) && stage == max(stages-lastVerdicts, d.Stage)
	}
	return d.moveWork(stage, documents, topics, splits, merges)
}

// moveWork is that of looking for splits or merges or both, and of making them.
func (d *driver) moveWork(stage, documents, topics int, splits, merges bool) (work float64) {
	tokens := float64(documents) * d.length
	judged, sampled := d.sampleSizes(topics, splits)
	if splits {
		work += splitWork * min(sampled, tokens)
	}
	if merges {
		work += judgeWork * min(judged, tokens)
	}
	if splits || merges {
		work += relabelWork*tokens + d.sweepWork(stage, tokens)
	}
	return work
}
