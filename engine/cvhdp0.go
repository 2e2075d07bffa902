package engine

// CollapsedOptions are the options of cvhdp0.
type CollapsedOptions struct{}
