// A stage on matrices, a chunk of rows at a time. Python calls it once for each phase:
//
//   kBound  cuts the rows into chunks, and bounds each one's entries from the offsets alone
//   kCount  counts a product's entries, and is needed only if there is no memory for that bound
//   kFill   computes the rows, into outputs that Python has allocated

namespace lazygb {

template <class Stage> struct Multiplier;

struct NoMultiplier {
  i64 edges = 0;
  template <class Stage> NoMultiplier(const Stage&, const Job&, i64) {}
  bool prefers_single_entries(i64, i64) const { return true; }
};

// Only a product can take long enough for Ctrl-C to matter.
template <class Stage> LAZYGB_INLINE bool is_not_cancelled(const Job& job) {
  return Stage::kProduct < 0 || !is_cancelled(job);
}

// Whether no row of a product's right matrix has two entries, if that is cheaper to learn than to count terms.
template <class Stage> LAZYGB_INLINE bool has_one_term_an_entry(const Stage& stage, const Job& job) {
  if constexpr (Stage::kProduct >= 0)
    if (!Stage::kMaskDrivers && stage.right->nvals <= job.inner && job.inner <= stage.left->nvals)
      return Operands<Stage>(stage, job).longest_right_row(job.inner) <= 1;
  return false;
}

// The most entries that a product can have in some rows. It also adds their terms to the job's.
template <class Stage>
LAZYGB_INLINE i64 bound_product(const Stage& stage, Job& job, i64 first, i64 end, bool is_one_to_one) {
  if constexpr (Stage::kMaskDrivers != 0) {
    const AtEntry<Stage, false> at(stage);
    return entries_before<Stage::kMaskDrivers>(at, end) - entries_before<Stage::kMaskDrivers>(at, first);
  } else {
    const Operands<Stage> operands(stage, job);
    const i64 entries = operands.left_start(end) - operands.left_start(first);
    const i64 terms = is_one_to_one ? entries : operands.count_terms(first, end);
    __atomic_fetch_add(&job.terms, terms, __ATOMIC_RELAXED);
    return terms;
  }
}

// The product's entries in some rows, or else some number above `affordable`.
template <class Stage>
LAZYGB_RARE i64 count_product(const Stage& stage, const Job& job, int worker, i64 first, i64 end, i64 affordable) {
  Multiplier<Stage> multiplier(stage, job, worker);
  i64 count = 0;
  for (i64 i = first; i < end && count <= affordable && is_not_cancelled<Stage>(job); ++i)
    count += multiplier.count_row(i32(i));
  return count;
}

template <class Stage> LAZYGB_CALL void bound_rows(const Stage& stage, Job& job) {
  const AtEntry<Stage, false> at(stage);
  if (job.phase == kBound)
    cut_rows(job, Stage::kProduct >= 0, [&](i64 row) {
      i64 weight = row + entries_before<Stage::kDrivers | Stage::kMaskSources>(at, row);
      if constexpr (Stage::kProduct >= 0)
        weight += kLeftEntryWeight * offset_of<Stage::kIsLeftWide>(*stage.left->sides[0], row);
      return Stage::kDrivers ? weight : weight + row * job.columns;
    });
  const bool is_one_to_one = has_one_term_an_entry(stage, job);
  i64 workers = 1;  // unless it must read more than the offsets at each cut
  if constexpr (Stage::kProduct >= 0)
    if (job.phase == kCount || !(Stage::kMaskDrivers || is_one_to_one)) workers = job.workers;
  make_room(job, workers, [&](int worker, i64 first, i64 end, i64 affordable) {
    if (Stage::kIsIdle) return i64(0);
    i64 room = entries_before<Stage::kDrivers>(at, end) - entries_before<Stage::kDrivers>(at, first);
    if constexpr (Stage::kProduct >= 0) {
      constexpr bool drives = Stage::kDrivers >> Stage::kProduct & 1;
      if (job.phase == kBound) room += drives * bound_product(stage, job, first, end, is_one_to_one);
      else if constexpr (drives) room += count_product(stage, job, worker, first, end, affordable);
    }
    const i64 positions = (end - first) * job.columns;
    return Stage::kDrivers ? minimum(room, positions) : positions;
  });
}

// Visit the sole source's entries up to `end`, for a stage whose results have their positions or are sums.
template <class Stage>
LAZYGB_INLINE void sweep_flat(const Stage& stage, AtEntry<Stage, true>& at, typename Stage::Sums& total, i64 end) {
  at.is_here[0] = true;
  const auto visit = [&](typename Stage::Sums& sums) {
    at.j = at.source[0].columns[at.place[0]], stage.visit(at, sums), ++at.place[0];
  };
  if constexpr (Stage::kHasFloatSum) {
    if (at.place[0] + 8 <= end) {
      typename Stage::Sums sums[3];  // independent sums hide the latency of floating-point addition
      while (at.place[0] + 4 <= end) visit(total), visit(sums[0]), visit(sums[1]), visit(sums[2]);
      total.merge(sums[0]), sums[1].merge(sums[2]), total.merge(sums[1]);
    }
  }
  while (at.place[0] < end) visit(total);
}

template <class Stage> LAZYGB_INLINE bool has_required_sources(const AtEntry<Stage, true>& at) {
  bool has_all = true;
  for (int k = 0; k < Stage::kSources; ++k) has_all &= !(Stage::kRequired >> k & 1) || at.place[k] < at.end[k];
  return has_all;
}

template <class Stage>
LAZYGB_INLINE void finish_row(const Stage& stage, const Job& job, const AtEntry<Stage, true>& at, typename Stage::Sums& sums, i32 i) {
  stage.end_row(sums, i);
  for (int k = 0; k < Stage::kStores; ++k)
    if (!Stage::shares_structure(k))
      set_output_offset(stage.stores[k]->sides[0]->offsets, job.is_wide, i + 1, at.out_place[k]);
}

// For a stage that reads only a product. While its rows are scaled copies of an operand's, as with a diagonal
// matrix on either side, their terms go straight to the stage. Returns the first row that is not.
template <class Stage>
LAZYGB_INLINE i64 sweep_copied_rows(const Stage& stage, const Job& job, AtEntry<Stage, true>& at,
                                    Multiplier<Stage>& multiplier, typename Stage::Sums& sums, i64 i, i64 end_row) {
  const Operands<Stage> operands = multiplier;
  const bool copies_left = multiplier.is_right_diagonal;
  const i32* columns = copies_left ? operands.left.columns : operands.right.columns;
  InMemory<typename Stage::Add::T> term;
  at.place[0] = 0, at.source[0].values = &term, at.is_here[0] = true;
  for (; i < end_row; ++i) {
    const i64 a = operands.left_start(i), length = operands.left_start(i + 1) - a;
    if (!copies_left && length != 1) break;
    const i32 k = copies_left ? 0 : operands.left.columns[a];
    const i64 first = copies_left ? a : operands.right_start(k), end = copies_left ? a + length : operands.right_start(k + 1);
    at.i = i32(i);
    for (i64 n = first; n < end; ++n) {
      const i32 j = at.j = columns[n];
      term = operands.term(operands.left_value(copies_left ? n : a), copies_left ? j : n, at.i, copies_left ? j : k, j);
      stage.visit(at, sums);
    }
    multiplier.edges += end - first;
    finish_row(stage, job, at, sums, at.i);
  }
  at.source[0].values = nullptr;
  return i;
}

template <class Stage, class Multiplier>
LAZYGB_INLINE void sweep_row(const Stage& stage, const Job& job, AtEntry<Stage, true>& at, Multiplier& multiplier,
                             typename Stage::Sums& sums, i32 i) {
  at.start_row(i);
  if constexpr (Stage::kProduct >= 0)
    at.set_product(multiplier.space.columns, multiplier.space.values, Stage::kIsIdle ? 0 : multiplier.compute_row(i));
  if constexpr (Stage::kIsFlat) {
    sweep_flat(stage, at, sums, at.end[0]);
  } else if (!Stage::kIsIdle && has_required_sources(at)) {
    merge_row<Stage::kDrivers, Stage::kSources>(at, job.columns, [&] {
      if (stage.is_candidate(at)) stage.visit(at, sums);
    });
  }
  finish_row(stage, job, at, sums, i);
}

template <class Stage, class Multiplier>
LAZYGB_INLINE void sweep_chunk(const Stage& stage, const Job& job, AtEntry<Stage, true>& at, Multiplier& multiplier,
                               typename Stage::Sums& sums, i64 i, i64 end) {
  if constexpr (Stage::kIsFlat && !Stage::kNeedsRows) {
    at.start_row(i32(i));
    sweep_flat(stage, at, sums, at.offset(0, end));
  } else {
    QuietRows<Stage> quiet(stage, job, at, i, end);
    while (i < end && is_not_cancelled<Stage>(job)) {
      if (quiet.start_at(i)) i = quiet.sweep(sums, i);
      const i64 batch_end = minimum(i + kBatchRows, end);
      if constexpr (Stage::kSoleSource >= 0)
        if (sweep_short_rows(stage, job, at, multiplier, sums, i, batch_end)) i = batch_end;
      // Any other stage with one source spends too little on an empty row to repay a test at each.
      constexpr bool looks_at_each = Stage::kSources > 1 || Stage::kProduct >= 0;
      for (; i < batch_end && is_not_cancelled<Stage>(job) && !(looks_at_each && quiet.start_at(i)); ++i) {
        if constexpr (Stage::kSources == 1 && Stage::kProduct == 0 && Stage::kDrivers && !Stage::kIsIdle)
          if (!Stage::kIsMasked && (i = sweep_copied_rows(stage, job, at, multiplier, sums, i, batch_end)) == batch_end) break;
        sweep_row(stage, job, at, multiplier, sums, i32(i));
      }
    }
  }
}

template <class Stage> LAZYGB_INLINE void fill_rows(const Stage& shared, const Job& job, Control& control) {
  typename Stage::Sums totals[kMaxChunks];
  i64 written_from[Stage::kStores + 1][kMaxChunks];
  Claims claims;
  const int chunks = int(job.chunks);
  in_parallel(int(job.workers), job.workers, [&](int worker) {
    const Stage stage = shared;
    typename Choose<Stage::kProduct >= 0, Multiplier<Stage>, NoMultiplier>::type multiplier(stage, job, worker);
    AtEntry<Stage, true> at(stage);
    int next = -1;
    for (int chunk = int(worker * chunks / job.workers); (chunk = claims.take(chunk, chunks)) >= 0; next = ++chunk) {
      for (int k = 0; k < Stage::kStores; ++k)
        written_from[k][chunk] = at.out_place[k] = chunk == next ? at.out_place[k] : job.starts[chunk];
      typename Stage::Sums sums;
      sweep_chunk(stage, job, at, multiplier, sums, job.cuts[chunk], job.cuts[chunk + 1]);
      totals[chunk] = sums;
    }
    __atomic_fetch_add(&control.edges, multiplier.edges, __ATOMIC_RELAXED);
  });

  if (!is_not_cancelled<Stage>(job)) return;
  for (int chunk = 1; chunk < chunks; ++chunk) totals[0].merge(totals[chunk]);
  totals[0].write(shared.totals);
  shared.write_iso_values();
  for (int k = 0; k < Stage::kStores; ++k)
    if (!Stage::shares_structure(k))
      close_gaps(*shared.stores[k]->sides[0], Stage::value_bytes(k), job, written_from[k]);
}

template <class Stage> LAZYGB_INLINE void sweep_rows(const Stage& stage, Job& job, Control& control) {
  job.phase == kFill ? fill_rows(stage, job, control) : bound_rows(stage, job);
}

}  // namespace lazygb
