// Kernels on topics that are Dirichlet with the shapes eta + scale * counts.

// LEAST_SHAPE is simd.LeastShape.
constexpr float LEAST_SHAPE = 1.f / 1024;

DEVICE float expBelow(float x, float top) { return expClamped(fmaxf(x - top, -50.f)); }

KERNEL mean_topics(u32 rows, int stride, float *weights, IN(float) counts, IN(u32) words, float eta, float scale, IN(float) inverse) {
  Cell c(stride);
  if (c.row < rows) weights[c.at(stride)] = fmaxf(fmaf(scale, counts[c.in(words[c.row], stride)], eta) * inverse[c.k], FLOOR);
}

// draw_logs fills logs with the logarithms of gamma variates, for a list of words or for all.
// A row of parts has the logarithm of each topic's sum, and then the sum of its shapes.
KERNEL draw_logs(double *parts, u32 rows, int stride, u32 size, float *logs, IN(float) counts, IN(u32) words, float eta, float scale, u64 seed) {
  Strip s(rows, stride, size);
  if (s.empty()) return;
  float top = -3e38f;
  double sum = 0, mass = 0;
  for (u32 i = s.lo; i < s.hi; i++) {
    u32 w = words ? words[i] : i;
    float shape = fmaf(scale, counts[s.in(w, stride)], eta), l = logGammaDraw(shape, subkey(seed, w, s.k));
    logs[s.in(i, stride)] = l;
    sum = l > top ? sum * expBelow(top, l) + 1 : sum + expBelow(l, top);
    top = fmaxf(top, l);
    mass += shape;
  }
  parts[s.at(2 * stride)] = top + log(sum);
  parts[s.at(2 * stride) + stride] = mass;
}

// drawn_weights has a warp for each row. Without a list of words, weights may be logs.
KERNEL drawn_weights(u32 rows, int stride, float *weights, const float *logs, IN(u32) words, IN(float) shift) {
  Team<WARP> team;
  if (team.id() >= rows) return;
  const float *row = logs + (u64)(words ? words[team.id()] : team.id()) * stride;
  scaleRow(team, weights + (u64)team.id() * stride, stride, [&](int k) { return row[k] - shift[k]; });
}

// draw_gradient turns logs into slope * (found + factor * beta). rowOf gives each word's row of found, or -1.
KERNEL draw_gradient(u32 rows, int stride, float *logs, IN(float) counts, float eta, float scale, IN(float) norms, IN(float) factor,
                     IN(float) found, IN(int) rowOf) {
  Cell c(stride);
  if (c.row >= rows) return;
  float l = logs[c.at(stride)], tokens = rowOf[c.row] < 0 ? 0 : found[c.in(rowOf[c.row], stride)];
  logs[c.at(stride)] = gammaSlope(fmaf(scale, counts[c.at(stride)], eta), l) * (factor[c.k] * expBelow(l, norms[c.k]) + tokens);
}

// fisher_sums has in a row of parts the three sums of simd.FisherSums, one after the other.
KERNEL fisher_sums(double *parts, u32 rows, int stride, u32 size, IN(float) y, IN(float) counts, float eta, float scale) {
  Strip s(rows, stride, size);
  if (s.empty()) return;
  double weighted = 0, gaps = 0, mass = 0;
  for (u32 w = s.lo; w < s.hi; w++) {
    float shape = fmaf(scale, counts[s.in(w, stride)], eta);
    Curvature c(shape);
    weighted += y[s.in(w, stride)] * c.inverse, gaps += c.gap, mass += shape;
  }
  double *out = parts + s.at(3 * stride);
  out[0] = weighted, out[stride] = gaps, out[2 * stride] = mass;
}

KERNEL fisher_apply(u32 rows, int stride, float *y, IN(float) shift, IN(float) counts, float eta, float scale) {
  Cell c(stride);
  if (c.row < rows) y[c.at(stride)] = (y[c.at(stride)] + shift[c.k]) * Curvature(fmaf(scale, counts[c.at(stride)], eta)).inverse;
}

// fisher_blend is fisher_apply and then simd.Blend. The parts count the values that it held back.
KERNEL fisher_blend(double *parts, u32 rows, int stride, u32 size, float *counts, IN(float) y, IN(float) shift, float eta, float scale,
                    float rate, float gain) {
  Strip s(rows, stride, size);
  if (s.empty()) return;
  u32 held = 0;
  for (u32 w = s.lo; w < s.hi; w++) {
    float count = scale * counts[s.in(w, stride)], least = fmaxf((count - eta) / 2, eta * (LEAST_SHAPE - 1));
    float next = (1 - rate) * count + gain * ((y[s.in(w, stride)] + shift[s.k]) * Curvature(eta + count).inverse);
    held += next < least;
    counts[s.in(w, stride)] = next < least ? least : next;
  }
  parts[s.at(stride)] = held;
}
