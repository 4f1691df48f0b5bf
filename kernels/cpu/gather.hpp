// The first step of a push: listing the entries in the frontier's columns.

namespace lazygb {

// The entries of the frontier's columns that lie in some range of rows, a batch at a time.
template <class Offset, bool KeepsColumns, bool KeepsEntries> struct Gatherer {
  using Place = BitsOf<Offset>;
  static constexpr int kBatch = 512, kStride = 8;

  const Rows& by_column;
  const Vector& frontier;
  const i64 nvals, value_bytes;
  const i32 first_row, end_row;  // or 0 and 0, for all rows
  i64 next = 0, entry = 0, last = 0, gathered = 0;
  i32 rows[kBatch + kStride];
  u32 columns[kBatch + kStride];
  Place entries[kBatch + kStride];

  Gatherer(const Rows& by_column, const Vector& frontier, i64 nvals, i64 value_bytes, i32 first_row, i32 end_row)
      : by_column(by_column), frontier(frontier), nvals(nvals), value_bytes(value_bytes), first_row(first_row), end_row(end_row) {}

  template <class T> static LAZYGB_INLINE void save_run(T* to, T first, T step) {
    typedef T Lanes __attribute__((vector_size(kStride * sizeof(T))));
    const Lanes run = first + Lanes{0, 1, 2, 3, 4, 5, 6, 7} * step;
    __builtin_memcpy(to, &run, sizeof run);
  }

  // Returns the batch's length, which is 0 at the end.
  LAZYGB_CALL int fill() {
    const auto* offsets = static_cast<const Offset*>(by_column.offsets);
    const i32 *all_rows = by_column.columns, *list = frontier.list;
    const i64 length = frontier.listed, safe_end = nvals - kStride;
    i64 n = next, from = entry, to = last;
    const i32* heads = by_column.has_heads && !KeepsEntries && !end_row ? by_column.heads : nullptr;
    i64 count = 0;
    while (count < kBatch) {
      if (from == to) {
        if (n == length) break;
        if (heads) {
          if (n + 2 * kLookAhead < length) prefetch(heads + i64(list[n + 2 * kLookAhead]) * kHeadLength);
          if (const i32* head = heads + i64(list[n]) * kHeadLength; head[0] != kTooLong) {
            __builtin_memcpy(rows + count, head, kHeadLength * sizeof(i32));
            if (KeepsColumns) save_run(columns + count, u32(list[n]), 0u);
            count += kHeadLength + (head[0] >> 31) + (head[1] >> 31) + (head[2] >> 31) + (head[3] >> 31), ++n;
            continue;
          }
        } else if (n + kLookAhead < length) {
          if (n + 2 * kLookAhead < length) prefetch(offsets + list[n + 2 * kLookAhead]);
          const i32 soon = list[n + kLookAhead];
          prefetch(all_rows + offsets[soon]);
          prefetch(all_rows + offsets[soon + 1]);
          if (KeepsEntries) prefetch(static_cast<const u8*>(by_column.values) + offsets[soon + (first_row > 0)] * value_bytes);
        }
        from = offsets[list[n]], to = offsets[list[n] + 1], ++n;
        if (end_row) {  // rows are sorted, so ours are together
          from = first_at_least(all_rows, from, to, first_row);
          to = first_at_least(all_rows, from, to, end_row);
        }
      }
      if (to - from > kStride) {
        prefetch_stream(all_rows + from, 512);
        if (KeepsEntries) prefetch(static_cast<const u8*>(by_column.values) + (from + kStride) * value_bytes);
      }
      // A whole stride is copied, and the next one overwrites what was not the column's.
      const i64 taken = minimum<i64>(kStride, to - from);
      if (from <= safe_end) __builtin_memcpy(rows + count, all_rows + from, kStride * sizeof(i32));
      else if (taken) __builtin_memcpy(rows + count, all_rows + from, taken * sizeof(i32));
      if (KeepsColumns) save_run(columns + count, u32(list[n - 1]), 0u);
      if (KeepsEntries) save_run(entries + count, Place(from), Place(1));
      count += taken, from += taken;
    }
    next = n, entry = from, last = to, gathered += count;
    return int(count);
  }
};

}  // namespace lazygb
