// Push: the column-based matvec (Yang, Buluç and Owens, Algorithm 3). It reads only the columns
// that the input has, and scatters their terms into the product's bitmap and values.
//
// Neither a column's length nor the mask's answer can be predicted, so entries go in batches through
// three flat loops that branch on neither: gather, filter and merge. Nothing is sorted.

namespace lazygb {

struct Scattered {
  i64 edges, entries;
};

// Push into a range of rows, and build the product's index list too if `is_listed`.
template <class Stage> LAZYGB_CALL Scattered push_rows(const Stage stage, i32 first_row, i32 end_row, bool is_listed) {
  using Add = typename Stage::Add;
  using Batch = Gatherer<Stage>;
  constexpr bool is_first_term_enough = Stage::kIsIso || Stage::kStopsAtFirst;
  const bool is_in_list_order = Stage::kIsInListOrder && is_listed;  // saves a cache miss for each value
  const void* input_values = stage.input->values;
  const Vector product = *stage.sources[Stage::kProduct];
  Batch batch(*stage.matrix, *stage.input, product, first_row, end_row);
  const Lanes<Stage::kBatch> in(*stage.input), out(product);
  const auto term = [&](int k) {
    const i32 j = Stage::kIsIso ? 0 : batch.columns[k];
    return stage.term(load_if<Stage::kReadsX, typename Stage::X>(batch.values, k),
                      load_if<Stage::kReadsY, typename Stage::Y>(input_values, j), out.index(batch.rows[k]),
                      in.index(j), in.lane(j));
  };

  AtIndex<Stage> at(stage);
  i32 kept[Batch::kLength + Batch::kStride], unlisted[Batch::kLength + Batch::kStride];
  i64 count = 0;
  while (const int length = batch.fill()) {
    i64 survivors = Stage::kIsFiltered ? 0 : length;
    for (int k = 0; k < length && Stage::kIsFiltered; ++k) {
      at.index = batch.rows[k];
      kept[survivors] = k;
      survivors += stage.wanted(at) & stage.improves(at, term(k));
    }

    i32* list = is_listed ? product.list + count : unlisted;
    i64 added = 0;
    for (i64 n = 0; n < survivors; ++n) {
      const auto place = [&](i64 n) { return Stage::kIsFiltered ? kept[n] : int(n); };
      if (!Stage::kIsIso && !is_in_list_order && n + kLookAhead < survivors)
        prefetch(static_cast<typename Add::T*>(product.values) + batch.rows[place(n + kLookAhead)]);
      const int k = place(n);
      const i32 i = list[added] = batch.rows[k];
      const bool is_new = !test(product.bits, i);
      product.bits[word_of(i)] |= bit_of(i);
      if constexpr (!is_first_term_enough)
        save(product.values, i,
             Add::combine(pick(is_new, Add::neutral(), load<typename Add::T>(product.values, i)), term(k)));
      else if constexpr (!Stage::kIsIso)
        kept[added] = k;
      added += is_new;
    }
    if constexpr (is_first_term_enough && !Stage::kIsIso)  // compute only each row's first term
      for (i64 n = 0; n < added; ++n) save(product.values, is_in_list_order ? count + n : list[n], term(kept[n]));
    count += added;
  }
  return {batch.gathered, count};
}

// Threads divide the rows, not the frontier. So they need no atomics, and each sum takes its
// terms in the same order as on one thread. `edges` is an estimate; it returns the true number.
template <class Stage> LAZYGB_INLINE i64 push(const Stage& stage, i64 edges, Control& control) {
  Rows& by_column = *stage.matrix->sides[!Stage::kTransposed];
  if (Ell& ell = by_column.ell[Stage::kReadsX]; Gatherer<Stage>::kUsesEll && ell.records && ++ell.pushes == kPushesBeforeEll)
    build_ell<typename Stage::Offset, InMemory<typename Stage::X>, Stage::kReadsX>(
        by_column, Lanes<Stage::kBatch>(*stage.input).length());
  ensure_list(*stage.input, control);
  Vector& product = *stage.sources[Stage::kProduct];
  clear(product, control);
  const i64 words = words_for(stage.size);
  const bool is_large = edges > maximum(2 * kParallelWork, 2 * words);
  // Each thread goes through the whole frontier, which pays only if the columns are long enough.
  const i64 most = is_large ? minimum(minimum(words, i64(kMaxChunks)), edges / stage.input->nvals / 2) : 1;
  const i64 parts = maximum<i64>(1, minimum(control.threads, most));
  const auto start = [&](i64 part) { return parts > 1 ? i32(words * part / parts * kWordBits) : 0; };
  Scattered each[kMaxChunks], total{0, 0};
  in_parallel(int(parts), parts, [&](int k) { each[k] = push_rows(stage, start(k), start(k + 1), !is_large); });
  for (int k = 0; k < parts; ++k) total.edges += each[k].edges, total.entries += each[k].entries;
  product.nvals = total.entries, product.listed = is_large ? kNoList : total.entries;
  return total.edges;
}

}  // namespace lazygb
