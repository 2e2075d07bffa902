package main

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/stickbreak/stickbreak/engine"
	"github.com/stickbreak/stickbreak/io/export"
	"github.com/stickbreak/stickbreak/io/modelfile"
	"github.com/stickbreak/stickbreak/io/report"
)

// The order matters: --seed-words must learn nothing from the documents that are held out.
func init() { fitExtensions = append(fitExtensions, addInit, addHoldout, addSeedWords, addOutputs) }

// The files of a fit that follow from its model.
const (
	topicsFile    = "topics.csv"
	documentsFile = "documents.csv"
	reportFile    = "report.html"
	continuedFile = "continued.csv"
)

// mainTopics is how many of a document's topics documents.csv lists.
const mainTopics = 3

// addOutputs writes the tables and the report, and adds --no-excerpts.
func addOutputs(j *fitJob) {
	noExcerpts := j.cmd.Flags().Bool("no-excerpts", false, noExcerptsHelp)
	derived := []string{topicsFile, documentsFile, reportFile, continuedFile}
	j.beforeRead = append(j.beforeRead, func() error {
		j.reading.Excerpts = !j.onlyModel && !*noExcerpts
		for _, name := range derived {
			if path := filepath.Join(j.dir, name); protectInputs(path, j.paths...) != nil {
				return usagef("the fit would replace its input %s: choose another folder", path)
			}
		}
		return nil
	})
	j.beforeSave = append(j.beforeSave, j.recordFlags, func() error {
		// Those of an earlier fit would have other topics under the same ids.
		for _, name := range derived {
			if err := removeOwn(filepath.Join(j.dir, name)); err != nil {
				return err
			}
		}
		return nil
	})
	j.afterSave = append(j.afterSave, func() error {
		if j.onlyModel {
			return nil
		}
		return j.writeOutputs(*noExcerpts)
	})
}

// removeOwn removes a file that lies beside a model.
func removeOwn(path string) error {
	if !modelfile.Is(filepath.Dir(path)) {
		return nil
	}
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (j *fitJob) writeOutputs(noExcerpts bool) error {
	if err := export.Summary(filepath.Join(j.dir, topicsFile), j.model); err != nil {
		return err
	}
	inferrer, err := engine.NewInferrer(j.model, engine.InferOptions{Threads: j.options.Threads, SIMD: j.options.SIMD})
	if err != nil {
		return err
	}
	page, err := report.New(j.model, report.Options{Trace: j.trace, Corpus: j.corpus, NoExcerpts: noExcerpts})
	if err != nil {
		return err
	}
	clusters, err := newClustering(j.cmd, j.model, engine.InferOptions{Threads: j.options.Threads, SIMD: j.options.SIMD})
	if err != nil {
		return err
	}
	table := export.Table{Format: "csv", Topics: j.model.K(), Top: mainTopics, Clusters: clusters != nil}
	err = table.Save(filepath.Join(j.dir, documentsFile), func(write func(export.Row) error) error {
		return clusters.inferRows(j.cmd.Context(), inferrer, j.corpus, func(d int, row export.Row) error {
			page.Add(d, row.Proportions)
			page.AddMember(d, row.Cluster, row.Proportions)
			return write(row)
		})
	})
	if err != nil {
		return err
	}
	path := filepath.Join(j.dir, reportFile)
	if err := page.Save(path); err != nil {
		return err
	}
	j.say("Open %s in a browser to explore the topics.", path)
	return nil
}

// idleFlags do not change a model.
var idleFlags = []string{"output", "threads", "quiet", "only-model", "no-excerpts", "profile", "memory", "device", "device-split", "resume", "checkpoint-every", "scratch"}

// recordFlags adds the corpus, and the flags that the engine does not know, to the model's options.
func (j *fitJob) recordFlags() error {
	var resolved map[string]json.RawMessage
	if err := json.Unmarshal(j.model.Info.Options, &resolved); err != nil {
		return err
	}
	options := map[string]any{"corpus": j.paths}
	j.cmd.Flags().Visit(func(flag *pflag.Flag) {
		list, isList := flag.Value.(pflag.SliceValue)
		switch kind, text := flag.Value.Type(), flag.Value.String(); {
		case slices.Contains(idleFlags, flag.Name):
		case isList:
			options[flag.Name] = list.GetSlice()
		case (kind == "bool" || strings.Contains(kind, "int") || strings.Contains(kind, "float")) && json.Valid([]byte(text)):
			options[flag.Name] = json.RawMessage(text)
		default:
			options[flag.Name] = text
		}
	})
	for name, value := range resolved {
		options[name] = value
	}
	var err error
	j.model.Info.Options, err = json.Marshal(options)
	return err
}
