// Zero-order updates against fixed topics. A warp takes a document, and topic k belongs to thread k % WARP.

constexpr int FOLD_GROUP = 4, FOLD_SHORT = 32;
constexpr float FOLD_LEAST = 1e-25f;

// foldWords is one step of simd.FoldSweep, on GROUP words. In the first sweep g and scales hold nothing yet.
template <int GROUP>
DEVICE void foldWords(const Team<WARP> &team, float *n, float *g, float *scales, const u32 *words, const float *counts,
                      const float *table, int stride, const float *prior, bool fresh) {
  float totals[GROUP], old[GROUP];
#pragma unroll
  for (int j = 0; j < GROUP; j++) totals[j] = 0, old[j] = fresh ? 0 : scales[j];
  for (int k = team.lane; k < stride; k += WARP) {
    float before = n[k], rest = before;
#pragma unroll
    for (int j = 0; j < GROUP; j++) {
      float share = fresh ? 0 : old[j] * g[j * stride + k];
      rest -= counts[j] * share;
      totals[j] += g[j * stride + k] = fmaxf(before - share, prior[k]) * table[(u64)words[j] * stride + k];
    }
    n[k] = rest;
  }
  team.sync(); // every lane has read scales
#pragma unroll
  for (int j = 0; j < GROUP; j++) {
    float scale = 1 / fmaxf(team.sum(totals[j]), FOLD_LEAST);
    if (team.lane == 0) scales[j] = scale;
    totals[j] = counts[j] * scale;
  }
  for (int k = team.lane; k < stride; k += WARP) {
#pragma unroll
    for (int j = 0; j < GROUP; j++) n[k] = fmaf(totals[j], g[j * stride + k], n[k]);
  }
}

// fold sweeps over each document until no count moves by more than absolute + relative * length.
// Non-zero i of offsets lies at i - offsets[0] in the other arrays, and its shares are scales
// times its row of g. A team's space has 2 * stride floats. proportions may be null.
LARGE_KERNEL fold(float *spill, u32 documents, IN(i64) offsets, IN(u32) index, IN(float) allCounts, IN(float) table, int stride, int topics,
                  IN(float) prior, int sweeps, float absolute, float relative, float *allG, float *allScales, float *proportions) {
  Team<WARP> team;
  float *n = team.space(spill, 2 * stride), *before = n + stride;
  for (u32 d = team.id(); d < documents; d += team.count()) {
    const i64 lo = offsets[d] - offsets[0];
    const int size = (int)(offsets[d + 1] - offsets[d]), grouped = size < FOLD_SHORT ? 0 : size / FOLD_GROUP * FOLD_GROUP;
    const u32 *words = index + lo;
    const float *counts = allCounts + lo;
    float *g = allG + lo * stride, *scales = allScales + lo, length = 0;
    for (int i = team.lane; i < size; i += WARP) length += counts[i];
    const float tolerance = absolute + relative * team.sum(length);
    for (int k = team.lane; k < stride; k += WARP) n[k] = prior[k];

    for (int sweep = 0; sweep < sweeps; sweep++) {
      for (int k = team.lane; k < stride; k += WARP) before[k] = n[k];
      for (int i = 0; i < grouped; i += FOLD_GROUP)
        foldWords<FOLD_GROUP>(team, n, g + (u64)i * stride, scales + i, words + i, counts + i, table, stride, prior, sweep == 0);
      for (int i = grouped; i < size; i++)
        foldWords<1>(team, n, g + (u64)i * stride, scales + i, words + i, counts + i, table, stride, prior, sweep == 0);
      team.sync(); // the next sweep reads scales
      bool moved = false;
      for (int k = team.lane; k < stride; k += WARP) moved |= fabsf(before[k] - n[k]) > tolerance;
      if (!team.ballot(moved)) break;
    }

    if (!proportions) continue;
    float total = 0;
    for (int k = team.lane; k < topics; k += WARP) total += n[k] = fmaxf(n[k], prior[k]);
    total = team.sum(total);
    for (int k = team.lane; k < topics; k += WARP) proportions[(u64)d * topics + k] = n[k] / total;
  }
}

// gather_shares adds to a batch table the shares of non-zeros lo to hi-1, which g holds from its
// first row on. Each is weighed by its count times its scale or, without scales, by `weight`.
KERNEL gather_shares(u32 rows, int stride, float *table, IN(Use) uses, IN(i64) offsets, u32 lo, u32 hi, IN(float) g,
                     IN(float) counts, IN(float) scales, float weight) {
  Cell c(stride);
  if (c.row >= rows) return;
  u32 u = (u32)offsets[c.row], end = (u32)offsets[c.row + 1];
  for (u32 top = end; u < top;) { // a word's uses rise
    u32 middle = u + (top - u) / 2;
    if (uses[middle].position < lo) u = middle + 1;
    else top = middle;
  }
  float sum = table[c.at(stride)];
  for (; u < end && uses[u].position < hi; u++) {
    u32 i = uses[u].position;
    sum = fmaf(scales ? counts[i] * scales[i - lo] : weight, g[c.in(i - lo, stride)], sum);
  }
  table[c.at(stride)] = sum;
}
