// A push on many threads. The frontier's entries are cut into pieces of equal length, so that even one hub is
// shared out. A round has two steps:
//
//   1. Each thread reads some pieces, and files the terms that count in bins by their rows.
//   2. Each thread merges some bins, taking the pieces in order.
//
// So no entry is read twice, no merge needs an atomic, and a sum gets its terms in the same order as on one thread.

namespace lazygb {

struct Scattered {
  i64 edges, entries;
};

// So many entries, from entry `skip` of the frontier's column number `column` on.
struct Piece {
  static constexpr i64 kLength = 1 << 15, kEverything = greatest<i64> / 2;
  i64 column = 0, skip = 0, length = kEverything;

  // Narrow the next column's entries to those in the piece.
  LAZYGB_INLINE void clip(i64& from, i64& to) { from += skip, skip = 0, to = minimum(to, from + length), length -= to - from; }
};

// One piece's terms. A bin is a chain of blocks, and has the rows of every so-manyth cache line of the bitmap.
struct Bins {
  static constexpr int kMost = 64, kBlock = 128, kRowsInLine = 512;
  static constexpr i64 kRoom = Piece::kLength + kMost * kBlock;
  u32 mask, blocks, ends[kMost];
  u16 next[kRoom / kBlock];
  i32 rows[kRoom];
  u64 terms[kRoom];  // only as much is touched as their type needs

  LAZYGB_INLINE void start(int bins) {
    mask = bins - 1, blocks = bins;
    for (int bin = 0; bin < bins; ++bin) ends[bin] = bin * kBlock;
  }
  // Returns the place for the term.
  LAZYGB_INLINE u32 add(i32 row) {
    const u32 bin = u32(row) / kRowsInLine & mask, place = ends[bin]++;
    rows[place] = row;
    if (__builtin_expect(place % kBlock == kBlock - 1, false)) next[place / kBlock] = u16(blocks), ends[bin] = blocks++ * kBlock;
    return place;
  }
  template <class Merge> LAZYGB_INLINE i64 drain(int bin, const Merge& merge) const {
    i64 entries = 0;
    u32 block = bin;
    for (; block != ends[bin] / kBlock; block = next[block]) entries += merge(*this, block * kBlock, kBlock);
    return entries + merge(*this, block * kBlock, int(ends[bin] % kBlock));
  }
};

// `degree(n)` is the length of the frontier's n-th column. `file(piece, bins)` does step 1. `merge(bins, first
// place, count)` does step 2, and returns how many rows got their first term. False if there is no memory.
template <class Degree, class File, class Merge>
LAZYGB_INLINE bool push_in_pieces(i64 columns, i64 threads, const Degree& degree, const File& file, const Merge& merge, Scattered& total) {
  constexpr i64 kGroup = 32;  // columns, for each running total of their lengths
  const i64 groups = (columns + kGroup - 1) / kGroup, most = minimum<i64>(4 * threads, kMaxChunks);
  auto* const filed = static_cast<Bins*>(__builtin_malloc(most * sizeof(Bins) + (groups + 1) * sizeof(i64)));
  if (!filed) return false;
  i64* const before = reinterpret_cast<i64*>(filed + most);
  const Chunks chunks(groups, 64);
  in_parallel(chunks.count, threads, [&](int chunk) {
    for (i64 group = chunks.begin(chunk); group < chunks.end(chunk); ++group) {
      i64 length = 0;
      for (i64 n = group * kGroup, end = minimum(n + kGroup, columns); n < end; ++n) length += degree(n);
      before[group + 1] = length;
    }
  });
  before[0] = 0;
  for (i64 group = 0; group < groups; ++group) before[group + 1] += before[group];
  total = {before[groups], 0};

  int bins = 2;
  while (bins < Bins::kMost && bins < threads) bins *= 2;
  for (i64 done = 0; done < total.edges; done += most * Piece::kLength) {
    const i64 round = minimum(total.edges - done, most * Piece::kLength);
    const int pieces = int(minimum(most, (4 * round + Piece::kLength - 1) / Piece::kLength));
    in_parallel(pieces, threads, [&](int k) {
      const i64 first = done + round * k / pieces, group = first_at_least(before, 0, groups + 1, first + 1) - 1;
      Piece piece{group * kGroup, first - before[group], done + round * (k + 1) / pieces - first};
      while (piece.skip >= degree(piece.column)) piece.skip -= degree(piece.column++);
      filed[k].start(bins), file(piece, filed[k]);
    });
    i64 full_blocks = 0;
    for (int k = 0; k < pieces; ++k) full_blocks += filed[k].blocks - bins;
    in_parallel(bins, minimum(threads, 1 + full_blocks / 16), [&](int bin) {
      i64 entries = 0;
      for (int k = 0; k < pieces; ++k) entries += filed[k].drain(bin, merge);
      __atomic_fetch_add(&total.entries, entries, __ATOMIC_RELAXED);
    });
  }
  __builtin_free(filed);
  return true;
}

// With so many edges, a push may use threads, and builds no index list. That must not depend on their number.
LAZYGB_INLINE bool is_large_push(i64 edges, const Vector& product) { return edges > maximum(2 * kParallelWork, 2 * words_for(product.size)); }

}  // namespace lazygb
