package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"time"
)

type file struct {
	name    string
	mode    fs.FileMode
	content []byte
}

// archive is some files in one folder. Its bytes depend on nothing but these fields.
type archive struct {
	folder string
	files  []file
	dated  time.Time
}

func (a archive) writeTar(w io.Writer) error {
	compressed := gzip.NewWriter(w)
	out := tar.NewWriter(compressed)
	for _, f := range a.files {
		header := &tar.Header{Name: a.folder + "/" + f.name, Mode: int64(f.mode), Size: int64(len(f.content)), ModTime: a.dated}
		if err := out.WriteHeader(header); err != nil {
			return err
		}
		if _, err := out.Write(f.content); err != nil {
			return err
		}
	}
	return errors.Join(out.Close(), compressed.Close())
}

func (a archive) writeZip(w io.Writer) error {
	out := zip.NewWriter(w)
	for _, f := range a.files {
		header := &zip.FileHeader{Name: a.folder + "/" + f.name, Method: zip.Deflate, Modified: a.dated}
		header.SetMode(f.mode)
		entry, err := out.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(f.content); err != nil {
			return err
		}
	}
	return out.Close()
}
