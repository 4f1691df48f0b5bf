// Push: the column-based matvec (Yang, Buluç and Owens, Algorithm 3). It reads only the columns
// that the input has, and scatters their terms into the product's bitmap and values.
//
// Neither a column's length nor the mask's answer can be predicted, so entries go in batches through
// three flat loops that branch on neither: gather, filter and merge. Nothing is sorted.

namespace lazygb {

// Push a piece of the frontier into `bins`, or without them all of it into the product, whose index list it builds
// too if `is_listed`.
template <class Stage> LAZYGB_CALL Scattered push_piece(const Stage stage, Piece piece, Bins* bins, bool is_listed) {
  using Add = typename Stage::Add;
  using Batch = Gatherer<Stage>;
  constexpr bool is_first_term_enough = Stage::kIsIso || Stage::kStopsAtFirst;
  const bool is_in_list_order = Stage::kIsInListOrder && is_listed;  // saves a cache miss for each value
  const void* input_values = stage.input->values;
  const Vector product = *stage.sources[Stage::kProduct];
  Batch batch(*stage.matrix, *stage.input, product, piece);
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

    const auto place = [&](i64 n) { return Stage::kIsFiltered ? kept[n] : int(n); };
    if (bins) {
      if constexpr (is_first_term_enough) {  // drop the rows that an earlier round has settled
        const i64 before = survivors;
        survivors = 0;
        for (i64 n = 0; n < before; ++n) kept[survivors] = place(n), survivors += !test(product.bits, batch.rows[kept[survivors]]);
      }
      for (i64 n = 0; n < survivors; ++n) {
        const int k = is_first_term_enough ? kept[n] : place(n);
        const u32 filed = bins->add(batch.rows[k]);
        if (!Stage::kIsIso) save(bins->terms, filed, term(k));
      }
      continue;
    }

    i32* list = is_listed ? product.list + count : unlisted;
    i64 added = 0;
    for (i64 n = 0; n < survivors; ++n) {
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

template <class Stage> LAZYGB_CALL i64 merge_block(const Vector product, const Bins& bins, u32 first, int count) {
  using Add = typename Stage::Add;
  using T = typename Add::T;
  i64 added = 0;
  for (u32 n = first; n < first + count && !Stage::kIsIso; ++n) prefetch(static_cast<T*>(product.values) + bins.rows[n]);
  for (u32 n = first; n < first + count; ++n) {
    const i32 i = bins.rows[n];
    const bool is_new = !test(product.bits, i);
    product.bits[word_of(i)] |= bit_of(i), added += is_new;
    if constexpr (Stage::kStopsAtFirst && !Stage::kIsIso) save_if(is_new, product.values, i, load<T>(bins.terms, n));
    else if constexpr (!Stage::kIsIso)
      save(product.values, i, Add::combine(pick(is_new, Add::neutral(), load<T>(product.values, i)), load<T>(bins.terms, n)));
  }
  return added;
}

// `edges` is an estimate; it returns the true number.
template <class Stage> LAZYGB_INLINE i64 push(const Stage& stage, i64 edges, Control& control) {
  Rows& by_column = *stage.matrix->sides[!Stage::kTransposed];
  if (Ell& ell = by_column.ell[Stage::kReadsX]; Gatherer<Stage>::kUsesEll && ell.records && ++ell.uses == kPushesBeforeEll)
    build_ell<typename Stage::Offset, InMemory<typename Stage::X>, Stage::kReadsX>(
        by_column, Lanes<Stage::kBatch>(*stage.input).length());
  ensure_list(*stage.input, control);
  Vector& product = *stage.sources[Stage::kProduct];
  clear(product, control);
  const bool is_large = is_large_push(edges, product);
  const auto degree = [&, in = Lanes<Stage::kBatch>(*stage.input)](i64 n) -> i64 {
    const i32 j = in.index(stage.input->list[n]);
    const Patch* const patch = stage.matrix->patches[!Stage::kTransposed];
    const auto* bounds = is_patched(patch, j) ? static_cast<const typename Stage::Offset*>(patch->log.offsets) + bounds_in(*patch, j)
                                              : static_cast<const typename Stage::Offset*>(by_column.offsets) + j;
    return bounds[1] - bounds[0];
  };
  const auto file = [&](Piece piece, Bins& bins) { push_piece(stage, piece, &bins, false); };
  const auto merge = [&](const Bins& bins, u32 first, int count) { return merge_block<Stage>(product, bins, first, count); };
  Scattered total;
  const bool fits_bins = sizeof(typename Stage::Add::T) <= sizeof(Bins::terms[0]);
  if (!is_large || !fits_bins || control.threads < 2 || !push_in_pieces(stage.input->listed, control.threads, degree, file, merge, total))
    total = push_piece(stage, {}, nullptr, !is_large);
  product.nvals = total.entries, product.listed = is_large ? kNoList : total.entries;
  return total.edges;
}

}  // namespace lazygb
