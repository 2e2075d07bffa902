package main

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/safetext"
	"github.com/stickbreak/stickbreak/io/metadata"
)

func init() { fitExtensions = append(fitExtensions, addContext) }

// addContext adds the flags of mc2, and --metadata.
func addContext(j *fitJob) {
	flags, o := j.cmd.Flags(), &j.options
	flags.IntVar(&o.Clusters, "clusters", 0, "mc2: most clusters of documents (default 30)")
	names := flags.StringSlice("context", nil, "mc2: `columns` that help to cluster the documents; add :number, :date, :category or :tags to set a type")
	registerMetadata(j.cmd)
	var table *metadata.Table
	j.beforeRead = append(j.beforeRead, func() (err error) {
		if flags.Changed("clusters") && o.Clusters < 1 {
			return usagef("--clusters must be more than 0")
		}
		o.Context = make([]model.Field, len(*names))
		for i, name := range *names {
			_ = o.Context[i].UnmarshalText([]byte(strings.TrimSpace(name))) // any text is a name
		}
		if o.Algorithm == "auto" && (len(*names) > 0 || o.Clusters > 0) {
			o.Algorithm = "mc2"
		}
		table, err = readMetadata(j.cmd, j.reading)
		return err
	})
	j.beforeFit = append(j.beforeFit, func() (err error) {
		if err := joinWhole(j.cmd, table, j.corpus); err != nil {
			return err
		}
		for i, wanted := range o.Context {
			if o.Context[i], err = metadata.Field(j.corpus, wanted.Name, wanted.Kind); err != nil {
				return fmt.Errorf("--context: %w", err)
			}
			if err := j.describeField(o.Context[i]); err != nil {
				return err
			}
		}
		return nil
	})
	j.afterSave = append(j.afterSave, func() error {
		if j.model.Clusters == nil {
			return nil
		}
		return printClusters(j.cmd.OutOrStdout(), j.model)
	})
}

// describeField says how a column was read, and refuses one that is empty.
func (j *fitJob) describeField(f model.Field) error {
	given, distinct := 0, map[any]bool{}
	for _, x := range f.Numbers {
		if !math.IsNaN(x) {
			given, distinct[x] = given+1, true
		}
	}
	for _, tags := range f.Tags {
		given += min(len(tags), 1)
		for _, tag := range tags {
			distinct[tag] = true
		}
	}
	if given == 0 {
		return fmt.Errorf("--context: column %q has no value for any document", f.Name)
	}
	j.say("Context %s:%s has %d distinct values, and is missing for %d documents.", f.Name, f.Kind, len(distinct), j.corpus.Counts.Documents()-given)
	return nil
}

// printClusters lists the largest clusters.
func printClusters(w io.Writer, m *model.Model) error {
	const shown = 30
	lines := []string{"", "cluster  documents  words"}
	for k, ids := range m.TellingWords(10)[:min(m.Clusters.K(), shown)] {
		var words []string
		for _, id := range ids {
			words = append(words, m.Word(id))
		}
		lines = append(lines, fmt.Sprintf("%7d  %9.0f  %s", k, m.Clusters.Sizes[k], safetext.Terminal(strings.Join(words, " "))))
	}
	if more := m.Clusters.K() - shown; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d smaller clusters", more))
	}
	_, err := fmt.Fprintln(w, strings.Join(lines, "\n"))
	return err
}
