package counts

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/stickbreak/stickbreak/io/internal/source"
)

// FindVocabulary returns the vocabulary file that lies beside a file of counts, or "".
func FindVocabulary(path string) string {
	if path == "" {
		return ""
	}
	dir, base := filepath.Split(source.Plain(path))
	stem := strings.TrimPrefix(strings.TrimSuffix(base, filepath.Ext(base)), "docword.")
	for _, name := range []string{
		filepath.Base(path) + ".vocab", base + ".vocab", stem + ".vocab", "vocab." + stem + ".txt", stem + ".vocab.txt", stem + "_vocab.txt",
		stem + "_wordids.txt", stem + ".tokens", stem + ".terms", stem + ".txt",
		"vocab.txt", "vocabulary.txt", "vocab.dat", "vocab.json", "vocabulary.json", "vocab",
	} {
		for _, packed := range []string{"", ".gz", ".bz2", ".zst"} {
			found := filepath.Join(dir, name+packed)
			if info, err := os.Stat(found); err == nil && info.Mode().IsRegular() && (name != stem+".txt" || isDictionaryFile(found)) {
				return found
			}
		}
	}
	return ""
}

func isDictionaryFile(path string) bool {
	f, err := source.Open(path, nil)
	if err != nil {
		return false
	}
	defer f.Close()
	return isDictionary(f.Sample())
}

// isDictionary recognises gensim's "id, word, documents" lines, after an optional number.
func isDictionary(sample source.Chunk) bool {
	entries := 0
	for number, line := range sample.Lines() {
		parts := bytes.Split(line, []byte{'\t'})
		switch {
		case len(line) == 0, number == 1 && isNumber(line):
		case len(parts) == 3 && isNumber(parts[0]) && isNumber(parts[2]) && !isNumber(parts[1]):
			entries++
		case len(parts) != 3 || !isNumber(parts[0]) || !isNumber(parts[2]):
			return false
		}
	}
	return entries > 0
}

// ReadVocabulary reads words in the order of their ids: one a line, gensim's dictionary as
// text, or JSON (a list, or an object from word to id).
func ReadVocabulary(path, encoding string) ([]string, error) {
	f, err := source.Open(path, nil)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if err := f.Decode(encoding); err != nil {
		return nil, err
	}
	var words []string
	var ids map[string]int
	switch {
	case source.Extension(path) == "json":
		all, err := f.All()
		if err != nil {
			return nil, err
		}
		var into any = &ids
		if bytes.HasPrefix(bytes.TrimSpace(all.Data), []byte("[")) {
			into = &words
		}
		if err := json.Unmarshal(all.Data, into); err != nil {
			return nil, f.Errorf(0, "a vocabulary in JSON is a list of words, or an object from word to id: %w", err)
		}
	case isDictionary(f.Sample()):
		ids = map[string]int{}
		err = f.Each(source.WholeLines, func(chunk source.Chunk) error {
			for number, line := range chunk.Lines() {
				parts := strings.Split(string(line), "\t")
				if id, err := strconv.Atoi(parts[0]); err == nil && len(parts) == 3 {
					ids[parts[1]] = id
				} else if len(line) > 0 && number > 1 {
					return f.Errorf(number, "%s is not an id, a word and a count", source.Quote(line))
				}
			}
			return nil
		})
	default:
		words, err = readLines(f)
	}
	if err != nil {
		return nil, err
	}
	if ids != nil {
		words = make([]string, len(ids))
		for word, id := range ids {
			if id < 0 || id >= len(words) || words[id] != "" {
				return nil, f.Errorf(0, "the ids of its %d words must run from 0 to %d, each once", len(words), len(words)-1)
			}
			words[id] = word
		}
	}
	if len(words) == 0 {
		return nil, f.Errorf(0, "the vocabulary is empty")
	}
	return words, nil
}

// ReadLines returns the lines of a list, without the spaces around them or blank lines at its end.
func ReadLines(path string) ([]string, error) {
	f, err := source.Open(path, nil)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if err := f.Decode(""); err != nil {
		return nil, err
	}
	return readLines(f)
}

func readLines(f *source.File) (lines []string, err error) {
	err = f.Each(source.WholeLines, func(chunk source.Chunk) error {
		for line := range strings.Lines(string(chunk.Data)) {
			lines = append(lines, strings.Trim(line, " \t\r\n"))
		}
		if len(lines) > MaxWords {
			return f.Errorf(0, "it has more than the limit of %d words", MaxWords)
		}
		return nil
	})
	for len(lines) > 0 && lines[len(lines)-1] == "" {
		lines = lines[:len(lines)-1]
	}
	return lines, err
}
