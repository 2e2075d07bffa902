package records

// readParquet is written in the next step.
func (r *Reader) readParquet() error { return r.File.Errorf(0, "Parquet is not read yet") }
