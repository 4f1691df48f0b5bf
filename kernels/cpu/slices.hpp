// An index for pulls that need every term: sliced ELLPACK (Kreutzer et al., 2014).
//
// A short row costs more to start and to total than its entries do. So the short rows of each word are sorted by
// length, and stored four side by side, to be summed in the four lanes of a vector register.

namespace lazygb {

constexpr i64 kPullsBeforeSlices = 8;  // building them costs about as much as four

// It heads the index, one for each word of rows. The entries follow, as `EllRecord`s.
struct SlicedWord {
  Word rows;
  u32 first_record, edges;
  u8 places[kWordBits], lengths[kWordBits];  // of those rows, shortest first. The last is repeated to fill its four.
};
static_assert(sizeof(SlicedWord) == kSlicedWordBytes);

// Loops run up to this bound, since Clang 14 miscompiles one whose condition is `n < count || n % 4`.
LAZYGB_INLINE int in_fours(int count) { return (count + 3) / 4 * 4; }

// Returns the number of records that it needs.
template <class Offset> LAZYGB_INLINE u32 sort_short_rows(SlicedWord& word, const Offset* offsets, int rows, i64 nvals) {
  u8 starts[kLongestSlice + 2] = {}, lengths[kWordBits];
  for (int k = 0; k < rows; ++k) {
    // A pull adds up the very last rows in another order, and the index must change no sum.
    const bool is_short = offsets[k + 1] - offsets[k] <= kLongestSlice && offsets[k + 1] + i64(3) <= nvals;
    lengths[k] = u8(is_short ? offsets[k + 1] - offsets[k] : 0), starts[lengths[k] + 1] += lengths[k] > 0;
  }
  for (int length = 1; length <= kLongestSlice; ++length) starts[length + 1] += starts[length];
  for (int k = 0; k < rows; ++k)
    if (lengths[k]) word.places[starts[lengths[k]]] = u8(k), word.lengths[starts[lengths[k]]++] = lengths[k];
  const int count = starts[kLongestSlice];
  Word short_rows = 0;
  u32 edges = 0, records = 0;
  for (int n = 0; n < count; ++n) short_rows |= Word(1) << word.places[n], edges += word.lengths[n];
  for (int n = count; n < in_fours(count); ++n) word.places[n] = word.places[count - 1], word.lengths[n] = word.lengths[count - 1];
  for (int n = 0; n < count; n += 4) records += word.lengths[n + 3];
  word.rows = short_rows, word.edges = edges;
  return records;
}

template <class Offset, class Value, bool HasValues> LAZYGB_CALL void build_slices(Rows& rows, i64 size, i64 threads) {
  const auto* offsets = static_cast<const Offset*>(rows.offsets);
  auto* const words = static_cast<SlicedWord*>(rows.slices[HasValues].records);
  auto* const records = reinterpret_cast<EllRecord<Value, HasValues>*>(words + words_for(size));
  const Chunks chunks(words_for(size), 64);
  in_parallel(chunks.count, threads, [&](int chunk) {
    for (i64 w = chunks.begin(chunk); w < chunks.end(chunk); ++w)
      words[w].first_record = sort_short_rows(words[w], offsets + w * kWordBits, count_bits(within(size, w)), offsets[size]);
  });
  for (u32 w = 0, before = 0; w < words_for(size); ++w) {
    const u32 own = words[w].first_record;
    words[w].first_record = before, before += own;
  }
  in_parallel(chunks.count, threads, [&](int chunk) {
    for (i64 w = chunks.begin(chunk); w < chunks.end(chunk); ++w) {
      const SlicedWord& word = words[w];
      auto* record = records + word.first_record;
      for (int n = 0, count = in_fours(count_bits(word.rows)); n < count; ++n) {
        const i64 first = offsets[w * kWordBits + word.places[n]], longest = word.lengths[n | 3];
        for (i64 step = 0; step < longest; ++step) {
          const i64 entry = first + minimum<i64>(step, word.lengths[n] - 1);  // a shorter row repeats its last entry
          record[step].rows[n % 4] = rows.columns[entry];
          if constexpr (HasValues) record[step].values[n % 4] = load<Value>(rows.values, entry);
        }
        if (n % 4 == 3) record += longest;
      }
    }
  });
  rows.slices[HasValues].is_built = true;
}

}  // namespace lazygb
