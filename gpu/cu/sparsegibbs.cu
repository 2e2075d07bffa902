// The sparse sampler. A table is dense here, so that a lane finds a word's count in a topic with one
// load, but a draw reads only those of the document's topics. Sums that many warps add to are of integers.

// These are simd.NoTopic, simd.OneToken, and sparsegibbs' Precision and leastCount.
constexpr u32 NO_TOPIC = 0xfffe, ONE_TOKEN = 1 << 16;
constexpr float PRECISION = 1 << 16, LEAST_COUNT = 1.f / 64;
// A list of up to SHORT_LIST entries lies in shared memory.
constexpr int SHORT_LIST = 512;
// A long document is swept in pieces of PIECE tokens, each by its own warp. A piece is its document's
// place in the order, and then its own number in the low PIECE_BITS. PIECE_STEP is sparsegibbs.PieceStep.
constexpr int PIECE = 512, PIECE_BITS = 7, PIECE_STEP = 65537;
// A sum has so many copies, so that warps seldom add to the same word.
constexpr u32 COPIES = 32;

// nextState is simd.NextState.
constexpr u32 START_BITS = 12, STATE_FACTOR = 0x915f77f5, STATE_STEP = 0x3c6ef35f;
DEVICE float numberOf(u32 state) { return (float)(state >> 8) * (1.f / (1 << 24)); }
DEVICE float nextState(u32 &state) { return numberOf(state = state * STATE_FACTOR + STATE_STEP); }

// expectedTables is sparsegibbs.ExpectedTables.
constexpr float TABLE_SHIFT = 0.56f;
DEVICE float expectedTables(float prior, float count) {
  const u32 bits = __float_as_uint(1 + (count - 1) / (prior + TABLE_SHIFT));
  const float m = __uint_as_float((bits & 0x7fffff) | 127 << 23) - 1;
  return 1 + prior * ((float)((int)(bits >> 23) - 127) * 0.69314718f + m * (0.99907f + m * (-0.48019f + m * (0.23936f - 0.06509f * m))));
}

// row_sums has a warp for each word. A row of sums has the running sum of count times share at the end
// of every WARP topics, where a topic's share is its prior over its mass. stride is a multiple of WARP.
KERNEL row_sums(u32 rows, int stride, float *sums, IN(float) counts, IN(float) shares) {
  Team<WARP> team;
  if (team.id() >= rows) return;
  float sum = 0;
  for (int k = team.lane; k < stride; k += WARP) {
    const float count = counts[(u64)team.id() * stride + k];
    if (team.any(count > 0)) sum += team.sum(count * shares[k]);
    if (team.lane == 0) sums[((u64)team.id() * stride + k) / WARP] = sum;
  }
}

// List is a document's topics, as simd.SparseGibbs describes. Entry j belongs to lane j % WARP alone.
struct List {
  const Team<WARP> &team;
  u32 *entries;
  int size;

  // fill makes the list of some labels, in the order of the topics. Label t belongs to lane t % WARP alone.
  METHOD void fill(const u16 *labels, int length, u32 topics) {
    for (u32 from = 0;; size++) {
      u32 least = topics, tokens = 0;
#pragma unroll 1
      for (int t = team.lane; t < length; t += WARP) {
        const u32 k = labels[t];
        if (k >= from && k < least) least = k, tokens = 0;
        tokens += k == least;
      }
      const u32 k = ~team.most(~least);
      if (k == topics) return;
      tokens = team.sum(least == k ? tokens : 0);
      if (size % WARP == team.lane) entries[size] = k | tokens * ONE_TOKEN;
      from = k + 1;
    }
  }

  // load is fill, given the tokens of each topic.
  METHOD void load(const u32 *tokens, int stride) {
    team.sync();
#pragma unroll 1
    for (int k = team.lane; k < stride; k += WARP) {
      const u32 n = tokens[k], some = team.ballot(n > 0);
      if (n > 0) entries[size + __popc(some & ((1u << team.lane) - 1))] = k | n * ONE_TOKEN;
      size += __popc(some);
    }
    team.sync();
  }

  // join adds a token to topic k's entry, or else to the first that is empty, or else to a new one.
  METHOD void join(u32 k) {
    int free = size;
#pragma unroll 1
    for (int j = team.lane; j - team.lane < size; j += WARP) {
      const u32 entry = j < size ? entries[j] : ALL;
      if ((u16)entry == k) entries[j] = entry + ONE_TOKEN;
      if (team.any((u16)entry == k)) return;
      const u32 empty = team.ballot(entry < ONE_TOKEN);
      if (empty && free == size) free = j - team.lane + __ffs(empty) - 1;
    }
    if (free % WARP == team.lane) entries[free] = k | ONE_TOKEN;
    size += free == size;
  }
};

// firstAbove returns the place of the first of n rising sums that is above target, or of the last.
DEVICE int firstAbove(const Team<WARP> &team, const float *sums, int n, int step, float target) {
#pragma unroll 1
  for (int j = team.lane; j - team.lane < n; j += WARP)
    if (const u32 above = team.ballot(j < n && sums[j * step] > target)) return j - team.lane + __ffs(above) - 1;
  return n - 1;
}

// Row is a word's counts, and the two parts of the weight that a document's prior gives it.
struct Row {
  const float *counts, *sums;
  float counted, smoothing;

  // draw is that of package sparsegibbs: it returns a topic by its prior times its weight, leaving out one token of topic own.
  METHOD u32 draw(const Team<WARP> &team, const float *shares, const float *allSmoothing, int stride, int topics, u32 own, u32 &state) const {
    constexpr int MOST_TRIES = 64;
#pragma unroll 1
    for (int tries = 0; tries < MOST_TRIES; tries++) {
      const float target = nextState(state) * (counted + smoothing);
      if (target >= counted) break;
      const int part = firstAbove(team, sums, stride / WARP, 1, target), first = part * WARP;
      const float count = counts[first + team.lane], upTo = (part ? sums[part - 1] : 0) + team.upTo(count * shares[first + team.lane]);
      // The two ways of adding may round apart. Then it is the last topic with a count.
      const u32 some = team.ballot(count > 0), above = team.ballot(count > 0 && upTo > target);
      const int lane = above ? __ffs(above) - 1 : 31 - __clz(some | 1);
      if ((u32)(first + lane) != own || nextState(state) * team.from(count, lane) >= 1) return first + lane;
    }
    const float target = nextState(state) * allSmoothing[topics - 1];
    const int first = WARP * firstAbove(team, allSmoothing + WARP - 1, stride / WARP, WARP, target);
    return min(first + firstAbove(team, allSmoothing + first, WARP, 1, target), topics - 1);
  }
};

// The sums of sparse_sweep lie in each copy after a value for each topic, as in sparsegibbs.Tally.
enum { TALLY_BITS, TALLY_LENGTHS, TALLY_EXPOSURE };

// sparse_long_count has a warp for each piece. It adds to a row for each long document the tokens of each topic.
KERNEL sparse_long_count(u32 pieces, int stride, u32 *rows, int topics, IN(u32) allPieces, u32 first, IN(u32) order, IN(i64) starts, IN(u16) labels) {
  Team<WARP> team;
  if (team.id() >= pieces) return;
  const u32 row = allPieces[team.id()] >> PIECE_BITS, d = first + order[row];
  const i64 from = starts[d] + (allPieces[team.id()] & ((1 << PIECE_BITS) - 1)) * PIECE;
  for (i64 t = from + team.lane; t < from + PIECE && t < starts[d + 1]; t += WARP)
    if (labels[t] < topics) atomicAdd(rows + (u64)row * stride + labels[t], 1u);
}

// sparse_long_tables has a warp for each of those rows, whose expected tables it adds to the tally of sparse_sweep.
KERNEL sparse_long_tables(u32 documents, int stride, IN(u32) rows, IN(float) prior, u64 *tally) {
  Team<WARP> team;
  if (team.id() >= documents) return;
  for (int k = team.lane; k < stride; k += WARP)
    if (const u32 n = rows[(u64)team.id() * stride + k])
      atomicAdd(tally + (u64)(team.id() % COPIES) * (stride + WARP) + k, (u64)(PRECISION * expectedTables(prior[k], (float)n)));
}

// sparse_sweep draws the tokens of the documents that order lists, counted from `first`. chainPlaces has each one's place in
// the chain, and those before place `counted` are in the counts. plan has four rows of the stride: each topic's prior, 1 over
// its mass, their product, and the running sum of that. races and places are those of simd.SparseGibbs. A team has SHORT_LIST
// floats of shared memory, and longList of spill. tally starts as zeros.
//
// The first `longs` documents are drawn in pieces, and their tables are left out. A piece starts from its document's
// row of longRows, and does not see the draws of the others, just as a document does not see those of other documents.
WAITING_KERNEL sparse_sweep(float *spill, int longList, u32 first, u32 documents, u32 counted, IN(u32) order, IN(u32) chainPlaces, IN(i64) starts,
                            u32 longs, u32 pieces, IN(u32) allPieces, IN(u32) longRows,
                            IN(u32) allWords, u16 *allLabels, IN(float) counts, IN(float) rowSums, int stride, int topics, IN(float) plan,
                            IN(float) wordPrior, IN(float) races, u32 places, float alpha, u64 key, u64 *tally) {
  Team<WARP> team;
  const float *prior = plan, *inverse = plan + stride, *shares = plan + 2 * stride, *smoothing = plan + 3 * stride;
  tally += (u64)(team.id() % COPIES) * (stride + WARP);
  u64 bits = 0;
  for (u32 turn = team.id(); turn < pieces + documents - longs; turn += team.count()) {
    const bool whole = turn >= pieces;
    const u32 rank = whole ? turn - pieces + longs : allPieces[turn] >> PIECE_BITS, piece = whole ? 0 : allPieces[turn] & ((1 << PIECE_BITS) - 1);
    const u32 d = first + order[rank], place = chainPlaces[d], *words = allWords + starts[d] + piece * PIECE;
    const int all = (int)(starts[d + 1] - starts[d]), length = whole ? all : min(all - (int)piece * PIECE, PIECE);
    if (length == 0) break; // and so are all later ones
    if (team.lane == 0 && piece == 0) {
      atomicAdd(tally + stride + TALLY_LENGTHS, (u64)(i64)((double)(PRECISION * (float)all) * logf(alpha + (float)(all - 1))));
      atomicAdd(tally + stride + TALLY_EXPOSURE, (u64)(PRECISION * (1 / alpha + (digamma(alpha + (float)all) - digamma(alpha + 1)))));
    }
    u16 *labels = allLabels + starts[d] + piece * PIECE;
    withSpace(min(all, topics) > SHORT_LIST ? spill : nullptr, [&](auto shared) INLINE {
      List list{team, (u32 *)team.space(shared, spill, shared.value ? SHORT_LIST : longList), 0};
      if (whole) list.fill(labels, length, topics);
      else list.load(longRows + (u64)rank * stride, stride);
      u32 state = random(key, place + piece * PIECE_STEP);
#pragma unroll 1
      for (int lo = 0; lo < length; lo += WARP) {
        const int at = min(lo + team.lane, length - 1);
        const u32 myWord = words[at];
        const float myPrior = wordPrior[myWord], myCounted = rowSums[((u64)myWord + 1) * (stride / WARP) - 1];
        u32 myLabel = at == lo + team.lane ? labels[at] : NO_TOPIC;
#pragma unroll 1
        for (int t = 0; t < min(WARP, length - lo); t++) {
          const u32 w = team.from(myWord, t), old = team.from(myLabel, t), own = place < counted && old < (u32)topics ? old : NO_TOPIC;
          const float eta = team.from(myPrior, t);
          const Row row{counts + (u64)w * stride, rowSums + (u64)w * (stride / WARP), team.from(myCounted, t), eta * smoothing[topics - 1]};
          nextState(state);
          const float *race = races + (state >> (32 - START_BITS));
          const float rest = fmaxf(row.counted + row.smoothing - (own == NO_TOPIC ? 0 : shares[own]), FLOOR * FLOOR);
          u32 best = __float_as_uint(rest * race[0]) & ~places;
#pragma unroll 1
          for (int j = team.lane; j < list.size; j += WARP) {
            u32 entry = list.entries[j];
            const u32 k = (u16)entry;
            if (k == old) list.entries[j] = entry -= ONE_TOKEN;
            if (entry < ONE_TOKEN) continue;
            const float weight = (row.counts[k] + eta) * inverse[k] - (k == own ? inverse[k] : 0);
            const u32 mine = (__float_as_uint((float)(entry >> 16) * race[j + 1] * weight) & ~places) | (j + 1);
            if (weight > 0 && mine > best) best = mine;
          }
          bits += best = team.most(best);
          u32 drawn;
          if (const int j = (int)(best & places) - 1; j >= 0) drawn = (u16)team.from(j % WARP == team.lane ? list.entries[j] += ONE_TOKEN : 0, j % WARP);
          else list.join(drawn = row.draw(team, shares, smoothing, stride, topics, own, state));
          if (t == team.lane) myLabel = drawn;
        }
        if (at == lo + team.lane) labels[at] = (u16)myLabel;
      }
#pragma unroll 1
      for (int j = team.lane; j < list.size && whole; j += WARP) {
        const u32 entry = list.entries[j], k = (u16)entry;
        if (entry >= ONE_TOKEN) atomicAdd(tally + k, (u64)(PRECISION * expectedTables(prior[k], (float)(entry >> 16))));
      }
    });
  }
  if (team.lane == 0) atomicAdd(tally + stride + TALLY_BITS, bits);
}

// sum_copies leaves the total of a sum's copies in the first.
KERNEL sum_copies(u64 *copies, int width) {
  const int k = blockIdx.x * THREADS + threadIdx.x;
  if (k >= width) return;
  u64 sum = 0;
  for (u32 i = 0; i < COPIES; i++) sum += copies[(u64)i * width + k];
  copies[k] = sum;
}

// sparse_forget leaves tokens without a topic.
KERNEL sparse_forget(u64 tokens, u16 *labels) {
  for (u64 t = (u64)blockIdx.x * THREADS + threadIdx.x; t < tokens; t += (u64)gridDim.x * THREADS) labels[t] = NO_TOPIC;
}

// sparse_count adds tokens to a table of whole counts.
KERNEL sparse_count(u64 tokens, IN(u32) words, IN(u16) labels, u32 *counts, int stride) {
  for (u64 t = (u64)blockIdx.x * THREADS + threadIdx.x; t < tokens; t += (u64)gridDim.x * THREADS)
    if (labels[t] < stride) atomicAdd(counts + (u64)words[t] * stride + labels[t], 1u);
}

// sparse_add has a warp for each word. It sets a table to scale * a + b + whole, without the least counts. Each
// term may be null, or the table itself. With a prior, it also gives each word its expected tables, and adds each
// topic's tokens to the copies of sizes.
KERNEL sparse_add(u32 rows, int stride, float *table, float scale, const float *a, const float *b, const u32 *whole, IN(float) prior,
                  double *tables, u64 *sizes) {
  Team<WARP> team;
  if (team.id() >= rows) return;
  float sum = 0;
  for (int k = team.lane; k < stride; k += WARP) {
    const u64 at = (u64)team.id() * stride + k;
    float count = (a ? scale * a[at] : 0) + (b ? b[at] : 0) + (whole ? (float)whole[at] : 0);
    table[at] = count = count >= LEAST_COUNT ? count : 0;
    if (!prior || count == 0) continue;
    sum += count <= 1 ? count : 1 + prior[team.id()] * logf(1 + (count - 1) / (prior[team.id()] + TABLE_SHIFT));
    atomicAdd(sizes + (u64)(team.id() % COPIES) * stride + k, (u64)(PRECISION * count));
  }
  sum = team.sum(sum);
  if (prior && team.lane == 0) tables[team.id()] = sum;
}

// sparse_pack has a warp for each row. Without `index` it counts the row's values that are not 0, into the
// place after its own in offsets. With it, it writes them in CSR form. They may be floats or whole counts.
KERNEL sparse_pack(u32 rows, int stride, IN(u32) table, i64 *offsets, u32 *index, u32 *values) {
  Team<WARP> team;
  if (team.id() >= rows) return;
  i64 end = index ? offsets[team.id()] : 0;
  for (int k = team.lane; k < stride; k += WARP) {
    const u32 x = table[(u64)team.id() * stride + k], some = team.ballot(x != 0);
    const i64 at = end + __popc(some & ((1u << team.lane) - 1));
    if (index && x != 0) index[at] = k, values[at] = x;
    end += __popc(some);
  }
  if (!index && team.lane == 0) offsets[team.id() + 1] = end;
}

// sparse_unpack has a warp for each row of a matrix in CSR form, whose bits it adds to a table: whole counts to others, or floats to zeros.
KERNEL sparse_unpack(u32 rows, int stride, u32 *table, IN(i64) offsets, IN(u32) index, IN(u32) values) {
  Team<WARP> team;
  if (team.id() >= rows) return;
  for (i64 i = offsets[team.id()] + team.lane; i < offsets[team.id() + 1]; i += WARP) table[(u64)team.id() * stride + index[i]] += values[i];
}

// Target says where the tokens of a topic go. Unless split is negative, some go on to topic `second`.
struct __align__(16) Target {
  u32 topic, second;
  int split;
  float fraction;
};

// sparse_relabel has a warp for each document. fractions has a row for each split and a column for each word: its fraction
// with the sign bit set, or all zeros where it takes the split's own. Token t draws number t of its document's stream.
KERNEL sparse_relabel(u32 documents, IN(u32) chainPlaces, IN(i64) starts, IN(u32) words, u16 *labels, IN(Target) targets, IN(float) fractions,
                      u32 vocabulary, u64 key) {
  Team<WARP> team;
  if (team.id() >= documents) return;
  // factor and step move a state on by WARP numbers.
  u32 state = random(key, chainPlaces[team.id()]), factor = 1, step = 0;
  for (int i = 0; i < WARP; i++) {
    if (i <= team.lane) nextState(state);
    factor *= STATE_FACTOR, nextState(step);
  }
  for (i64 t = starts[team.id()] + team.lane; t < starts[team.id() + 1]; t += WARP, state = state * factor + step) {
    if (labels[t] == NO_TOPIC) continue;
    const Target to = targets[labels[t]];
    const float listed = to.split < 0 ? 0 : fractions[(u64)to.split * vocabulary + words[t]];
    labels[t] = (u16)(numberOf(state) < (__float_as_uint(listed) ? -listed : to.fraction) ? to.second : to.topic);
  }
}
