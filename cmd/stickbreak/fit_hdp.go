package main

func init() {
	fitExtensions = append(fitExtensions, func(job *fitJob) {
		const scope = "hdp, hdp-stochastic and vb-lda: "
		flags, o := job.cmd.Flags(), &job.options
		flags.StringVar(&o.Start, "start", "", scope+"`source` of the first topics, random or anchors (default random)")
		flags.BoolVar(&o.NoWarmUp, "no-warm-up", false, scope+"start with mean field at once, as the paper does")
		flags.BoolVar(&o.NoRestarts, "no-restarts", false, scope+"leave out the sparse restarts of each document")
	})
}
