package main

func init() { fitExtensions = append(fitExtensions, addSamplerFlags) }

func addSamplerFlags(j *fitJob) {
	flags, o := j.cmd.Flags(), &j.options
	flags.IntVar(&o.BurnIn, "burn-in", 0, "samplers: passes before the first sample (default: half of --passes, or until the chains level off or half of --time has gone)")
	flags.IntVar(&o.Thin, "thin", 0, "samplers: passes from one sample to the next (default 1)")
	flags.IntVar(&o.Chains, "chains", 0, "samplers: chains to run, for R-hat and for how well each topic recurs (default 1)")
	flags.BoolVar(&o.Exact, "exact", false, "splitmerge: sample the true posterior, with moves that are accepted less often")
	j.beforeRead = append(j.beforeRead, func() error {
		for _, name := range []string{"burn-in", "thin", "chains"} {
			if n, _ := flags.GetInt(name); flags.Changed(name) && n < 1 {
				return usagef("--%s must be more than 0", name)
			}
		}
		return nil
	})
}
