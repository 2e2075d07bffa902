package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stickbreak/stickbreak/io/modelfile"
)

func TestSynthWritesTheTruthBesideTheCorpus(t *testing.T) {
	path := filepath.Join(t.TempDir(), "planted.ldac")
	for topics, args := range map[int][]string{10: {"bars"}, 3: {"hdp", "--topics", "3"}} {
		succeed(t, append([]string{"synth", "-o", path, "--documents", "123"}, args...)...)
		truth, err := modelfile.Load(path + ".truth.npz")
		if err != nil || truth.K() != topics {
			t.Fatalf("%v: no model of %d topics (error %v)", args, topics, err)
		}
		if info := succeed(t, "info", path).stdout; !strings.Contains(info, "123") {
			t.Errorf("%v: the corpus is %s", args, info)
		}
	}
}

func TestSynthRefusesBadFlags(t *testing.T) {
	path := filepath.Join(t.TempDir(), "planted.ldac")
	fail(t, 2, "invalid argument", "synth", "stripes", "-o", path)
	fail(t, 2, "--topics does not apply", "synth", "bars", "--topics", "3", "-o", path)
	fail(t, 2, "--eta is NaN", "synth", "hdp", "--eta", "NaN", "-o", path)
	fail(t, 2, "ends in", "synth", "hdp", "-o", path+".doc")
	fail(t, 1, "memory", "synth", "hdp", "--documents", "2000000000", "--length", "100000", "-o", path)
}

func TestSynthWritesTheSameCorpusInParts(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"whole.ldac", "parts.csr"} {
		succeed(t, "synth", "hdp", "--documents", "4000", "-o", filepath.Join(dir, name))
	}
	succeed(t, "export", filepath.Join(dir, "parts.csr"), "--format", "ldac", "-o", filepath.Join(dir, "parts.ldac"))
	if textOf(t, dir, "parts.ldac") != textOf(t, dir, "whole.ldac") || textOf(t, dir, "parts.csr.truth.npz") != textOf(t, dir, "whole.ldac.truth.npz") {
		t.Error("the corpora or their truths differ")
	}
}
