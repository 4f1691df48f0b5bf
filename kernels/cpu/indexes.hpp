// Arrays derived from a matrix's structure. A kernel builds each once, when it has a use for it.

namespace lazygb {

template <class Offset> LAZYGB_CALL void find_nonempty(Rows& rows, i64 size) {
  const auto* offsets = static_cast<const Offset*>(rows.offsets);
  for (i64 w = 0; w < words_for(size); ++w) {
    Word word = 0;
    for (i64 i = w * kWordBits, end = minimum(size, i + kWordBits); i < end; ++i)
      word |= Word(offsets[i + 1] > offsets[i]) << place_of(i32(i));
    rows.nonempty[w] = word;
  }
  rows.has_nonempty = true;
}

// A row's best-connected neighbour is the likeliest to be in any frontier. With those side by side
// in one array, most rows are settled without touching the CSR arrays.
template <class Offset>
LAZYGB_CALL void find_hubs(Rows& rows, const Rows& by_column, i64 size, i64 columns, i64 threads) {
  const auto* offsets = static_cast<const Offset*>(rows.offsets);
  // Without the transpose, a neighbour's own row stands in for its column.
  const auto* degrees = static_cast<const Offset*>(by_column.offsets ? by_column.offsets
                                                   : size == columns ? offsets
                                                                     : nullptr);
  const Chunks chunks(size, 1024);
  in_parallel(chunks.count, threads, [&](int chunk) {
    for (i64 i = chunks.begin(chunk); i < chunks.end(chunk); ++i) {
      i64 best = -1;
      for (i64 entry = offsets[i]; entry < offsets[i + 1]; ++entry) {
        const i32 j = rows.columns[entry];
        const i64 degree = degrees ? degrees[j + 1] - degrees[j] : 0;
        if (degree > best) best = degree, rows.hubs[i] = j;
      }
    }
  });
  rows.has_hubs = true;
}

// On a graph like a road map, reading a column costs a cache miss in each CSR array and little else.
// With each column's head, which is most often all of it, at a fixed stride, it costs one in all.
constexpr int kHeadLength = 4;
constexpr i32 kNoRow = -1, kTooLong = -2;
constexpr i64 kPushesBeforeHeads = 256, kLongestWithHeads = 64;

template <class Value, bool HasValues> struct Head {
  i32 rows[kHeadLength];
};
template <class Value> struct Head<Value, true> {
  i32 rows[kHeadLength];
  Value values[kHeadLength];
};

// Its padding is negative.
LAZYGB_INLINE int length_of(const i32 (&head)[kHeadLength]) {
  constexpr u64 kSigns = 0x8000'0000'8000'0000;
  u64 pairs[2];
  __builtin_memcpy(pairs, head, sizeof head);
  return kHeadLength - count_bits((pairs[0] & kSigns) | (pairs[1] & kSigns) >> 1);
}

template <class Offset, class Value, bool HasValues> LAZYGB_CALL void find_heads(Rows& by_column, i64 size) {
  const auto* offsets = static_cast<const Offset*>(by_column.offsets);
  Heads& heads = by_column.heads[HasValues];
  for (i64 j = 0; j < size; ++j) {
    const i64 length = offsets[j + 1] - offsets[j];
    if (length > kLongestWithHeads) return;  // so that the mean can stand for any column's length
    auto& head = static_cast<Head<Value, HasValues>*>(heads.records)[j];
    for (int k = 0; k < kHeadLength; ++k) {
      head.rows[k] = k < length ? by_column.columns[offsets[j] + k] : kNoRow;
      if constexpr (HasValues) head.values[k] = k < length ? load<Value>(by_column.values, offsets[j] + k) : Value();
    }
    if (length > kHeadLength) head.rows[0] = kTooLong;
  }
  heads.is_built = true;
}

}  // namespace lazygb
