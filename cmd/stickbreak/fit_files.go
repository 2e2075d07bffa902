package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/stickbreak/stickbreak/internal/workers"
)

// checkWritable makes dir, and tries a file in it.
func checkWritable(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	probe, err := os.CreateTemp(dir, ".probe")
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w", dir, errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// useScratch makes dir the process's folder for temporary files.
func useScratch(dir string) (restore func(), err error) {
	if dir == "" {
		return func() {}, nil
	}
	if err := checkWritable(dir); err != nil {
		return nil, fmt.Errorf("--scratch: %w", err)
	}
	name := "TMPDIR"
	if runtime.GOOS == "windows" {
		name = "TMP"
	}
	old := os.Getenv(name)
	return func() { _ = os.Setenv(name, old) }, os.Setenv(name, dir) // old was a valid value
}

// mappedInputs are the .csr files of a fit, as they were at its start.
type mappedInputs map[string]os.FileInfo

func watchInputs(paths []string) mappedInputs {
	inputs := mappedInputs{}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && filepath.Ext(path) == ".csr" {
			inputs[path] = info
		}
	}
	return inputs
}

// check reports a file that has lost or gained bytes. One that was removed or replaced stays mapped as it was.
func (inputs mappedInputs) check() error {
	for path, was := range inputs {
		if now, err := os.Stat(path); err == nil && os.SameFile(was, now) && now.Size() != was.Size() {
			return fmt.Errorf("%s was cut short or rewritten while the fit was reading it: it had %d bytes, and now has %d", path, was.Size(), now.Size())
		}
	}
	return nil
}

// guard runs work, and names the file that caused a memory fault.
func (inputs mappedInputs) guard(work func() error) error {
	err := workers.Guard(work)
	if errors.Is(err, workers.ErrFault) {
		return cmp.Or(inputs.check(), err)
	}
	return err
}
