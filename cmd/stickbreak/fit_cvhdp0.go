package main

func init() {
	fitExtensions = append(fitExtensions, func(j *fitJob) {
		flags := j.cmd.Flags()
		flags.Float64Var(&j.options.Detail, "detail", 0, "cvhdp0: above 1 for more and finer topics, below 1 for fewer and coarser (default 1)")
		flags.StringVar(&j.options.Form, "form", "", "cvhdp0: `batch|stream` (default: batch for a small corpus, where memory allows)")
	})
}
