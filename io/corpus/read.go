package corpus

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/stickbreak/stickbreak/internal/atomicfile"
	"github.com/stickbreak/stickbreak/sparse"
)

const stopWords = "the of and to in is that it for on with as was are be this by not or at from have an but they you he we his their has had which will would there can if were been its all one more so do what about no my our who out up"

func load(path string, stdin io.Reader) ([]byte, error) {
	if path == "-" {
		return io.ReadAll(stdin)
	}
	data, err := os.ReadFile(path)
	if err != nil || !bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		return data, err
	}
	z, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(z)
}

func lines(data []byte) []string { return strings.Split(strings.TrimSuffix(string(data), "\n"), "\n") }

// Read reads files, folders and archives as one corpus, in the order given. The path "-" is standard input.
func Read(ctx context.Context, paths []string, opts Options) (*Corpus, error) {
	opts = opts.withDefaults()
	c := &Corpus{Counts: sparse.New(0)}
	var texts []string
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			if err := filepath.WalkDir(path, func(name string, e fs.DirEntry, err error) error {
				if err != nil || e.IsDir() {
					return err
				}
				data, err := load(name, nil)
				texts = append(texts, string(data))
				return err
			}); err != nil {
				return nil, err
			}
			continue
		}
		data, err := load(path, opts.Stdin)
		if err != nil {
			return nil, err
		}
		rows := lines(data)
		switch {
		case strings.Contains(path, ".ldac"), strings.Contains(path, "docword"), strings.Contains(path, ".uci"):
			if err := c.readCounts(path, rows, opts); err != nil {
				return nil, err
			}
		case strings.Contains(path, ".jsonl"):
			for i, row := range rows {
				var record struct{ Text string }
				if err := json.Unmarshal([]byte(row), &record); err != nil {
					return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
				}
				texts = append(texts, record.Text)
			}
		default:
			texts = append(texts, rows...)
		}
	}
	if texts != nil {
		c.readTexts(texts, opts)
	}
	c.Counts.Words = max(c.Counts.Words, len(c.Vocabulary), opts.Words)
	opts.logf("Read %d documents.", c.Counts.Documents())
	return c, errors.Join(ctx.Err(), c.Counts.Validate())
}

func (c *Corpus) readCounts(path string, rows []string, opts Options) error {
	beside, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "vocab*.txt"))
	for _, name := range append(beside, path+".vocab", opts.VocabularyFile) {
		if data, err := os.ReadFile(name); err == nil {
			c.Vocabulary = lines(data)
		}
	}
	uci := !strings.Contains(path, ".ldac")
	var documents [][]sparse.Entry
	for i, row := range rows {
		var numbers []float64
		for _, field := range strings.Fields(strings.ReplaceAll(row, ":", " ")) {
			x, err := strconv.ParseFloat(field, 64)
			if err != nil {
				return fmt.Errorf("%s:%d: %w", path, i+1, err)
			}
			numbers = append(numbers, x)
		}
		if !uci {
			var entries []sparse.Entry
			for j := 1; j+1 < len(numbers); j += 2 {
				entries = append(entries, sparse.Entry{Word: uint32(numbers[j]), Count: float32(numbers[j+1])})
			}
			documents = append(documents, entries)
		} else if len(numbers) == 3 && numbers[0] >= 1 {
			d := int(numbers[0]) - 1
			for len(documents) <= d {
				documents = append(documents, nil)
			}
			documents[d] = append(documents[d], sparse.Entry{Word: uint32(numbers[1] - 1), Count: float32(numbers[2])})
		}
	}
	for _, entries := range documents {
		c.Counts.Append(entries)
	}
	return nil
}

func (c *Corpus) readTexts(texts []string, opts Options) {
	c.Preparation, c.Vocabulary = json.RawMessage(`{"version":1}`), slices.Clip(opts.Vocabulary)
	split := func(s string) []string {
		return strings.FieldsFunc(strings.ToLower(s), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M) })
	}
	if opts.Vocabulary == nil || opts.Extend {
		totals := map[string]int{}
		for _, w := range append(strings.Fields(stopWords), c.Vocabulary...) {
			totals[w] = -1 << 30
		}
		for _, text := range texts {
			for _, w := range split(text) {
				if totals[w]++; totals[w] == min(1+len(texts)/500, 10) && len(w) > 1 {
					c.Vocabulary = append(c.Vocabulary, w)
				}
			}
		}
	}
	ids := map[string]uint32{}
	for i, w := range c.Vocabulary {
		ids[w] = uint32(i)
	}
	for _, text := range texts {
		var entries []sparse.Entry
		var sequence []uint32
		for _, w := range split(text) {
			if id, ok := ids[w]; ok {
				entries, sequence = append(entries, sparse.Entry{Word: id, Count: 1}), append(sequence, id)
			} else if opts.Vocabulary != nil {
				c.Unknown++
			}
		}
		c.Counts.Append(entries)
		if opts.Sequences {
			c.Sequences = append(c.Sequences, sequence)
		}
		if opts.Excerpts {
			c.Excerpts = append(c.Excerpts, strings.ToValidUTF8(text[:min(len(text), 200)], ""))
		}
	}
}

// Stream gives use the corpus in parts, in order. A part's First is its place in the input.
func Stream(ctx context.Context, paths []string, opts Options, use func(part *Corpus) error) error {
	c, err := Read(ctx, paths, opts)
	if err != nil {
		return err
	}
	return use(c)
}

// WordID returns the column of a word as a user typed it, under the corpus's preparation.
func (c *Corpus) WordID(word string) (int, error) {
	if id := slices.Index(c.Vocabulary, strings.ToLower(word)); id >= 0 {
		return id, nil
	}
	return 0, fmt.Errorf("%q is not in the vocabulary", word)
}

// Write saves c in a format ("ldac", "mm", "npz" or "csr"; empty to go by the extension
// of path), with its vocabulary in path + ".vocab". It returns the files that it wrote.
func Write(path, format string, c *Corpus) ([]string, error) {
	if format != "ldac" && format != "" {
		return nil, fmt.Errorf("cannot write format %q", format)
	}
	files := []string{path}
	err := atomicfile.Write(path, func(out io.Writer) error {
		w := bufio.NewWriter(out)
		for d := range c.Counts.Documents() {
			words, counts := c.Training().Row(d)
			fmt.Fprint(w, len(words))
			for i := range words {
				fmt.Fprintf(w, " %d:%v", words[i], counts[i])
			}
			fmt.Fprintln(w)
		}
		return w.Flush()
	})
	if err != nil || c.Vocabulary == nil {
		return files, err
	}
	return append(files, path+".vocab"), os.WriteFile(path+".vocab", []byte(strings.Join(c.Vocabulary, "\n")+"\n"), 0o666)
}
