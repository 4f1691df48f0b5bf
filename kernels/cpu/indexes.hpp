// Indexes of a matrix, which speed up its products. A kernel builds each once, when it has a use for it,
// unless the option `disable` has "indexes".

namespace lazygb {

// A bitmap of the rows that have entries, so that a pull never looks at the others.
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

// A row's hub, its neighbour of highest degree, is the likeliest to be in any frontier. A pull that needs
// one term tries the hubs first, and so settles most rows without touching the CSR arrays.
template <class Offset>
LAZYGB_CALL void find_hubs(Rows& rows, const Rows& by_column, i64 size, i64 columns, i64 threads) {
  const auto* offsets = static_cast<const Offset*>(rows.offsets);
  // Without the transpose, use the length of a neighbour's row in place of its column's.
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

// Finding hubs reads every entry, but in order. Pulls that exit early miss the cache about once a row.
LAZYGB_INLINE bool are_hubs_premature(const Rows& rows, i64 nvals) { return rows.scanned < nvals / 16; }

// On a graph like a road map, reading a column costs a cache miss in each CSR array and little else. In
// ELLPACK form, each column has one record of a fixed size, and costs one miss in all. A column that does
// not fit in its record is marked, and read from CSR.
constexpr i32 kNoRow = -1, kTooLong = -2;
constexpr i64 kPushesBeforeEll = 256, kLongestColumnWithEll = 64;

template <class Value, bool HasValues> struct EllRecord {
  i32 rows[kEllWidth];
};
template <class Value> struct EllRecord<Value, true> {
  i32 rows[kEllWidth];
  Value values[kEllWidth];
};

// Unused places hold a negative index, so counting sign bits gives the length.
LAZYGB_INLINE int length_of(const i32 (&record)[kEllWidth]) {
  constexpr u64 kSigns = 0x8000'0000'8000'0000;
  u64 pairs[2];
  __builtin_memcpy(pairs, record, sizeof record);
  return kEllWidth - count_bits((pairs[0] & kSigns) | (pairs[1] & kSigns) >> 1);
}

template <class Offset, class Value, bool HasValues> LAZYGB_CALL void build_ell(Rows& by_column, i64 size) {
  const auto* offsets = static_cast<const Offset*>(by_column.offsets);
  Ell& ell = by_column.ell[HasValues];
  for (i64 j = 0; j < size; ++j) {
    const i64 length = offsets[j + 1] - offsets[j];
    if (length > kLongestColumnWithEll) return;  // matvec.hpp relies on this to estimate edges
    auto& record = static_cast<EllRecord<Value, HasValues>*>(ell.records)[j];
    for (int k = 0; k < kEllWidth; ++k) {
      record.rows[k] = k < length ? by_column.columns[offsets[j] + k] : kNoRow;
      if constexpr (HasValues) record.values[k] = k < length ? load<Value>(by_column.values, offsets[j] + k) : Value();
    }
    if (length > kEllWidth) record.rows[0] = kTooLong;
  }
  ell.is_built = true;
}

}  // namespace lazygb
