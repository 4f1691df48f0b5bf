// Runs of rows that need no merge, because nothing has entries in them, or only one source has: the bulk.
// Such a run is one flat loop in which the other sources are known to be absent, so that for an update of a
// large matrix by a small one the compiler reduces it to a copy.

namespace lazygb {

constexpr int kLeastQuietRows = 8;  // a shorter run is not worth a search for its end

// Visit the next `count` entries of source `Bulk`, at which no other source has one.
template <int Bulk, class Stage>
LAZYGB_INLINE void visit_alone(const Stage& stage, AtEntry<Stage, true>& at, typename Stage::Sums& sums, i64 count) {
  for (int k = 0; k < Stage::kSources; ++k) at.is_here[k] = k == Bulk;
  for (const i64 end = at.place[Bulk] + count; at.place[Bulk] < end; ++at.place[Bulk]) {
    at.j = at.source[Bulk].columns[at.place[Bulk]];
    if (stage.is_candidate(at)) stage.visit(at, sums);
  }
}

// Give an output's rows the lengths that they have in `from`, or none if that is null.
LAZYGB_RARE inline void copy_wide_offsets(const void* from, bool is_from_wide, i64 first, i64 end, void* to,
                                          bool is_to_wide, i64 start) {
  const auto offset = [&](i64 row) { return !from ? 0 : is_from_wide ? load<i64>(from, row) : load<i32>(from, row); };
  for (i64 i = first + 1; i <= end; ++i) set_output_offset(to, is_to_wide, i, start + offset(i) - offset(first));
}
LAZYGB_CALL inline void copy_offsets(const i32* __restrict from, i64 first, i64 end, i32* to, i32 start) {
  const i32 shift = from ? start - from[first] : start;
  for (i64 i = first + 1; i <= end; ++i) to[i] = from ? shift + from[i] : shift;
}

template <class Stage> struct Operands;

template <class Stage> struct QuietRows {
  static constexpr int kFirstBulk = Stage::kBulkSources ? __builtin_ctzll(Stage::kBulkSources) : -1;
  static constexpr int kLastBulk = Stage::kBulkSources ? 63 - __builtin_clzll(Stage::kBulkSources) : -1;

  const Stage& stage;
  const Job& job;
  AtEntry<Stage, true>& at;
  const i64 end_row;
  int bulk = -1;       // the source that has most of these rows' entries, if the stage can visit it alone
  i64 next_term = -1;  // the next entry of a product's left matrix that may give a term

  LAZYGB_INLINE QuietRows(const Stage& stage, const Job& job, AtEntry<Stage, true>& at, i64 first_row, i64 end_row)
      : stage(stage), job(job), at(at), end_row(end_row) {
    i64 total = 0;
    for (int k = 0; k < Stage::kSources; ++k) total += entries(k, first_row, end_row);
    for (int k = 0; k < Stage::kSources; ++k)
      if (Stage::kBulkSources >> k & 1 && 2 * entries(k, first_row, end_row) > total) bulk = k;
  }

  LAZYGB_INLINE i64 entries(int k, i64 first, i64 end) const { return at.offset(k, end) - at.offset(k, first); }

  LAZYGB_INLINE bool are_quiet(i64 first, i64 end) const {
    i64 found = 0;
    for (int k = 0; k < Stage::kSources; ++k) {
      if (bulk < 0 ? !(Stage::kDrivers >> k & 1) : k == bulk) continue;
      found += entries(k, first, end);
      if constexpr (Stage::kProduct >= 0)
        found += k == Stage::kProduct && offset_of<Stage::kIsLeftWide>(*stage.left->sides[0], end) > next_term;
    }
    return Stage::kDrivers && !found;
  }

  // Rows must be asked about in rising order.
  LAZYGB_INLINE bool start_at(i64 row) {
    if constexpr (Stage::kProduct >= 0) {
      next_term = maximum(next_term, offset_of<Stage::kIsLeftWide>(*stage.left->sides[0], row));
      if (stage.right->nvals < job.inner && !job.by_dots)
        next_term = Operands<Stage>(stage, job).first_with_terms(next_term, end_row);
    }
    return row + kLeastQuietRows <= end_row && are_quiet(row, row + kLeastQuietRows);
  }

  // Sweep the run that starts at a row, and return its end.
  LAZYGB_INLINE i64 sweep(typename Stage::Sums& sums, i64 first) {
    i64 end = first;
    while (start_at(end)) end += kLeastQuietRows;
    for (i64 step = kLeastQuietRows / 2; step; step /= 2) end += step * are_quiet(first, minimum(end + step, end_row));
    end = minimum(end, end_row);

    i64 starts[Stage::kStores + 1];
    for (int k = 0; k < Stage::kStores; ++k) starts[k] = at.out_place[k];
    at.start_row(i32(first));
    const void* offsets = nullptr;
    bool is_wide = false;
    if constexpr (kFirstBulk >= 0) {
      if (bulk == kFirstBulk) {
        visit_alone<kFirstBulk>(stage, at, sums, at.offset(kFirstBulk, end) - at.place[kFirstBulk]);
        offsets = at.source[kFirstBulk].offsets, is_wide = Stage::is_wide(kFirstBulk);
      } else if (kLastBulk != kFirstBulk && bulk == kLastBulk) {
        visit_alone<kLastBulk>(stage, at, sums, at.offset(kLastBulk, end) - at.place[kLastBulk]);
        offsets = at.source[kLastBulk].offsets, is_wide = Stage::is_wide(kLastBulk);
      }
    }
    for (i64 i = first; i < end; ++i) stage.end_row(sums, i32(i));
    for (int k = 0; k < Stage::kStores; ++k) {
      if (Stage::shares_structure(k)) continue;
      const void* from = at.out_place[k] > starts[k] ? offsets : nullptr;  // it kept all the bulk's entries, or none
      void* to = stage.stores[k]->sides[0]->offsets;
      if (is_wide || job.is_wide) copy_wide_offsets(from, is_wide, first, end, to, job.is_wide, starts[k]);
      else copy_offsets(static_cast<const i32*>(from), first, end, static_cast<i32*>(to), i32(starts[k]));
    }
    return end;
  }
};

}  // namespace lazygb
