package synth

import "math/rand/v2"

// alias draws from a distribution in constant time, by Walker's method.
type alias []struct {
	keep  float32
	other int32
}

func newAlias(p []float64) alias {
	table, height := make(alias, len(p)), make([]float64, len(p))
	var low, high []int
	for i, x := range p {
		table[i].other = int32(i)
		if height[i] = x * float64(len(p)); height[i] < 1 {
			low = append(low, i)
		} else {
			high = append(high, i)
		}
	}
	for len(low) > 0 && len(high) > 0 {
		short, tall := low[len(low)-1], high[len(high)-1]
		low = low[:len(low)-1]
		table[short].keep, table[short].other = float32(height[short]), int32(tall)
		if height[tall] -= 1 - height[short]; height[tall] < 1 {
			low, high = append(low, tall), high[:len(high)-1]
		}
	}
	return table
}

func (a alias) draw(rng *rand.Rand) int {
	i := rng.IntN(len(a))
	if rng.Float32() < a[i].keep {
		return i
	}
	return int(a[i].other)
}
