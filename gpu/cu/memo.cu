// A memo's cells with tokens, page by page and then topic by topic. Those of a page and a topic
// start at starts[page * topics + topic]. Only they travel to and from the host.

// PAGE_ROWS is kernels.PageRows.
constexpr u32 PAGE_ROWS = 256;

// pack_cells has a thread for each page and topic. Without `cells` it counts the values above
// least, into the place after its own in starts. With them it writes those values.
KERNEL pack_cells(u32 pages, int stride, u32 words, int topics, IN(float) table, IN(float) weights, float least, u32 *starts,
                  u8 *rows, float *cells, float *cellWeights) {
  Cell c(stride);
  if (c.row >= pages || c.k >= (u32)topics) return;
  const u32 lo = c.row * PAGE_ROWS, hi = min(lo + PAGE_ROWS, words);
  u32 *start = starts + (u64)c.row * topics + c.k, at = cells ? *start : 0;
#pragma unroll 4
  for (u32 w = lo; w < hi; w++) {
    float count = table[c.in(w, stride)];
    if (!(count > least)) continue;
    if (cells) rows[at] = (u8)(w - lo), cells[at] = count;
    if (cellWeights) cellWeights[at] = weights[c.in(w, stride)];
    at++;
  }
  if (!cells) start[1] = at;
}

// add_cells has four threads for each page and topic.
KERNEL add_cells(u32 columns, int topics, int stride, float *table, IN(u32) words, IN(u32) starts, IN(u8) rows, IN(float) cells, float scale) {
  Team<4> team;
  if (team.id() >= columns) return;
  const u32 page = team.id() / topics, k = team.id() % topics;
  for (u32 i = starts[team.id()] + team.lane; i < starts[team.id() + 1]; i += 4) {
    float *out = table + (u64)words[page * PAGE_ROWS + rows[i]] * stride + k;
    *out = fmaxf(*out + scale * cells[i], 0.f);
  }
}
