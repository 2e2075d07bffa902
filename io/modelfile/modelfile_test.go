package modelfile

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stickbreak/stickbreak/engine/model"
	"github.com/stickbreak/stickbreak/internal/check"
	"github.com/stickbreak/stickbreak/internal/check/sample"
)

func saved(t *testing.T, m *model.Model) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), Name)
	if err := Save(path, m); err != nil {
		t.Fatal(err)
	}
	return path
}

func contents(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func put(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestAModelComesBackAsItWas(t *testing.T) {
	named, unnamed := sample.Model(3), sample.Model(1)
	copy(named.Vocabulary, append(slices.Clone(sample.Awkward), "", "nul\x00", strings.Repeat("é", 500)))
	named.Info.Options, named.Info.Notes = []byte(`{"seed":1}`), []string{"a note"}
	unnamed.Vocabulary = nil
	for _, m := range []*model.Model{named, unnamed} {
		path := saved(t, m)
		if got, err := Load(filepath.Dir(path)); err != nil || !reflect.DeepEqual(got, m) {
			t.Errorf("got %+v, %v, want %+v", got, err, m)
		}
		if !bytes.Equal(contents(t, path), contents(t, saved(t, m))) {
			t.Error("the same model gave other bytes")
		}
	}
}

// testdata/format1.npz stands for the models that users have. Never write it again.
func TestFormat1IsRead(t *testing.T) {
	m, err := Load("testdata/format1.npz")
	if err != nil {
		t.Fatal(err)
	}
	if m.K() != 2 || m.Words != 20 || m.Word(0) != "слово" || m.Word(1) != strings.Repeat("x", 70) || m.Word(19) != "w19" {
		t.Errorf("%d topics of the words %q", m.K(), m.Vocabulary)
	}
	if i := m.Info; i.Algorithm != "sample" || i.Stop != model.Converged || i.Tokens != 3850 || string(i.Options) != `{"seed":1}` {
		t.Errorf("info is %+v", i)
	}
	check.AllClose(t, "weights", m.Weights, []float64{4.0 / 7, 3.0 / 7}, 1e-7, 0)
	check.AllClose(t, "prior", m.Prior, []float64{0.5, 0.5}, 0, 0)
	check.Close(t, "a count", m.Mass[1]*float64(m.Topic(1)[10])-float64(m.WordPrior[10]), 300, 1e-3, 0)
}

func TestNumPyOpensAModel(t *testing.T) {
	check.Run(t, check.Python(t, "numpy"), "-c", `
import json, sys, numpy as np
m = np.load(sys.argv[1], allow_pickle=False)
assert m["topics"].shape == (3, 30) and m["topics"].dtype == np.float32
assert np.allclose(m["topics"].sum(axis=1), 1) and np.isclose(m["weights"].sum(), 1)
assert list(m["vocabulary"][m["topics"].argmax(axis=1)]) == ["w0", "w10", "w20"]
assert json.loads(str(m["metadata"]))["format"] == 1
assert all(m[name].size for name in m)`, saved(t, sample.Model(3)))
}

func TestEditedModelsAreRefusedByName(t *testing.T) {
	path := saved(t, sample.Model(2))
	causes := strings.Fields(check.Run(t, check.Python(t, "numpy"), "-c", `
import sys, numpy as np
m = dict(np.load(sys.argv[1]))
for cause, edit in {
    "upgrade": {"metadata": '{"format": 99}'}, "damaged": {"metadata": "{"}, "vocabulary": {"vocabulary": None},
    "probabilities": {"topics": m["topics"] * np.nan}, "priors": {"prior": m["prior"][:1]},
    "pickled": {"weights": m["weights"].astype(object)}, "order": {"topics": np.asfortranarray(m["topics"])},
}.items():
    np.savez(sys.argv[1] + str(len(cause)) + cause[0], **{k: v for k, v in (m | edit).items() if v is not None})
    print(cause, str(len(cause)) + cause[0] + ".npz")`, path))
	if len(causes) == 0 {
		t.Fatal("no model was edited")
	}
	for pair := range slices.Chunk(causes, 2) {
		if _, err := Load(path + pair[1]); err == nil || !strings.Contains(err.Error(), pair[0]) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want the path and %q", err, pair[0])
		}
	}
}

func TestDamageIsRefusedOrHarmless(t *testing.T) {
	want := sample.Model(2)
	path := saved(t, want)
	whole := contents(t, path)
	for i := 0; i < len(whole); i += 7 {
		flipped := slices.Clone(whole)
		flipped[i] ^= 0x10
		for _, data := range [][]byte{whole[:i], flipped} {
			put(t, path, data)
			got, err := Load(path)
			if (err == nil && !reflect.DeepEqual(got, want)) || (err != nil && !strings.Contains(err.Error(), path)) || !Is(path) {
				t.Fatalf("damage at byte %d gave %v, %v", i, got, err)
			}
		}
	}
}

func TestAFailedSaveLeavesTheOldModel(t *testing.T) {
	m := sample.Model(2)
	path := saved(t, m)
	before := contents(t, path)
	m.Topics[3] = float32(math.NaN())
	if err := Save(path, m); err == nil || !bytes.Equal(contents(t, path), before) {
		t.Errorf("saving NaN gave %v, or changed the file", err)
	}
}

func TestATraceComesBackAsItWas(t *testing.T) {
	path := filepath.Join(t.TempDir(), TraceName)
	want := []model.Pass{{Pass: 1, Seconds: 0.5, Topics: 3, Objective: -10}, {Pass: 2, Seconds: 1, Topics: 2, Objective: -9, HeldOut: new(-7.5)}}
	if err := SaveTrace(path, want); err != nil {
		t.Fatal(err)
	}
	if got, err := LoadTrace(path); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	text := contents(t, path)
	if !bytes.HasPrefix(text, []byte(`{"pass":1,"seconds":0.5,"topics":3,"objective":-10}`+"\n")) {
		t.Errorf("the trace is %s", text)
	}
	put(t, path, text[:len(text)-5])
	if _, err := LoadTrace(path); err == nil || !strings.Contains(err.Error(), path+":2:") {
		t.Errorf("a cut trace gave %v", err)
	}
}
