package corpus

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func inventedText() string {
	r := rand.New(rand.NewPCG(6, 6))
	var text strings.Builder
	for range 20000 {
		text.WriteString(invented(r, 150) + "\n")
	}
	return text.String()
}

func benchmarkRead(b *testing.B, path string) {
	b.SetBytes(int64(len(contents(b, path))))
	for b.Loop() {
		if c, err := Read(b.Context(), []string{path}, Options{}); err != nil || c.Counts.Documents() != 20000 {
			b.Fatal("the corpus was not read: ", err)
		}
	}
}

func BenchmarkReadText(b *testing.B) { benchmarkRead(b, folder(b, "a.txt", inventedText())) }

func BenchmarkReadLDAC(b *testing.B) {
	path := folder(b, "a.txt", inventedText())
	if _, err := Write(path+".ldac", "", read(b, Options{}, path)); err != nil {
		b.Fatal(err)
	}
	benchmarkRead(b, path+".ldac")
}
