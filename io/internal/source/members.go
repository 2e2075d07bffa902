package source

import (
	"archive/tar"
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// Member is a file in a folder or an archive.
type Member struct {
	// Name is its path from there, with slashes.
	Name string
	// Open may be called from any goroutine, until the archive is closed.
	Open func() (*File, error)
}

// hidden reports whether a path has a part that file managers do not show.
func hidden(name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		if (strings.HasPrefix(part, ".") && part != "." && part != "..") || part == "__MACOSX" || part == "Thumbs.db" || part == "desktop.ini" {
			return true
		}
	}
	return false
}

func visible(members []Member) []Member {
	members = slices.DeleteFunc(members, func(m Member) bool { return hidden(m.Name) })
	slices.SortStableFunc(members, func(a, b Member) int { return strings.Compare(a.Name, b.Name) })
	return members
}

// Folder lists the files below root, by name. It follows links to files, not to folders.
func Folder(root string) ([]Member, error) {
	var members []Member
	start := root + string(filepath.Separator) // so that root itself may be a link
	err := filepath.WalkDir(start, func(full string, entry fs.DirEntry, err error) error {
		if err != nil || full == start {
			return err
		}
		if entry.IsDir() && hidden(entry.Name()) {
			return fs.SkipDir
		}
		mode := entry.Type()
		if mode&fs.ModeSymlink != 0 && !hidden(entry.Name()) {
			info, err := os.Stat(full)
			if err != nil {
				return err
			}
			mode = info.Mode()
		}
		name, err := filepath.Rel(root, full)
		if err == nil && mode.IsRegular() {
			members = append(members, Member{filepath.ToSlash(name), func() (*File, error) { return Open(full, nil) }})
		}
		return err
	})
	return visible(members), err
}

func (f *File) member(name, format string, open func() (io.Reader, error)) Member {
	name = strings.TrimPrefix(path.Clean(strings.ReplaceAll(name, `\`, "/")), "/")
	return Member{name, func() (*File, error) {
		m := &File{Name: f.Name + ":" + name, meter: f.meter}
		r, err := open()
		if err != nil {
			return nil, m.Errorf(0, "%w", err)
		}
		m.r = unpackedReader{r, f.meter, format}
		return m, m.unpack()
	}}
}

// Zip lists the files of a zip archive, by name.
func (f *File) Zip() ([]Member, error) {
	disk, size, err := f.Whole()
	if err != nil {
		return nil, err
	}
	z, err := zip.NewReader(disk, size)
	if err != nil {
		return nil, f.Errorf(0, "the zip archive is truncated or damaged: %w", err)
	}
	var members []Member
	for _, entry := range z.File {
		switch {
		case entry.Flags&1 != 0:
			return nil, f.Errorf(0, "the zip archive is encrypted: unpack it first")
		case entry.Mode().IsRegular():
			members = append(members, f.member(entry.Name, "zip", func() (io.Reader, error) { return entry.Open() }))
		}
	}
	return visible(members), nil
}

// Tar lists the files of a tar archive, by name.
func (f *File) Tar() ([]Member, error) {
	disk, size, err := f.Whole()
	if err != nil {
		return nil, err
	}
	whole := io.NewSectionReader(disk, 0, size)
	var members []Member
	bodies := map[string]*io.SectionReader{}
	for archive := tar.NewReader(whole); ; {
		entry, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return visible(members), nil
		} else if err != nil {
			return nil, f.Errorf(0, "the tar archive is truncated or damaged: %w", err)
		}
		var body *io.SectionReader
		switch {
		case entry.Typeflag == tar.TypeGNUSparse || entry.PAXRecords["GNU.sparse.major"]+entry.PAXRecords["GNU.sparse.size"] != "":
			return nil, fmt.Errorf("%s:%s is a sparse file, which is not read: unpack the archive first", f.Name, entry.Name)
		case entry.Typeflag == tar.TypeLink:
			body = bodies[entry.Linkname]
		case entry.Typeflag == tar.TypeReg:
			offset, _ := whole.Seek(0, io.SeekCurrent) // cannot fail
			body = io.NewSectionReader(disk, offset, entry.Size)
			bodies[entry.Name] = body
		}
		if body != nil {
			members = append(members, f.member(entry.Name, "tar", func() (io.Reader, error) { return io.NewSectionReader(body, 0, body.Size()), nil }))
		}
	}
}
