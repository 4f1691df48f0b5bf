// A stage on matrices, a chunk of rows at a time. It runs in two phases. The first finds an upper bound on
// each chunk's entries, so that Python can allocate the outputs. The second writes each chunk's entries at
// the start of its space, and then closes the gaps between the chunks.

namespace lazygb {

template <class Stage> struct Multiplier;

struct NoMultiplier {
  i64 edges = 0;
  template <class Stage> NoMultiplier(const Stage&, const Job&, i64) {}
  void prepare() {}
  bool prefers_single_entries(i64, i64) const { return true; }
};

// Only a product can take long enough for Ctrl-C to matter.
template <class Stage> LAZYGB_INLINE bool is_not_cancelled(const Job& job) {
  return Stage::kProduct < 0 || !__atomic_load_n(&job.is_cancelled, __ATOMIC_RELAXED);
}

// Each worker takes the next free chunk, and uses its own share of the workspace for all of them.
template <class Stage, class Work>
LAZYGB_INLINE i64 over_rows(const Stage& shared, const Job& job, const Chunks& chunks, const Work& work) {
  int next = 0;
  i64 edges = 0;
  in_parallel(int(job.workers), job.workers, [&](int worker) {
    const Stage stage = shared;
    typename Choose<Stage::kProduct >= 0, Multiplier<Stage>, NoMultiplier>::type multiplier(stage, job, worker);
    multiplier.prepare();
    for (int chunk; (chunk = __atomic_fetch_add(&next, 1, __ATOMIC_RELAXED)) < chunks.count;)
      work(stage, multiplier, chunk);
    __atomic_fetch_add(&edges, multiplier.edges, __ATOMIC_RELAXED);
  });
  return edges;
}

template <class Stage> LAZYGB_CALL void bound_rows(const Stage& shared, const Job& job, const Chunks& chunks) {
  i64 counted = 0;
  over_rows(shared, job, chunks, [&](const Stage& stage, auto& multiplier, int chunk) {
    const i64 first = chunks.begin(chunk), end = Stage::kIsIdle ? first : chunks.end(chunk);
    const i64 positions = (end - first) * job.columns;
    const AtEntry<Stage, false> at(stage);
    i64 room = Stage::kDrivers ? 0 : positions;
    for (int k = 0; k < Stage::kSources; ++k)
      if (Stage::kDrivers >> k & 1) room += at.offset(k, end) - at.offset(k, first);
    if constexpr (Stage::kProduct >= 0) {
      const i64 affordable = job.max_entries - __atomic_load_n(&counted, __ATOMIC_RELAXED);
      if (Stage::kDrivers >> Stage::kProduct & 1)
        for (i64 i = first; i < end && minimum(room, positions) <= affordable && is_not_cancelled<Stage>(job); ++i)
          room += multiplier.bound_row(i32(i));
    }
    job.starts[chunk + 1] = minimum(room, positions);
    __atomic_fetch_add(&counted, job.starts[chunk + 1], __ATOMIC_RELAXED);
  });
  for (int chunk = 0; chunk < kMaxChunks; ++chunk) job.starts[chunk + 1] += job.starts[chunk];
}

template <class Stage> LAZYGB_CALL void close_gaps(const Stage& stage, int k, const Job job, const Chunks& chunks) {
  const Rows out = *stage.stores[k]->sides[0];
  const i64 bytes = Stage::value_bytes(k);
  for (int chunk = 0; chunk < chunks.count; ++chunk) {
    const i64 first = chunks.begin(chunk), end = chunks.end(chunk);
    const i64 from = job.starts[chunk], to = output_offset(out, job, first),
              count = output_offset(out, job, end) - from;
    if (from == to) continue;
    __builtin_memmove(out.columns + to, out.columns + from, count * sizeof(i32));
    __builtin_memmove(static_cast<u8*>(out.values) + to * bytes, static_cast<u8*>(out.values) + from * bytes,
                      count * bytes);
    for (i64 i = first + 1; i <= end; ++i)
      set_output_offset(out.offsets, job.is_wide, i, output_offset(out, job, i) - (from - to));
  }
}

// For a stage that need not know where one row ends and the next begins.
template <class Stage>
LAZYGB_INLINE typename Stage::Sums sweep_flat(const Stage& stage, AtEntry<Stage, true>& at, i64 first_row,
                                              i64 end_row) {
  at.start_row(i32(end_row - 1));
  const i64 end = at.end[0];
  at.start_row(i32(first_row));
  at.is_here[0] = true;
  const auto visit = [&](typename Stage::Sums& sums) {
    at.j = at.source[0].columns[at.place[0]], stage.visit(at, sums), ++at.place[0];
  };
  typename Stage::Sums sums[4];  // four independent sums hide the latency of floating-point addition
  if constexpr (Stage::kHasFloatSum)
    while (at.place[0] + 4 <= end) visit(sums[0]), visit(sums[1]), visit(sums[2]), visit(sums[3]);
  while (at.place[0] < end) visit(sums[0]);
  for (int k = 1; k < 4 && Stage::kHasFloatSum; ++k) sums[0].merge(sums[k]);
  return sums[0];
}

template <class Stage, class Multiplier>
LAZYGB_INLINE void sweep_each_row(const Stage& stage, const Job& job, AtEntry<Stage, true>& at, Multiplier& multiplier,
                                  typename Stage::Sums& sums, i64 first_row, i64 end_row) {
  const i64 columns = job.columns, is_wide = job.is_wide;
  for (i32 i = i32(first_row); i < end_row && is_not_cancelled<Stage>(job); ++i) {
    at.start_row(i);
    if constexpr (Stage::kProduct >= 0)
      at.set_product(multiplier.space.columns, multiplier.space.values, Stage::kIsIdle ? 0 : multiplier.compute_row(i));
    if (!Stage::kIsIdle)
      merge_row<Stage::kDrivers, Stage::kSources>(at, columns, [&] {
        if (stage.is_candidate(at)) stage.visit(at, sums);
      });
    stage.end_row(sums, i);
    for (int k = 0; k < Stage::kStores; ++k)
      if (!Stage::shares_structure(k))
        set_output_offset(stage.stores[k]->sides[0]->offsets, is_wide, i + 1, at.out_place[k]);
  }
}

template <class Stage> LAZYGB_INLINE void sweep_rows(const Stage& shared, const Job& job, Control& control) {
  const Chunks chunks(job.rows, 1);
  if (job.phase == kCount) return bound_rows(shared, job, chunks);

  typename Stage::Sums totals[kMaxChunks];
  control.edges = over_rows(shared, job, chunks, [&](const Stage& stage, auto& multiplier, int chunk) {
    AtEntry<Stage, true> at(stage);
    typename Stage::Sums sums;
    for (int k = 0; k < Stage::kStores; ++k) at.out_place[k] = job.starts[chunk];
    if constexpr (Stage::kIsFlat) sums = sweep_flat(stage, at, chunks.begin(chunk), chunks.end(chunk));
    for (i64 first = chunks.begin(chunk); first < chunks.end(chunk) && !Stage::kIsFlat; first += kBatchRows) {
      const i64 end = minimum(first + kBatchRows, chunks.end(chunk));
      if constexpr (Stage::kSoleSource >= 0)
        if (is_not_cancelled<Stage>(job) && sweep_short_rows(stage, job, at, multiplier, sums, first, end)) continue;
      sweep_each_row(stage, job, at, multiplier, sums, first, end);
    }
    totals[chunk] = sums;
  });

  if (!is_not_cancelled<Stage>(job)) return;
  for (int chunk = 1; chunk < chunks.count; ++chunk) totals[0].merge(totals[chunk]);
  totals[0].write(shared.totals);
  shared.write_iso_values();
  for (int k = 0; k < Stage::kStores; ++k)
    if (!Stage::shares_structure(k)) close_gaps(shared, k, job, chunks);
}

}  // namespace lazygb
