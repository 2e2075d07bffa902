package corpus

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/stickbreak/stickbreak/io/internal/counts"
	"github.com/stickbreak/stickbreak/io/internal/ordered"
	"github.com/stickbreak/stickbreak/io/internal/records"
	"github.com/stickbreak/stickbreak/io/internal/source"
)

// walker goes through the input's files and submits the tasks that parse them.
type walker struct {
	*loader
	ctx    context.Context
	submit func(ordered.Task[step]) error
	// vocabularies holds the files that were found beside counts, by path.
	vocabularies map[string][]string
}

// then has s done after the documents that were submitted so far.
func (w *walker) then(s step) error {
	return w.submit(func(int) (step, error) { return s, nil })
}

func (w *walker) log(sentence string) {
	_ = w.then(func() error { w.say(sentence); return nil }) // the next submit fails too
}

func (w *walker) readPath(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() && path != "-" {
		members, err := source.Folder(path)
		if err != nil {
			return err
		}
		return w.readMembers(path, members)
	}
	f, err := source.Open(path, w.opts.Stdin)
	if err != nil {
		return err
	}
	return w.readFile(f, false)
}

// readFile reads a file and closes it.
func (w *walker) readFile(f *source.File, nested bool) error {
	format, err := w.detect(f)
	if err != nil {
		f.Close()
		return err
	}
	if format != "zip" && format != "tar" && format != "parquet" {
		defer f.Close()
		return w.readAs(f, format)
	}
	if _, _, err := f.Whole(); err != nil {
		f.Close()
		return err
	}
	// The tasks read these formats themselves, so the file must outlive them.
	release := sync.OnceFunc(f.Close)
	w.atClose(release)
	var members []source.Member
	switch {
	case format == "parquet":
		err = w.readAs(f, format)
	case nested:
		err = f.Errorf(0, "an archive within a folder or an archive is not read: name it by itself")
	case format == "zip":
		members, err = f.Zip()
	default:
		members, err = f.Tar()
	}
	if err == nil && members != nil {
		err = w.readMembers(f.Name, members)
	}
	if err != nil {
		return err
	}
	return w.then(func() error { release(); return nil })
}

func (w *walker) readAs(f *source.File, format string) (err error) {
	switch {
	case format == "csr":
		return w.readCSR(f)
	case slices.Contains(counts.Formats, format):
		err = w.readCounts(f, format)
	default:
		if w.opts.Format == "" {
			w.log(fmt.Sprintf("The format is taken to be %s (--format overrules this).", formatNames[format]))
		}
		err = w.textReader(f).Read(format)
	}
	if name := f.Encoding(); name != "" && err == nil {
		w.log(fmt.Sprintf("The encoding is taken to be %s.", name))
	}
	return err
}

var formatNames = map[string]string{
	"csv": "a table", "tsv": "a table", "json": "JSON", "jsonl": "JSON Lines", "parquet": "Parquet",
	"lines": "a document a line", "mallet": "MALLET's id, label and text",
}

func (o Options) recordOptions() records.Options {
	return records.Options{TextFields: o.TextFields, IDField: o.IDField, Separator: o.Separator, Header: o.Header, Encoding: o.Encoding}
}

// readMembers reads a folder or an archive. It holds either files of many documents each, or
// a file for each document; the rest, such as a README among tables, is left out.
func (w *walker) readMembers(name string, members []source.Member) error {
	var tables, documents []source.Member
	for _, m := range members {
		switch format := formatOf(m.Name); {
		case m.Name == "[Content_Types].xml" || m.Name == "META-INF/manifest.xml":
			return fmt.Errorf("%s is an office document, which is not read: save it as CSV or as text", name)
		case w.opts.Format == "files":
			documents = append(documents, m)
		case format != "" && !slices.Contains(records.Formats, format):
			return fmt.Errorf("%s holds counts: name the file itself, such as %s, and unpack it first if it is in an archive", name, m.Name)
		case format != "" || (w.opts.Format != "" && !isNote(m.Name)):
			tables = append(tables, m)
		default:
			documents = append(documents, m)
		}
	}
	if others := slices.DeleteFunc(slices.Clone(documents), func(m source.Member) bool { return isNote(m.Name) }); len(tables) > 0 && len(tables) >= len(others) {
		if len(others) > 0 {
			w.log(fmt.Sprintf("Left out %d files of %s that are not tables, such as %s.", len(others), name, others[0].Name))
		}
		return w.readEach(tables)
	}
	if len(tables) > 0 {
		w.log(fmt.Sprintf("Left out %d tables among the documents of %s, such as %s.", len(tables), name, tables[0].Name))
	}
	if len(documents) == 1 && w.opts.Format == "" { // one file that was zipped is that file
		return w.readEach(documents)
	}
	return w.textReader(nil).ReadFiles(documents)
}

func (w *walker) readEach(members []source.Member) error {
	for _, m := range members {
		f, err := m.Open()
		if err != nil {
			return err
		}
		if err := w.readFile(f, true); err != nil {
			return err
		}
	}
	return nil
}
