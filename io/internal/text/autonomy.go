package text

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// learnWords finds the words in runs of text without spaces, and counts them. A word is a
// string after which, and before which, the next unit becomes harder to guess: the normalised
// variation of branching entropy of Magistry and Sagot (2012).
func learnWords(runs []string) map[string]int {
	ids := map[string]int32{}
	text := []int32{0} // the units of all runs, with 0 around each
	var ends []int
	for _, run := range runs {
		ends = units(append(ends[:0], 0), run)
		for i := range ends[1:] {
			unit := run[ends[i]:ends[i+1]]
			if ids[unit] == 0 {
				ids[unit] = int32(len(ids) + 1)
			}
			text = append(text, ids[unit])
		}
		text = append(text, 0)
	}
	right := entropyRises(text)
	slices.Reverse(text)
	left := entropyRises(text)

	function := map[string]bool{}
	for word := range strings.FieldsSeq(moreThai + moreChinese) {
		function[word] = true
	}
	counts := map[string]int{}
	at := 1
	for _, run := range runs {
		ends = units(append(ends[:0], 0), run)
		first, _ := utf8.DecodeRuneInString(run)
		lengths := bestCuts(len(ends)-1, func(start, length int) float64 {
			autonomy := float64(right[at+start][length-1] + left[len(text)-(at+start+length)][length-1])
			switch {
			case length == 1 && math.IsNaN(autonomy):
				return 0
			case math.IsNaN(autonomy) || (length > maxHan && scriptOf(first) == han):
				return math.Inf(-1)
			}
			return autonomy * float64(length)
		})
		at += len(ends)
		rest := ends
		for _, length := range slices.Backward(lengths) {
			counts[run[rest[0]:rest[length]]]++
			rest = rest[length:]
		}
	}
	splitFunctionWords(counts, function)
	for word, n := range counts {
		if n < 2 {
			delete(counts, word)
		}
	}
	return counts
}

// splitFunctionWords parts the words that are a function word and another word, which the
// entropy joins because they so often stand together.
func splitFunctionWords(counts map[string]int, function map[string]bool) {
	moved := map[string]int{}
	for word, n := range counts {
		ends := units(nil, word)
		for _, cut := range ends[:len(ends)-1] {
			a, b := word[:cut], word[cut:]
			known := func(part string) bool {
				return function[part] || (counts[part] >= 2 && utf8.RuneCountInString(part) > 1)
			}
			if !function[word] && (function[a] || function[b]) && known(a) && known(b) {
				moved[word], moved[a], moved[b] = moved[word]-n, moved[a]+n, moved[b]+n
				break
			}
		}
	}
	for word, n := range moved {
		counts[word] += n
	}
}

// entropyRises returns, for the string of each length at each position, how much the entropy of
// what follows rose with its last unit, in standard deviations among the strings of that
// length. It is NaN for a string that occurs once.
func entropyRises(text []int32) [][maxUnits]float32 {
	window := func(i int32) []int32 { return text[i:min(int(i)+maxUnits+1, len(text))] }
	rises := make([][maxUnits]float32, len(text))
	var order []int32
	for i, unit := range text {
		for n := range rises[i] {
			rises[i][n] = float32(math.NaN())
		}
		if unit != 0 {
			order = append(order, int32(i))
		}
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Or(slices.Compare(window(a), window(b)), cmp.Compare(a, b)) })

	var sum, squares, kinds [maxUnits]float64
	// descend takes the positions that share a string of n units, and the entropy after the string one shorter.
	var descend func(group []int32, n int, before float64)
	descend = func(group []int32, n int, before float64) {
		var branches [][]int32
		entropy, all := 0.0, float64(len(group))
		for rest := group; len(rest) > 0; {
			unit, size := text[int(rest[0])+n], 1
			for unit != 0 && size < len(rest) && text[int(rest[size])+n] == unit { // each end of a run is a new outcome
				size++
			}
			entropy -= float64(size) / all * math.Log2(float64(size)/all)
			if size > 1 && n < maxUnits {
				branches = append(branches, rest[:size])
			}
			rest = rest[size:]
		}
		if rise := entropy - before; n > 0 && (entropy > 0 || before > 0) {
			sum[n-1], squares[n-1], kinds[n-1] = sum[n-1]+rise, squares[n-1]+rise*rise, kinds[n-1]+1
			for _, i := range group {
				rises[i][n-1] = float32(rise)
			}
		}
		for _, branch := range branches {
			descend(branch, n+1, entropy)
		}
	}
	descend(order, 0, 0)
	for n := range maxUnits {
		mean := sum[n] / kinds[n]
		deviation := math.Sqrt(max(squares[n]/kinds[n]-mean*mean, 0.01))
		for i := range rises {
			rises[i][n] = (rises[i][n] - float32(mean)) / float32(deviation)
		}
	}
	return rises
}
