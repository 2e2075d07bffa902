package engine

// SamplerOptions are the options of the samplers.
type SamplerOptions struct{}
