// Package dedupe finds documents that nearly repeat an earlier one, by MinHash (Broder 1997).
package dedupe

import "math"

// Two documents are alike if so many of their minima agree. That estimates that
// they share 80% of their features. Only those that agree in a whole band are compared.
const (
	hashes   = 64
	agreeing = 51
	bands    = 10
	bandSize = 4
)

// Mix scrambles the bits of x.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Hash returns the same number for the same word on any machine.
func Hash(word string) uint64 {
	h := uint64(len(word))
	for i := range len(word) {
		h = Mix(h<<8 ^ h>>56 ^ uint64(word[i]))
	}
	return h
}

// Signature stands for a set of features. The zero value stands for none.
type Signature struct {
	minima [hashes]uint16
	any    bool
}

// Sign returns the signature of some well-mixed hashes.
func Sign(features []uint64) Signature {
	s := Signature{any: len(features) > 0}
	for i := range s.minima {
		multiplier, least := Mix(uint64(i)+1)|1, uint64(math.MaxUint64)
		for _, feature := range features {
			least = min(least, feature*multiplier)
		}
		s.minima[i] = uint16(Mix(least))
	}
	return s
}

// Index holds the documents that were not duplicates. The zero value is empty.
type Index struct {
	kept  []Signature
	first [bands]map[uint64]uint32
	exact map[uint64]bool
}

// Repeats reports whether a document is like an earlier one, and keeps it if not. An empty
// document repeats nothing.
func (x *Index) Repeats(s Signature) bool {
	if !s.any {
		return false
	}
	var whole uint64
	for _, m := range s.minima {
		whole = Mix(whole + uint64(m) + 1)
	}
	if x.exact[whole] {
		return true
	}
	var keys [bands]uint64
	for band := range keys {
		for _, m := range s.minima[band*bandSize:][:bandSize] {
			keys[band] = keys[band]<<16 | uint64(m)
		}
		if earlier, ok := x.first[band][keys[band]]; ok && alike(&x.kept[earlier], &s) {
			return true
		}
	}
	for band, key := range keys {
		if x.first[band] == nil {
			x.first[band] = map[uint64]uint32{}
		}
		if _, ok := x.first[band][key]; !ok {
			x.first[band][key] = uint32(len(x.kept))
		}
	}
	if x.exact == nil {
		x.exact = map[uint64]bool{}
	}
	x.kept, x.exact[whole] = append(x.kept, s), true
	return false
}

func alike(a, b *Signature) bool {
	n := 0
	for i := range a.minima {
		if a.minima[i] == b.minima[i] {
			n++
		}
	}
	return n >= agreeing
}
