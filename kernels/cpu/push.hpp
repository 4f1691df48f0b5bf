// Push: the column-based matvec (Yang, Buluç and Owens, Algorithm 3). It reads only the columns
// that the input has, and scatters their terms into the product's bitmap and values. Nothing is
// sorted, and the mask filters each term on its way.

namespace lazygb {

// Scatter into the rows from `first` to `end`, and return how many entries that made.
// A lone scatter takes every row, and lists the entries as it goes.
template <bool IsLone, class Stage> LAZYGB_CALL i64 scatter(const Stage stage, i32 first, i32 end) {
  using Add = typename Stage::Add;
  const Rows& by_column = *stage.matrix->sides[!Stage::kTransposed];
  const auto* offsets = static_cast<const typename Stage::Offset*>(by_column.offsets);
  const i32 *rows = by_column.columns, *frontier = stage.input->list;
  const void *matrix_values = by_column.values, *input_values = stage.input->values;
  const Vector product = *stage.sources[Stage::kProduct];
  AtIndex<Stage> at(stage);

  i64 count = 0;
  for (i64 n = 0, length = stage.input->listed; n < length; ++n) {
    if (n + 16 < length) {
      prefetch(offsets + frontier[n + 16]);
      prefetch(rows + offsets[frontier[n + 8]]);
      if (Stage::kReadsX) prefetch(static_cast<const typename Stage::X*>(matrix_values) + offsets[frontier[n + 8]]);
    }
    const i32 j = frontier[n];
    const auto y = load_if<Stage::kReadsY, typename Stage::Y>(input_values, j);
    i64 entry = offsets[j], last = offsets[j + 1];
    if (!IsLone) {  // rows are sorted, so ours are together
      entry = first_at_least(rows, entry, last, first);
      last = first_at_least(rows, entry, last, end);
    }
    for (; entry < last; ++entry) {
      const i32 i = at.index = rows[entry];
      if constexpr (Stage::kIsIso) {  // without a branch: whether a row is new cannot be predicted
        const bool is_new = stage.wanted(at) & !test(product.bits, i);
        product.bits[word_of(i)] |= Word(is_new) << place_of(i);
        if (IsLone) product.list[count] = i;
        count += is_new;
      } else if (stage.wanted(at)) {
        const auto term = stage.term(load_if<Stage::kReadsX, typename Stage::X>(matrix_values, entry), y, i, j);
        if (!test(product.bits, i)) {
          product.bits[word_of(i)] |= bit_of(i);
          save(product.values, i, term);
          if (IsLone) product.list[count] = i;
          ++count;
        } else if (!Stage::kStopsAtFirst) {
          save(product.values, i, Add::combine(load<typename Add::T>(product.values, i), term));
        }
      }
    }
  }
  return count;
}

// Threads share out the rows, not the frontier. So they need no atomics, and each sum takes its
// terms in the same order as on one thread.
template <class Stage> LAZYGB_INLINE void push(const Stage& stage, i64 edges, Control& control) {
  Vector& product = *stage.sources[Stage::kProduct];
  clear(product, control);
  const i64 words = words_for(stage.size);
  const bool is_wide = edges > maximum(4 * kParallelWork, 4 * words);
  // Each thread goes through the whole frontier, which pays only if the columns are long enough.
  const i64 parts = is_wide ? minimum(minimum(control.threads, i64(kMaxChunks)), edges / stage.input->nvals / 4) : 1;
  if (parts <= 1) {
    product.nvals = product.listed = scatter<true>(stage, 0, 0);
  } else {
    i64 counts[kMaxChunks];
    const auto start = [&](i64 part) { return i32(words * part / parts * kWordBits); };
    in_parallel(int(parts), parts, [&](int k) { counts[k] = scatter<false>(stage, start(k), start(k + 1)); });
    for (int k = 0; k < parts; ++k) product.nvals += counts[k];
  }
  if (is_wide) product.listed = kNoList;
}

}  // namespace lazygb
