// The first step of a push: listing the entries in the frontier's columns.

namespace lazygb {

// The entries of the frontier's columns, or of a piece of them, a batch at a time. With lanes, `rows`
// and `columns` are positions in the flat result and the flat input.
template <class Stage> struct Gatherer {
  using Offset = typename Stage::Offset;
  using Value = InMemory<typename Stage::X>;
  static constexpr bool kKeepsColumns = !Stage::kIsIso, kKeepsValues = Stage::kReadsX, kUsesEll = Stage::kUsesIndexes;
  static constexpr int kLength = 512, kStride = 8;
  using Record = EllRecord<Value, kKeepsValues>;

  const Matrix& matrix;
  const Vector& frontier;
  const Lanes<Stage::kBatch> in, out;
  Piece rest;
  const bool is_whole = rest.length == Piece::kEverything;
  i64 next = rest.column, entry = 0, last = 0, gathered = 0;
  bool is_in_patch = false;  // the column that is being read
  i32 rows[kLength + kStride], columns[kLength + kStride];
  Value values[kLength + kStride];

  Gatherer(const Matrix& matrix, const Vector& frontier, const Vector& product, Piece piece)
      : matrix(matrix), frontier(frontier), in(frontier), out(product), rest(piece) {}

  // With a constant length this is a few vector moves. If the column is shorter, the next copy overwrites the excess.
  LAZYGB_INLINE void copy(i64 place, i32 column, const i32* from_rows, const Value* from_values, i64 length) {
    typedef u32 Eight __attribute__((vector_size(kStride * sizeof(u32))));
    if constexpr (Stage::kBatch == kOneLane) __builtin_memcpy(rows + place, from_rows, length * sizeof(i32));
    else
      for (i64 k = 0, lane = in.lane(column); k < length; ++k) rows[place + k] = out.position(u32(from_rows[k]), i32(lane));
    if (kKeepsValues) __builtin_memcpy(values + place, from_values, length * sizeof(Value));
    const Eight repeated = u32(column) + Eight{};
    if (kKeepsColumns) __builtin_memcpy(columns + place, &repeated, sizeof repeated);
  }

  // Take columns from the ELL index, from the `n`th on, until one is not in it or the batch might be full.
  LAZYGB_INLINE void take_from_ell(const Record* records, const Patch* patch, i64& n, i64& count) {
    const i32* list = frontier.list;
    const i64 length = frontier.listed, end = minimum(length, n + 1 + (kLength - count) / kEllWidth);
    if (!n)
      for (i64 k = 0; k < minimum<i64>(length, 2 * kLookAhead); ++k) prefetch(records + in.index(list[k]));
    for (; n < end; ++n) {
      if (n + 2 * kLookAhead < length) prefetch(records + in.index(list[n + 2 * kLookAhead]));
      const Record& record = records[in.index(list[n])];
      if (record.rows[0] == kTooLong || is_patched(patch, in.index(list[n]))) break;
      if constexpr (kKeepsValues) copy(count, list[n], record.rows, record.values, kEllWidth);
      else copy(count, list[n], record.rows, nullptr, kEllWidth);
      count += length_of(record.rows);
    }
  }

  // Returns the batch's length, which is 0 at the end.
  LAZYGB_CALL int fill() {
    const Rows& by_column = *matrix.sides[!Stage::kTransposed];
    const Patch* const patch = matrix.patches[!Stage::kTransposed];
    const Ell& ell = by_column.ell[kKeepsValues];
    const auto* records = static_cast<const Record*>(kUsesEll && ell.is_built && is_whole ? ell.records : nullptr);
    const auto* offsets = static_cast<const Offset*>(by_column.offsets);
    const i32 *list = frontier.list, *all_rows;
    const Value* all_values;
    i64 safe_end;
    const auto choose_arrays = [&] {
      const Rows& source = is_in_patch ? patch->log : by_column;
      all_rows = source.columns, all_values = static_cast<const Value*>(source.values);
      safe_end = (is_in_patch ? patch->nvals : matrix.nvals) - kStride;
    };
    choose_arrays();
    const auto values_from = [&](i64 place) { return kKeepsValues ? all_values + place : nullptr; };
    const i64 length = frontier.listed;
    i64 n = next, from = entry, to = last, count = 0;
    while (count < kLength) {
      if (from == to) {
        if (n == length || !rest.length) break;
        const i32 j = in.index(list[n]), lane = in.lane(list[n]);
        if (records && records[j].rows[0] != kTooLong && !is_patched(patch, j)) {
          take_from_ell(records, patch, n, count);
          if (count > kLength / 2) break;
          continue;
        }
        if (records) {
          if (n + 2 * kLookAhead < length) prefetch(records + in.index(list[n + 2 * kLookAhead]));
        } else if (n + kLookAhead < length) {
          if (n + 2 * kLookAhead < length) prefetch(offsets + in.index(list[n + 2 * kLookAhead]));
          const i32 soon = in.index(list[n + kLookAhead]);
          prefetch(by_column.columns + offsets[soon]);
          prefetch(by_column.columns + offsets[soon + 1]);
          if (kKeepsValues) prefetch(static_cast<const Value*>(by_column.values) + offsets[soon]);
        }
        const Offset* bounds = offsets + j;
        if (patch) {
          is_in_patch = test(patch->marks, j), choose_arrays();
          if (is_in_patch) bounds = static_cast<const Offset*>(patch->log.offsets) + bounds_in(*patch, j);
        }
        from = bounds[0], to = bounds[1], ++n;
        if (!is_whole) rest.clip(from, to);
      }
      if (to - from > kStride) {
        prefetch_stream(all_rows + from, 512);
        if (kKeepsValues) prefetch_stream(all_values + from, 128 * sizeof(Value));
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
