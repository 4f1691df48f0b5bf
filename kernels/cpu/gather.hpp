// The first step of a push: listing the entries in the frontier's columns.

namespace lazygb {

// The entries of the frontier's columns that lie in some range of rows, a batch at a time.
template <class Offset, class Value, bool KeepsColumns, bool KeepsValues, bool UsesEll> struct Gatherer {
  static constexpr int kBatch = 512, kStride = 8;

  const Rows& by_column;
  const Vector& frontier;
  const i64 nvals;
  const i32 first_row, end_row;  // or 0 and 0, for all rows
  i64 next = 0, entry = 0, last = 0, gathered = 0;
  i32 rows[kBatch + kStride], columns[kBatch + kStride];
  Value values[kBatch + kStride];

  Gatherer(const Rows& by_column, const Vector& frontier, i64 nvals, i32 first_row, i32 end_row)
      : by_column(by_column), frontier(frontier), nvals(nvals), first_row(first_row), end_row(end_row) {}

  // With a constant length this is a few vector moves. If the column is shorter, the next copy overwrites the excess.
  LAZYGB_INLINE void copy(i64 place, i32 column, const i32* from_rows, const Value* from_values, i64 length) {
    __builtin_memcpy(rows + place, from_rows, length * sizeof(i32));
    if (KeepsValues) __builtin_memcpy(values + place, from_values, length * sizeof(Value));
    typedef i32 Lanes __attribute__((vector_size(kStride * sizeof(i32))));
    const Lanes repeated = column + Lanes{};
    if (KeepsColumns) __builtin_memcpy(columns + place, &repeated, sizeof repeated);
  }

  // Take columns from the ELL index, from the `n`th on, until one is too long for it or the batch might be full.
  LAZYGB_INLINE void take_from_ell(const EllRecord<Value, KeepsValues>* records, i64& n, i64& count) {
    const i32* list = frontier.list;
    const i64 length = frontier.listed, end = minimum(length, n + 1 + (kBatch - count) / kEllWidth);
    if (!n)
      for (i64 k = 0; k < minimum<i64>(length, 2 * kLookAhead); ++k) prefetch(records + list[k]);
    for (; n < end; ++n) {
      if (n + 2 * kLookAhead < length) prefetch(records + list[n + 2 * kLookAhead]);
      const auto& record = records[list[n]];
      if (record.rows[0] == kTooLong) break;
      if constexpr (KeepsValues) copy(count, list[n], record.rows, record.values, kEllWidth);
      else copy(count, list[n], record.rows, nullptr, kEllWidth);
      count += length_of(record.rows);
    }
  }

  // Returns the batch's length, which is 0 at the end.
  LAZYGB_CALL int fill() {
    const auto* offsets = static_cast<const Offset*>(by_column.offsets);
    const auto* all_values = static_cast<const Value*>(by_column.values);
    const auto values_from = [&](i64 place) { return KeepsValues ? all_values + place : nullptr; };
    const i32 *all_rows = by_column.columns, *list = frontier.list;
    const Ell& index = by_column.ell[KeepsValues];
    const auto* records =
        static_cast<const EllRecord<Value, KeepsValues>*>(UsesEll && index.is_built && !end_row ? index.records : nullptr);
    const i64 length = frontier.listed, safe_end = nvals - kStride;
    i64 n = next, from = entry, to = last, count = 0;
    while (count < kBatch) {
      if (from == to) {
        if (n == length) break;
        if (records && records[list[n]].rows[0] != kTooLong) {
          take_from_ell(records, n, count);
          if (count > kBatch / 2) break;
          continue;
        }
        if (records) {
          if (n + 2 * kLookAhead < length) prefetch(records + list[n + 2 * kLookAhead]);
        } else if (n + kLookAhead < length) {
          if (n + 2 * kLookAhead < length) prefetch(offsets + list[n + 2 * kLookAhead]);
          const i32 soon = list[n + kLookAhead];
          prefetch(all_rows + offsets[soon]);
          prefetch(all_rows + offsets[soon + 1]);
          if (KeepsValues) prefetch(all_values + offsets[soon + (first_row > 0)]);
        }
        from = offsets[list[n]], to = offsets[list[n] + 1], ++n;
        if (end_row) {  // rows are sorted, so this thread's are contiguous
          from = first_at_least(all_rows, from, to, first_row);
          to = first_at_least(all_rows, from, to, end_row);
        }
      }
      if (to - from > kStride) {
        prefetch_stream(all_rows + from, 512);
        if (KeepsValues) prefetch_stream(all_values + from, 128 * sizeof(Value));
      }
      const i64 taken = minimum<i64>(kStride, to - from);
      if (from <= safe_end) copy(count, list[n - 1], all_rows + from, values_from(from), kStride);
      else if (taken) copy(count, list[n - 1], all_rows + from, values_from(from), taken);
      count += taken, from += taken;
    }
    next = n, entry = from, last = to, gathered += count;
    return int(count);
  }
};

}  // namespace lazygb
