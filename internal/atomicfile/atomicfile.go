// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// Write gives fill a buffered writer on a temporary file beside path, and renames that
// file to path once it is whole and on disk. After a failure, path is as it was.
func Write(path string, fill func(io.Writer) error) error {
	return WriteFile(path, func(f *os.File) error { return buffered(f, fill) })
}

// WriteFile is Write for a writer that needs to seek. A path that is a device or a pipe,
// such as /dev/stdout, is written in place.
func WriteFile(path string, fill func(*os.File) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return describe(path, path, err)
		}
		return describe(path, path, errors.Join(fill(f), f.Close()))
	}
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	temporary := filepath.Join(filepath.Dir(target), fmt.Sprintf(".%s.%08x.tmp", filepath.Base(target), rand.Uint32()))
	f, err := os.OpenFile(temporary, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return describe(path, temporary, err)
	}
	if err = fill(f); err == nil {
		err = f.Sync()
	}
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	if err == nil {
		err = os.Rename(temporary, target)
	}
	if err != nil {
		_ = os.Remove(temporary) // the first error is the one to report
	}
	return describe(path, temporary, err)
}

func buffered(f *os.File, fill func(io.Writer) error) error {
	w := bufio.NewWriterSize(f, 1<<18)
	if err := fill(w); err != nil {
		return err
	}
	return w.Flush()
}

// describe names path, not the file that stood in for it, in errors about that file.
func describe(path, opened string, err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) && pathErr.Path == opened {
		return fmt.Errorf("cannot write %s: %w", path, pathErr.Err)
	}
	return err
}

// Sweep removes the temporary files that killed writers of path left behind. Nobody else may
// be writing path.
func Sweep(path string) {
	dir, name := filepath.Split(path)
	entries, _ := os.ReadDir(filepath.Clean(dir)) // what cannot be swept only takes space
	for _, entry := range entries {
		if random, ours := strings.CutPrefix(entry.Name(), "."+name+"."); ours && len(random) == 12 && strings.HasSuffix(random, ".tmp") {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}
