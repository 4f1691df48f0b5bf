// Rows of a few entries, as in a road map or a mesh, cost more in mispredicted loop ends than in
// work. Where a stage reads one matrix, a batch of such rows goes through flat loops instead.

namespace lazygb {

constexpr int kShortRow = 4;  // entries, on average
constexpr int kBatchRows = 256, kBatchEntries = kShortRow * kBatchRows;

// Returns false, having done nothing, unless the rows are short.
template <class Stage, class Multiplier>
LAZYGB_INLINE bool sweep_short_rows(const Stage& stage, const Job& job, AtEntry<Stage, true>& at,
                                    Multiplier& multiplier, typename Stage::Sums& sums, i64 first_row, i64 end_row) {
  constexpr int sole = Stage::kSoleSource;
  const i64 base = at.offset(sole, first_row), entries = at.offset(sole, end_row) - base;
  if (entries > kShortRow * (end_row - first_row) || !multiplier.prefers_single_entries(first_row, end_row))
    return false;

  // Write each row's number at its first entry. An empty row's is overwritten by the next row's. A running
  // maximum then gives each entry's row.
  i32 starting[kBatchEntries + 1];
  __builtin_memset(starting, 0, entries * sizeof(i32));
  for (i64 i = first_row; i < end_row; ++i) starting[at.offset(sole, i) - base] = i32(i);

  i64 reached[Stage::kStores + 1][kBatchEntries + 1];  // each output's place at each entry
  for (i64 i = first_row; i < end_row; ++i) stage.end_row(sums, i32(i));  // each row's sums start empty
  at.i = 0, at.is_here[sole] = true;
  for (i64 n = 0;; ++n) {
    for (int k = 0; k < Stage::kStores; ++k) reached[k][n] = at.out_place[k];
    if (n == entries) break;
    at.i = maximum(at.i, starting[n]), at.place[sole] = base + n, at.j = at.source[sole].columns[base + n];
    if constexpr (Stage::kProduct >= 0) {
      at.place[Stage::kProduct] = 0, at.source[Stage::kProduct].values = multiplier.space.values;
      at.is_here[Stage::kProduct] = stage.wanted(at) && multiplier.compute_entry(at.i, at.j);
      if (Stage::kDrivers == 1u << Stage::kProduct && !at.is_here[Stage::kProduct]) continue;
    }
    if (stage.is_candidate(at)) stage.resume_row(sums, at.i), stage.visit(at, sums), stage.end_row(sums, at.i);
  }

  const bool is_wide = job.is_wide;
  for (int k = 0; k < Stage::kStores; ++k) {
    void* offsets = stage.stores[k]->sides[0]->offsets;
    for (i64 i = first_row + 1; i <= end_row && !Stage::shares_structure(k); ++i)
      set_output_offset(offsets, is_wide, i, reached[k][at.offset(sole, i) - base]);
  }
  return true;
}

}  // namespace lazygb
