package simd

import "math/bits"

// Key names a stream of random numbers, by a seed or another key and by numbers such as a
// pass and a document.
func Key(seed uint64, parts ...int) uint64 {
	key := mix(seed)
	for _, part := range parts {
		key = mix(key ^ mix(uint64(part)+1))
	}
	return key
}

// mix is a step of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Random returns number counter of a stream, whose key comes from Key. It is a hash with
// the constants of Wellons's triple32, and half of the key enters before each of its first two rounds.
func Random(key uint64, counter uint32) uint32 {
	x := counter ^ uint32(key)
	x = (x ^ x>>17) * 0xed5ad4bb
	x = ((x ^ x>>11) + uint32(key>>32)) * 0xac4c1b51
	x = (x ^ x>>15) * 0x31848bab
	return x ^ x>>14
}

// Uniform turns Random into one of 2^23 evenly spaced numbers strictly between 0 and 1.
func Uniform(key uint64, counter uint32) float32 {
	return (float32(Random(key, counter)>>9) + 0.5) / (1 << 23)
}

// Variates holds the routines that draw random numbers.
type Variates struct {
	// Uniforms sets dst[i] to Uniform(key, first+i), with the same bits in every instruction set.
	Uniforms func(dst []float32, key uint64, first uint32)
	// Normals sets dst[i] to the standard normal quantile of Uniform(key, first+i).
	Normals func(dst []float32, key uint64, first uint32)
	// GammaTrials makes one trial of Marsaglia and Tsang (2000) for each Gamma(shape+1).
	// Where it fails it sets bit i of rejected, which starts as zeros. Elsewhere the margin by
	// which logUniform passed is itself the logarithm of a uniform, and takes the draw down to
	// Gamma(shape); dst is the logarithm of that. It overwrites normal and logUniform.
	GammaTrials func(dst, shape, normal, logUniform []float32, rejected []uint64)
}

// gammaRun is the number of draws whose scratch space fits the first cache with room to spare.
const gammaRun = 1024

// GammaSampler is one worker's space for gamma draws. Its zero value is ready.
type GammaSampler struct {
	normal, logUniform, shape, draw [gammaRun]float32
	pending                         [gammaRun]uint16
	rejected                        [gammaRun / 64]uint64
}

// LogDraws sets dst[i] to the logarithm of a Gamma(shape[i], 1) draw, which is finite where the
// draw itself would underflow. Shapes lie from 0, which counts as 1e-30, to 1e30. dst may be
// shape, whose length is a multiple of Unit. The draws depend on key and shape alone.
func (s *GammaSampler) LogDraws(do *Table, dst, shape []float32, key uint64) {
	for lo := 0; lo < len(shape); lo += gammaRun {
		hi := min(lo+gammaRun, len(shape))
		s.run(do, dst[lo:hi], shape[lo:hi], Key(key, lo))
	}
}

// Slopes is GammaSlope. Most draws of a topic are small and need a few terms of a series, so
// it packs the others, and only they pay for the branches.
func (s *GammaSampler) Slopes(do *Table, dst, shape, logDraw []float32) {
	for lo := 0; lo < len(shape); lo += gammaRun {
		n := copy(s.shape[:], shape[lo:])
		clear(s.rejected[:])
		do.QuickSlope(dst[lo:lo+n], s.shape[:n], logDraw[lo:lo+n], s.rejected[:])
		hard := s.packRejected(n, true)
		for i, place := range s.pending[:hard] {
			s.draw[i] = logDraw[lo+int(place)]
		}
		for i := hard; i < Pad(hard); i++ {
			s.shape[i], s.draw[i] = 1, LogLeast
		}
		do.GammaSlope(s.shape[:Pad(hard)], s.shape[:Pad(hard)], s.draw[:Pad(hard)])
		for i, place := range s.pending[:hard] {
			dst[lo+int(place)] = s.shape[i]
		}
	}
}

// run tries every draw once, and then packs those that failed, at most one in twenty, to try them again.
func (s *GammaSampler) run(do *Table, dst, shape []float32, key uint64) {
	left, counter := copy(s.shape[:], shape), uint32(0)
	for first := true; left > 0; first = false {
		n := Pad(left)
		do.Normals(s.normal[:n], key, counter)
		do.Uniforms(s.logUniform[:n], key, counter+gammaRun)
		do.Log(s.logUniform[:n], s.logUniform[:n])
		counter += 2 * gammaRun
		clear(s.rejected[:])
		if first {
			do.GammaTrials(dst, s.shape[:n], s.normal[:n], s.logUniform[:n], s.rejected[:])
		} else {
			do.GammaTrials(s.draw[:n], s.shape[:n], s.normal[:n], s.logUniform[:n], s.rejected[:])
			for i, place := range s.pending[:left] {
				dst[place] = s.draw[i]
			}
		}
		left = s.packRejected(left, first)
	}
}

func (s *GammaSampler) packRejected(tried int, first bool) (left int) {
	for word, set := range s.rejected[:(tried+63)/64] {
		for ; set != 0; set &= set - 1 {
			i := 64*word + bits.TrailingZeros64(set)
			if i >= tried {
				break
			}
			place := s.pending[i]
			if first {
				place = uint16(i)
			}
			s.pending[left], s.shape[left] = place, s.shape[i]
			left++
		}
	}
	return left
}
