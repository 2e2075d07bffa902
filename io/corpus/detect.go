package corpus

import (
	"bytes"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stickbreak/stickbreak/io/internal/counts"
	"github.com/stickbreak/stickbreak/io/internal/csrfile"
	"github.com/stickbreak/stickbreak/io/internal/records"
	"github.com/stickbreak/stickbreak/io/internal/source"
)

// formatOf returns the format that a file's name tells, or "".
func formatOf(name string) string {
	switch extension := source.Extension(name); extension {
	case "csv", "tsv", "jsonl", "json", "parquet", "mallet", "ldac", "uci", "mm", "svmlight", "vw", "low", "npz", "csr":
		return extension
	case "tab":
		return "tsv"
	case "ndjson", "jl":
		return "jsonl"
	case "pq":
		return "parquet"
	case "lda-c", "blei":
		return "ldac"
	case "mtx":
		return "mm"
	case "svm", "libsvm":
		return "svmlight"
	}
	if strings.HasPrefix(filepath.Base(name), "docword.") {
		return "uci"
	}
	return ""
}

// isNote reports whether a file is about a data set, and not a part of it.
func isNote(name string) bool {
	base := strings.ToLower(path.Base(name))
	return slices.Contains([]string{"readme", "license", "licence", "copying", "citation", "_success"}, strings.TrimSuffix(base, path.Ext(base)))
}

// signature returns the binary format with which a file starts, or "".
func signature(f *source.File) string {
	head, _ := f.Head()
	switch has := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }; {
	case has(csrfile.Magic):
		return "csr"
	case has("PAR1\x15"):
		return "parquet"
	case has("PK\x03\x04") && len(head) > 30 && bytes.Contains(head[30:min(len(head), 64)], []byte(".npy")):
		return "npz"
	case has("PK\x03\x04"), has("PK\x05\x06"):
		return "zip"
	case len(head) >= 512 && (string(head[257:263]) == "ustar\x00" || string(head[257:265]) == "ustar  \x00"):
		return "tar"
	}
	return ""
}

// detect returns a file's format, and decodes it if that is made of text.
func (w *walker) detect(f *source.File) (string, error) {
	format, named := w.opts.Format, formatOf(f.Name)
	if found := signature(f); found != "" {
		if format != "" && format != found && found != "zip" && found != "tar" {
			return "", f.Errorf(0, "its format is %s, not %s", found, format)
		}
		return found, nil
	}
	if format == "" && source.Extension(f.Name) == "tar" {
		return "tar", nil
	}
	for _, binary := range []string{"csr", "npz", "parquet"} {
		if format == binary || (format == "" && named == binary) {
			return binary, nil
		}
	}
	if err := f.Decode(w.opts.Encoding); err != nil || format != "" {
		return format, err
	}
	switch named {
	case "jsonl":
		if records.DetectJSON(f) == "json" && !startsWithRecord(f) {
			return "json", nil
		}
		return named, nil
	case "json":
		if records.DetectJSON(f) == "jsonl" {
			return "jsonl", nil
		}
		return named, nil
	case "":
	default:
		return named, nil
	}
	if format = records.DetectJSON(f); format == "" {
		format = counts.Detect(f.Sample())
	}
	if format == "" {
		format = w.opts.recordOptions().Detect(f)
	}
	return format, nil
}

// startsWithRecord tells JSON Lines whose first line is bad from a list or an indented object.
func startsWithRecord(f *source.File) bool {
	return bytes.HasPrefix(bytes.TrimSpace(f.Sample().Data), []byte(`{"`))
}
