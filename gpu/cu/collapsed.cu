// The zero-order collapsed step. Half a warp takes a document, with a thread for each of the UNIT
// slots of a non-zero's shares. Topic k belongs to thread k % UNIT alone, so the only thing that
// the threads exchange is the sum of a word's weights. All teams of a block share a long document.

constexpr float SHARE_STEPS = 256, KEPT_SHARE = 0.06f, FEW_DRAWS = SHARE_STEPS / 2;
// These are collapsed.Teams and collapsed.PieceWords.
constexpr int TEAMS = Team<UNIT>::PER_BLOCK, PIECE_WORDS = 4;

DEVICE int topicOf(u16 slot, int lane) { return (slot >> 8) * UNIT + lane; }
DEVICE float shareOf(u16 slot) { return (slot & 0xff) * (1 / SHARE_STEPS); }

// chooseWindow draws `size` units by priority sampling on their part of n.
DEVICE void chooseWindow(const Team<UNIT> &team, u32 *window, u32 *keys, const float *n, int units, int size, u64 key) {
  team.sync();
  for (int j = team.lane; j < units; j += UNIT) {
    const float *x = n + j * UNIT;
    auto four = [&](int i) { return (x[i] + x[i + 1]) + (x[i + 2] + x[i + 3]); };
    float mass = (four(0) + four(4)) + (four(8) + four(12));
    keys[j] = (__float_as_uint(fmaxf(mass, FLOOR) / uniform(key, j)) & ~0xffu) | j;
  }
  team.sync();
  for (int j = team.lane; j < units; j += UNIT) {
    int above = 0;
    for (int other = 0; other < units; other++) above += keys[other] > keys[j];
    if (above < size) window[size - 1 - above] = j * UNIT;
  }
  team.sync();
}

// joinTeams adds what the teams of a block have changed in their copies of n, which lie `apart`, to joined and to
// each copy. It takes the first `width` units, or those of the window.
DEVICE void joinTeams(float *copies, int apart, float *joined, bool windowed, const u32 *window, int width) {
  __syncthreads();
  for (int j = threadIdx.x / UNIT; j < width; j += TEAMS) {
    const int k = (windowed ? window[j] : j * UNIT) + threadIdx.x % UNIT;
    const float before = joined[k];
    float sum = before;
    for (int t = 0; t < TEAMS; t++) sum += copies[t * apart + k] - before;
    for (int t = 0; t < TEAMS; t++) copies[t * apart + k] = sum;
    joined[k] = sum;
  }
  __syncthreads();
}

// collapsed_visit updates the shares of documents first to first+documents-1. order lists them,
// counted from first, so that the two halves of a warp get documents of a like length. The first `longs` are divided
// as in collapsed.Options.Divided. A team's space has stride floats for n, as many for running sums, and two for each
// unit. A row of terms has each topic's change, each topic's tables, and then a unit with each team's likelihood and the exposure.
// kept, unless it is null, gets a row with each document's n.
KERNEL collapsed_visit(float *spill, u32 first, u32 documents, u32 longs, IN(u32) order, IN(i64) offsets, IN(u32) index, IN(float) allCounts, IN(u32) ids,
                       u16 *allShares, IN(float) table, int stride, IN(float) prior, IN(float) inverse, IN(float) wordPrior,
                       float priorScale, IN(float) owns, int sweeps, float repeats, float draws, int cold, int windowUnits, u64 seed, float alpha,
                       float *terms, float *kept) {
  Team<UNIT> team;
  const int lane = team.lane, units = stride / UNIT, floats = 2 * stride + 2 * units;
  withSpace(spill, [&](auto shared) INLINE {
    float *n = team.space(shared, spill, floats), *below = n + stride;
    u32 *window = (u32 *)below + stride, *keys = window + units;
    for (u32 turn = team.id(); turn < documents + (TEAMS - 1) * longs; turn += team.count()) {
      const bool divided = turn < TEAMS * longs;
      const u32 d = order[divided ? turn / TEAMS : turn - (TEAMS - 1) * longs];
      const i64 lo = offsets[first + d];
      // Of so many teams, this one has that place. In each round it takes a piece of the words.
      const int teams = divided ? TEAMS : 1, place = divided ? turn % TEAMS : 0;
      const int size = (int)(offsets[first + d + 1] - lo), piece = divided ? PIECE_WORDS : size;
      const float *counts = allCounts + lo;
      u16 *slots = allShares + lo * UNIT + lane;
      float *out = terms + (u64)d * (2 * stride + UNIT), *joined = out + stride;

      for (int k = lane; k < stride; k += UNIT) n[k] = prior[k];
      for (int start = place * piece; start < size; start += teams * piece) {
        for (int i = start; i < min(start + piece, size); i++) {
          if (cold) slots[(u64)i * UNIT] = 0;
          u16 slot = slots[(u64)i * UNIT];
          n[topicOf(slot, lane)] += counts[i] * shareOf(slot);
        }
      }
      if (divided) {
        for (int k = threadIdx.x; k < stride; k += THREADS) joined[k] = prior[k];
        joinTeams(n - place * floats, floats, joined, false, window, units);
      }
      for (int k = place * UNIT + lane; k < stride; k += teams * UNIT) out[k] = n[k];

      double likelihood = 0;
      for (int sweep = 0; sweep < sweeps; sweep++) {
        const u64 key = subkey(seed, ids[first + d], sweep);
        const bool windowed = units > windowUnits && (sweep > 0 || !cold);
        const int width = windowed ? windowUnits : units;
        if (windowed) chooseWindow(team, window, keys, n, units, width, ~key);

        for (int round = 0; round < size; round += teams * piece) {
          for (int i = round + place * piece, end = min(i + piece, size); i < end; i++) {
            const u32 w = index[lo + i];
            const u16 slot = slots[(u64)i * UNIT];
            const float *row = table + (u64)w * stride, count = counts[i], smoothing = wordPrior[w] * priorScale;
            const float removed = owns[sweep] * fminf(fmaxf(count, 1.f), repeats), share = shareOf(slot), token = share * fminf(count, 1.f);
            const int old = topicOf(slot, lane);
            bool seen = false;
            float mine = 0;
#pragma unroll 4
            for (int j = 0; j < width; j++) {
              int k = (windowed ? window[j] : j * UNIT) + lane;
              float own = k == old ? token : 0;
              seen |= k == old;
              below[j * UNIT + lane] = mine;
              mine += fmaxf(n[k] - own, prior[k]) * inverse[k] * fmaxf(row[k] + smoothing - removed * own, smoothing);
            }
            if (seen) n[old] -= token * fmaxf(count, 1.f);
            const bool stays = !seen && share > KEPT_SHARE && count > 0;
            const float total = fmaxf(team.sum(stays ? 0.f : mine), 1e-30f);
            const float spare = windowed ? fmaxf(1 - team.sum(stays ? share : 0.f), 1 / SHARE_STEPS) : 1;
            if (sweep == sweeps - 1 && i % UNIT == lane) likelihood += count * logRaised(total / spare);

            const u32 bits = random(key, (u32)i * UNIT + lane);
            const float dither = (float)(bits & 0xfff) * (1.f / (1 << 12)), taken = draws * fmaxf(count, 1.f);
            float amount = stays ? 0.f : spare * SHARE_STEPS / total * mine;
            if (taken < FEW_DRAWS) {
              const float worth = (float)(int)(SHARE_STEPS / (int)taken);
              const int upTo = (int)(team.from(dither, 0) + team.upTo(amount / worth)), from = team.from(upTo, (lane + UNIT - 1) % UNIT);
              amount = worth * fmaxf((float)(upTo - (lane ? from : 0)), 0.f);
            } else {
              amount += dither;
            }
            if (stays) continue;

            const float target = (float)(bits >> 12) * (1.f / (1 << 20)) * mine;
            int drawn = 0;
            for (int j = 1; j < width; j++) drawn += below[j * UNIT + lane] <= target;
            const int k = (windowed ? window[drawn] : drawn * UNIT) + lane;
            const int steps = (int)fminf(amount, SHARE_STEPS - 1);
            slots[(u64)i * UNIT] = steps ? (u16)(k / UNIT << 8 | steps) : 0;
            n[k] += count * steps * (1 / SHARE_STEPS);
          }
          if (divided) joinTeams(n - place * floats, floats, joined, windowed, window, width);
        }
      }

      for (int k = place * UNIT + lane; k < stride; k += teams * UNIT) {
        if (kept) kept[(u64)d * stride + k] = n[k];
        out[k] = n[k] - out[k];
        out[stride + k] = tables(n[k] - prior[k], prior[k], digamma(prior[k] + 1));
      }
      likelihood = team.sum(likelihood);
      if (place > 0) {
        if (lane == 0) out[2 * stride + place] = (float)likelihood;
        continue;
      }
      float length = 0;
      for (int i = lane; i < size; i += UNIT) length += counts[i];
      length = team.sum(length);
      likelihood -= (double)length * logf(alpha + fmaxf(length - 1, 0.f));
      float exposure = fminf(length, 1.f) / alpha + (digamma(alpha + fmaxf(length, 1.f)) - digamma(alpha + 1));
      if (lane == 0 || lane >= teams) out[2 * stride + lane] = lane == 0 ? (float)likelihood : lane == TEAMS ? exposure : 0;
    }
  });
}

// find_words has a thread for each of a block's places, which list its non-zeros word after word. It
// writes where each word's places start and end into uses, which starts as zeros.
KERNEL find_words(u32 nonZeros, IN(u32) index, IN(u32) places, u32 *uses) {
  const u32 u = blockIdx.x * THREADS + threadIdx.x;
  if (u >= nonZeros) return;
  const u32 w = index[places[u]];
  if (u == 0 || index[places[u - 1]] != w) uses[2 * (u64)w] = u;
  if (u == nonZeros - 1 || index[places[u + 1]] != w) uses[2 * (u64)w + 1] = u + 1;
}

// spread_shares has a thread for each word and each topic. It takes the shares
// `before` out of the table, unless they are null, and then adds scale times `shares`.
KERNEL spread_shares(u32 rows, int stride, float *table, IN(u32) uses, IN(u32) places, IN(float) counts,
                     IN(u16) before, IN(u16) shares, float scale) {
  Cell c(stride);
  if (c.row >= rows) return;
  const u32 lo = uses[2 * (u64)c.row], hi = uses[2 * (u64)c.row + 1];
  if (lo == hi) return;
  float *out = table + c.at(stride), sum = *out;
  auto add = [&](const u16 *slots, float factor) {
#pragma unroll 4
    for (u32 u = lo; u < hi; u++) {
      u16 slot = slots[(u64)places[u] * UNIT + c.k % UNIT];
      sum = fmaf(factor * counts[places[u]], slot >> 8 == c.k / UNIT ? shareOf(slot) : 0, sum);
    }
  };
  if (before) add(before, -1);
  add(shares, scale);
  *out = sum;
}

// Edit stands for merging topics a and b, whose word weights are then `merged` times their counts, or for deleting a if b is the same.
struct Edit {
  int a, b;
  float merged;
};

// judge_pairs works out what each edit would do to the tokens that are set aside. Each of `warps` warps
// adds every so-manyth document to its row of sums, which starts as zeros: the loss of each edit, then the
// tokens and their log probability. scratch has a value for each non-zero, and allTheta a row for each warp.
KERNEL judge_pairs(u32 warps, int width, float *sums, u32 first, u32 documents, IN(i64) offsets, IN(u32) index, IN(float) counts,
                   float *scratch, IN(float) allN, float *allTheta, IN(float) table, int stride, IN(float) prior, IN(float) inverse,
                   IN(float) wordPrior, float priorScale, IN(Edit) edits, int editCount) {
  constexpr float PRESENT_TOKENS = 0.2f;
  Team<WARP> team;
  if (team.id() >= warps) return;
  float *out = sums + (u64)team.id() * width, *theta = allTheta + (u64)team.id() * stride;
  for (u32 d = team.id(); d < documents; d += warps) {
    const i64 lo = offsets[first + d], hi = offsets[first + d + 1];
    if (lo == hi) continue;
    const float *n = allN + (u64)d * stride;
    float total = 0, smoothing = 0;
    for (int k = team.lane; k < stride; k += WARP) total += fmaxf(n[k], prior[k]);
    total = team.sum(total);
    for (int k = team.lane; k < stride; k += WARP) smoothing += (theta[k] = fmaxf(n[k], prior[k]) / total) * inverse[k];
    smoothing = team.sum(smoothing);

    for (i64 i = lo; i < hi; i++) {
      float p = 0;
      for (int k = team.lane; k < stride; k += WARP) p = fmaf(theta[k] * inverse[k], table[(u64)index[i] * stride + k], p);
      p = fmaxf(team.sum(p) + smoothing * (wordPrior[index[i]] * priorScale), SMALLEST);
      if (team.lane == 0) scratch[i] = 1 / p, out[editCount] += counts[i], out[editCount + 1] += counts[i] * logf(p);
    }
    team.sync();

    for (int e = team.lane; e < editCount; e += WARP) {
      const int a = edits[e].a, b = edits[e].b;
      if (fmaxf(n[a] - prior[a], n[b] - prior[b]) < PRESENT_TOKENS) continue;
      const float wa = theta[a] * inverse[a], wb = a == b ? 0 : theta[b] * inverse[b];
      const float merged = a == b ? 0 : (theta[a] + theta[b]) * edits[e].merged, scale = a == b ? 1 / fmaxf(1 - theta[a], 1e-6f) : 1;
      float loss = 0;
      for (i64 i = lo; i < hi; i++) {
        const float *row = table + (u64)index[i] * stride;
        float change = (merged - wa) * row[a] + (merged - wb) * row[b] + (merged - wa - wb) * (wordPrior[index[i]] * priorScale);
        loss -= counts[i] * logf(fmaxf((1 + change * scratch[i]) * scale, 1e-6f));
      }
      out[e] += loss;
    }
    team.sync(); // the next document overwrites theta
  }
}
