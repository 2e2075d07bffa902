package model

// Clusters describes groups of documents.
type Clusters struct{}
