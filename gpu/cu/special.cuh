// The special functions, for positive arguments.

DEVICE float expClamped(float x) { return expf(fminf(fmaxf(x, -87.f), 88.f)); }
DEVICE float logRaised(float x) { return logf(fmaxf(x, SMALLEST)); }

DEVICE float digamma(float x) {
  float steps = 0;
  for (; x < 6; x += 2) steps += (2 * x + 1) / (x * (x + 1));
  float r = 1 / x, w = r * r;
  return logf(x) - 0.5f * r - w * (1.f / 12 - w * (1.f / 120 - w * (1.f / 252))) - steps;
}

// tables is the expected number of tables that a count opens, given base = digamma(prior + 1).
DEVICE float tables(float count, float prior, float base) {
  return count <= 1 ? fmaxf(count, 0.f) : 1 + prior * fmaxf(digamma(prior + count) - base, 0.f);
}

// Curvature has 1/trigamma(x), and x less that. Each is good to its own last digits.
struct Curvature {
  float inverse, gap;
  METHOD explicit Curvature(float x) {
    float steps = 0, y = x;
    for (; y < 6; y++) steps += 1 / (y * y);
    float r = 1 / y, w = r * r, excess = 0.5f + r * (1.f / 6 - w * (1.f / 30 - w * (1.f / 42 - w * (1.f / 30))));
    inverse = 1 / ((1 + r * excess) * r + steps);
    gap = x < 6 ? x - inverse : excess / (1 + r * excess);
  }
};

// logGammaDraw is the logarithm of a Gamma(a, 1) variate. It draws Gamma(a + 1) as Marsaglia and
// Tsang (2000) do, and takes that down with a power of a uniform.
DEVICE float logGammaDraw(float a, u64 key) {
  float d = a + 2.f / 3, spread = 1 / sqrtf(9 * d), down = logf(uniform(key, 0)) / fmaxf(a, 1e-30f);
  // A trial fails less than once in twenty. The bound is for a shape that is not a number.
  for (u32 counter = 1; counter < 200; counter += 3) {
    float t = spread * sqrtf(-2 * logf(uniform(key, counter))) * cospif(2 * uniform(key, counter + 1));
    if (t <= -1) continue;
    // rest is log(1 + t) less its first three terms, which would cancel for a small t.
    float logRoot = log1pf(t), square = t * t;
    float rest = fabsf(t) < 0.1f ? -square * square * (1.f / 4 - t * (1.f / 5 - t * (1.f / 6 - t * (1.f / 7 - t * (1.f / 8)))))
                                 : logRoot - t + square * (0.5f - t * (1.f / 3));
    if (logf(uniform(key, counter + 2)) <= 3 * d * rest) return logf(d) + 3 * logRoot + down;
  }
  return logf(a);
}

// gammaSlope is the derivative in a of a gamma variate's logarithm l, with its quantile held
// fixed. asm/gen/slope.go derives the three formulas and the coefficients.
DEVICE float gammaSlope(float a, float l) {
  float x = expClamped(fmaxf(l, -20.f)), y = l - logf(a);
  if (a > 4 && fabsf(y) < 1.25f) {
    float s = y * y, r = 1 / a;
    float g0 = 1 - 0.5f * y + s * (1.f / 12 - s * (1.f / 720 - s * (1.f / 30240 - s * (8.267196e-7f - s * 2.0876756e-8f))));
    float g1 = 1.f / 6 - y * (1.f / 12 - y * (1.f / 120 + y * (1.f / 360 - y * (1.f / 2016 + y * (1.f / 10080 - y * (1.f / 43200 + y * (3.3068784e-6f - y * 9.394541e-7f)))))));
    float g2 = 1.f / 60 - s * (1.f / 210 - y * (1.f / 840 + y * (1.f / 5040 - y * (1.f / 10080 + y * 4.208754e-6f))));
    float g3 = -1.f / 105 + y * (1.f / 120 - y * (1.f / 560 + y * (1.f / 1680 - y * 3.0212844e-4f)));
    float g4 = -1.f / 280 + s * (1.8037518e-3f - y * 7.215007e-4f);
    return r * (g0 + r * (g1 + r * (g2 + r * (g3 + r * g4))));
  }
  if (x > a + 2) { // the upper tail's continued fraction, from its last term back
    constexpr int TERMS = 10;
    float first = x - a + 1, value = first + 2 * TERMS, derivative = -1;
    for (int j = TERMS; j > 0; j--) {
      float inverse = 1 / value, ratio = j * (a - j) * inverse;
      derivative = (j - ratio * derivative) * inverse - 1;
      value = first + (2 * j - 2) + ratio;
    }
    return (l - digamma(a) - derivative / value) / value;
  }
  float term = 1, sum = 1, harmonic = 0, weighted = 0; // the lower tail's series
  for (int j = 1; j < 64 && term > 1e-7f; j++) {
    float inverse = 1 / (a + j);
    harmonic += inverse;
    term *= x * inverse;
    sum += term;
    weighted += term * harmonic;
  }
  return (weighted + sum * (digamma(a + 1) - l)) / a;
}
