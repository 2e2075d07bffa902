package engine

// ClusterOptions are the options of mc2.
type ClusterOptions struct{}
