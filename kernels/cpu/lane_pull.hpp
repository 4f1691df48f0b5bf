// Pull for a flat matrix whose lanes are adjacent in memory: a row of the sparse matrix is read once for many lanes
// (Then et al., "The More the Merrier", 2014).

namespace lazygb {

// Whether a pull needs every term of a row, and can compute several at a time.
template <class Stage>
constexpr bool kSumsInVectors = !Stage::kStopsAtFirst && !Stage::kIsIso && !Stage::kIsCompound && !is_same<typename Stage::Add::T, bool>;

template <class Stage> struct LanePuller {
  using Add = typename Stage::Add;
  using T = typename Add::T;
  using Y = InMemory<typename Stage::Y>;
  using LaneBit = typename Choose<sizeof(T) == 8, u64, u32>::type;  // as wide as a sum, so that the loop vectorises
  static constexpr bool kNeedsAllTerms = kSumsInVectors<Stage>;
  static constexpr int kMostSums = 32;  // in vector registers

  const Stage& stage;
  const Rows& matrix;
  const Word* const probed;
  const Y* const input_values;
  const Width width;
  const bool is_far;  // the input is too large for the cache
  i64& edges;

  LAZYGB_INLINE i64 offset(i64 row) const { return static_cast<const typename Stage::Offset*>(matrix.offsets)[row]; }
  LAZYGB_INLINE i32 position(i32 j, i32 lane) const { return j * i32(width.length) + lane; }

  // These two sum row `i` for some of `count` lanes, and return those that have a term. This one is for sums that
  // tend to be settled early.
  LAZYGB_INLINE Word scan(i32 i, i32 first_lane, int count, Word open, InMemory<T>* sums) const {
    Word found = 0;
    i64 entry = offset(i);
    for (const i64 end = offset(i + 1); entry < end && open; ++entry) {
      const i32 j = matrix.columns[entry];
      const Word hits = bits_from(probed, position(j, first_lane), count) & open;
      for (Word rest = hits; rest && !Stage::kIsIso; rest &= rest - 1) {
        const int k = lowest_bit(rest);
        const T term = stage.term(load_if<Stage::kReadsX, typename Stage::X>(matrix.values, entry),
                                  load_if<Stage::kReadsY, typename Stage::Y>(input_values, position(j, first_lane + k)), i, j, first_lane + k);
        const T sum = Add::combine(found >> k & 1 ? load<T>(sums, k) : Add::neutral(), term);
        save(sums, k, sum), open &= ~(Word(Stage::is_terminal(sum)) << k);
      }
      found |= hits, open &= Stage::kStopsAtFirst ? ~hits : kAllBits;
    }
    edges += entry - offset(i);
    return found;
  }

  // For sums that need every term. It first lists the entries that have a term in an open lane, without a branch. It
  // then computes `Count` lanes for each, so that the sums stay in registers.
  template <int Count> LAZYGB_INLINE Word sum_all_terms(i32 i, i32 first_lane, int count, Word open, T* sums) const {
    constexpr int kBatch = 64;
    static constexpr LaneBit kBits[32] = {1u << 0,  1u << 1,  1u << 2,  1u << 3,  1u << 4,  1u << 5,  1u << 6,  1u << 7,
                                          1u << 8,  1u << 9,  1u << 10, 1u << 11, 1u << 12, 1u << 13, 1u << 14, 1u << 15,
                                          1u << 16, 1u << 17, 1u << 18, 1u << 19, 1u << 20, 1u << 21, 1u << 22, 1u << 23,
                                          1u << 24, 1u << 25, 1u << 26, 1u << 27, 1u << 28, 1u << 29, 1u << 30, 1u << 31};
    const i64 end = offset(i + 1);
    Word found = 0;
    edges += end - offset(i);
    for (i64 start = offset(i); start < end; start += kBatch) {
      const i32* const columns = matrix.columns + start;
      u32 places[kBatch], hits[kBatch];
      int useful = 0;
      for (int n = 0, length = int(minimum<i64>(kBatch, end - start)); n < length; ++n) {
        const u32 first = position(columns[n], first_lane);
        u64 word;  // a bitmap is followed by its values, so this stays within the buffer
        __builtin_memcpy(&word, reinterpret_cast<const u8*>(probed) + first / 8, sizeof word);
        places[useful] = n, hits[useful] = u32(word >> first % 8 & open), useful += hits[useful] != 0;
      }
      if (!useful) continue;
      for (int n = 0; n < useful && Stage::kReadsY && is_far; ++n)
        for (int k = 0; k < Count; k += 64 / sizeof(Y)) prefetch(input_values + position(columns[places[n]], first_lane) + k);
      T lanes[Count];
      for (int k = 0; k < Count; ++k) lanes[k] = Add::neutral();
      if (found)
        for (int k = 0; k < count; ++k) lanes[k] = sums[k];
      for (int n = 0; n < useful; ++n) {
        const i32 j = columns[places[n]];
        const Y* const values = input_values + position(j, first_lane);
        const auto x = load_if<Stage::kReadsX, typename Stage::X>(matrix.values, start + places[n]);
        const LaneBit counted = hits[n];
#pragma omp simd
        for (int k = 0; k < Count; ++k) {
          const T term = stage.term(x, load_if<Stage::kReadsY, typename Stage::Y>(values, k), i, j, first_lane + k);
          lanes[k] = Add::combine(lanes[k], pick((counted & kBits[k]) == kBits[k], term, Add::neutral()));
        }
        found |= counted;
      }
      if (count == Count) __builtin_memcpy(sums, lanes, sizeof lanes);
      else
        for (int k = 0; k < count; ++k) sums[k] = lanes[k];
    }
    return found;
  }

  // Sum the given positions of the word that starts at `base`, and return those that have a term.
  LAZYGB_INLINE Word sum_word(i32 base, Word rows, void* sums) const {
    Word found = 0;
    while (rows) {
      // It starts at the first of a group of lanes, open or not, so that a group is one pass over the row.
      const int most = kNeedsAllTerms ? kMostSums : kWordBits, first_open = lowest_bit(rows);
      const i32 i = long_index(width, base + first_open), open_lane = base + first_open - position(i, 0);
      const int bit = maximum(first_open - open_lane % most, 0), lane = open_lane - (first_open - bit);
      const int count = minimum(minimum(int(width.length) - lane, most - lane % most), kWordBits - bit);
      const Word open = rows >> bit & within(count, 0);
      InMemory<T>* const own = static_cast<InMemory<T>*>(sums) + bit;
      Word has_sum;
      if constexpr (!kNeedsAllTerms) has_sum = scan(i, lane, count, open, own);
      else if (count > 16) has_sum = sum_all_terms<32>(i, lane, count, open, own);
      else if (count > 8) has_sum = sum_all_terms<16>(i, lane, count, open, own);
      else has_sum = sum_all_terms<8>(i, lane, count, open, own);
      found |= has_sum << bit, rows ^= open << bit;
    }
    return found;
  }

  // For an iso product with whole words of lanes: narrow `Count` words of one row to the lanes that have a term.
  template <int Count> LAZYGB_INLINE void reach(i32 i, i64 first_word, Word* rows) const {
    const i64 stride = width.length / kWordBits, first = offset(i), end = offset(i + 1);
    Word open[Count];
    for (int k = 0; k < Count; ++k) open[k] = rows[k];
    i64 entry = first;
    while (entry < end) {
      Word any_open = 0;
      for (int k = 0; k < Count; ++k) any_open |= open[k];
      if (!any_open) break;
      for (const i64 stop = minimum(entry + 8, end); entry < stop; ++entry) {
        const Word* const words = probed + matrix.columns[entry] * stride + first_word;
#pragma omp simd
        for (int k = 0; k < Count; ++k) open[k] &= ~words[k];
      }
    }
    for (int k = 0; k < Count; ++k) rows[k] ^= open[k];
    edges += entry - first;
  }

  // The same for `count` words from word `w` on.
  LAZYGB_INLINE void reach_all(i64 w, int count, Word* rows) const {
    const i64 stride = width.length / kWordBits;
    for (int done = 0; done < count;) {
      const i32 i = long_index(width, i32((w + done) * kWordBits));
      const i64 first_word = w + done - i * stride, left = minimum<i64>(stride - first_word, count - done);
      if (left >= 8) reach<8>(i, first_word, rows + done), done += 8;
      else if (left >= 4) reach<4>(i, first_word, rows + done), done += 4;
      else if (left >= 2) reach<2>(i, first_word, rows + done), done += 2;
      else reach<1>(i, first_word, rows + done), ++done;
    }
  }
};

}  // namespace lazygb
