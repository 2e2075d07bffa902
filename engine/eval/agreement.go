package eval

import "math"

// Agreement says how well clusters match known labels. Each measure is 1 for a perfect match.
type Agreement struct {
	// NMI is the mutual information over the mean of the two entropies.
	NMI float64 `json:"nmi"`
	// Purity is the share of documents that have their cluster's commonest label. It rewards splitting.
	Purity float64 `json:"purity"`
	// AdjustedRand is 0 for a match by chance.
	AdjustedRand float64 `json:"adjusted_rand"`
}

// Agree compares each document's cluster with its label. There is at least one document.
func Agree(clusters []int, labels []string) Agreement {
	type cell struct {
		cluster int
		label   string
	}
	var byCluster, byLabel, both grouping
	clusterIDs, labelIDs, cellIDs, commonest := map[int]int{}, map[string]int{}, map[cell]int{}, map[int]float64{}
	for d, k := range clusters {
		countIn(&byCluster, clusterIDs, k)
		countIn(&byLabel, labelIDs, labels[d])
		commonest[k] = max(commonest[k], countIn(&both, cellIDs, cell{k, labels[d]}))
	}
	n, a := float64(len(clusters)), Agreement{NMI: 1, AdjustedRand: 1}
	for _, count := range commonest {
		a.Purity += count
	}
	a.Purity /= n
	if entropies := byCluster.entropy(n) + byLabel.entropy(n); entropies > 0 {
		a.NMI = max(2*(entropies-both.entropy(n))/entropies, 0)
	}
	chance := byCluster.pairs() * byLabel.pairs() / max(n*(n-1)/2, 1)
	if room := (byCluster.pairs()+byLabel.pairs())/2 - chance; room != 0 {
		a.AdjustedRand = (both.pairs() - chance) / room
	}
	return a
}

// grouping has the sizes of groups in the order of their first members, which fixes the order of sums.
type grouping []float64

// countIn adds a member to the group with that key, and returns its size.
func countIn[K comparable](g *grouping, ids map[K]int, key K) float64 {
	id, known := ids[key]
	if !known {
		id = len(*g)
		ids[key], *g = id, append(*g, 0)
	}
	(*g)[id]++
	return (*g)[id]
}

func (g grouping) entropy(n float64) (h float64) {
	for _, size := range g {
		h -= size / n * math.Log(size/n)
	}
	return h
}

func (g grouping) pairs() (pairs float64) {
	for _, size := range g {
		pairs += size * (size - 1) / 2
	}
	return pairs
}
