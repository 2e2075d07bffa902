package main

func init() {
	fitExtensions = append(fitExtensions, func(job *fitJob) {
		flags, o := job.cmd.Flags(), &job.options
		flags.StringVar(&o.Local, "local", "", "local `step` of svi, ssvi-a and ssvi: meanfield, cvb0 or gibbs (default meanfield for svi, else cvb0)")
		flags.Float64Var(&o.StepDecay, "step-decay", 0, "step t of svi, ssvi-a and ssvi has the size (delay + t)^-decay (default 0.75)")
		flags.Float64Var(&o.StepDelay, "step-delay", 0, "the delay of that schedule (default 0)")
		job.beforeRead = append(job.beforeRead, func() error {
			if flags.Changed("step-decay") && o.StepDecay == 0 { // to the engine, 0 means the default
				return usagef("--step-decay must lie between 0.5 and 1")
			}
			return nil
		})
	})
}
