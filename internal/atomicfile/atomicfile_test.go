package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func put(text string, err error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, failed := io.WriteString(w, text)
		return errors.Join(failed, err)
	}
}

func holds(t *testing.T, path, want string, files int) {
	t.Helper()
	got, err := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if err != nil || string(got) != want || len(entries) != files {
		t.Errorf("%s holds %.20q (error %v) among %d files, want %q among %d", path, got, err, len(entries), want, files)
	}
}

func TestFileAppearsWholeOrNotAtAll(t *testing.T) {
	path, fault := filepath.Join(t.TempDir(), "a"), errors.New("fault")
	if err := Write(path, put("old", nil)); err != nil {
		t.Fatal(err)
	}
	if err := Write(path, put(strings.Repeat("x", 1<<20), fault)); !errors.Is(err, fault) {
		t.Errorf("got error %v", err)
	}
	holds(t, path, "old", 1)
	err := WriteFile(path, func(f *os.File) error {
		_, err := f.WriteString("new")
		holds(t, path, "old", 2)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	holds(t, path, "new", 1)
}

func TestLinksAreFollowed(t *testing.T) {
	target, link := filepath.Join(t.TempDir(), "target"), filepath.Join(t.TempDir(), "link")
	if err := errors.Join(Write(target, put("old", nil)), os.Symlink(target, link)); err != nil {
		t.Skip(err)
	}
	if err := Write(link, put("new", nil)); err != nil {
		t.Fatal(err)
	}
	holds(t, target, "new", 1)
}

func TestErrorsNameThePathAskedFor(t *testing.T) {
	for _, path := range []string{filepath.Join(t.TempDir(), "missing", "a"), t.TempDir()} {
		if err := Write(path, put("x", nil)); err == nil || !strings.HasPrefix(err.Error(), "cannot write "+path+": ") || strings.Contains(err.Error(), ".tmp") {
			t.Errorf("got error %v", err)
		}
	}
}
