// A stage on matrices, a chunk of rows at a time. The counting pass bounds each row's entries
// without visiting them. The filling pass packs each chunk at the start of its room, and the chunks
// are then moved together.

namespace lazygb {

template <class Stage> struct Multiplier;

struct NoMultiplier {
  i64 edges = 0;
  template <class Stage> NoMultiplier(const Stage&, const Job&, i64) {}
  void prepare() {}
};

// Only a product can take long enough for Ctrl-C to matter.
template <class Stage> LAZYGB_INLINE bool goes_on(const Job& job) {
  return Stage::kProduct < 0 || !__atomic_load_n(&job.is_cancelled, __ATOMIC_RELAXED);
}

// Workers take chunks as they come, and each keeps its share of the workspace.
template <class Stage, class Work> LAZYGB_INLINE i64 over_rows(const Stage& shared, const Job& job, const Chunks& chunks, const Work& work) {
  int next = 0;
  i64 edges = 0;
  in_parallel(int(job.workers), job.workers, [&](int worker) {
    const Stage stage = shared;
    typename Choose<Stage::kProduct >= 0, Multiplier<Stage>, NoMultiplier>::type multiplier(stage, job, worker);
    multiplier.prepare();
    for (int chunk; (chunk = __atomic_fetch_add(&next, 1, __ATOMIC_RELAXED)) < chunks.count;) work(stage, multiplier, chunk);
    __atomic_fetch_add(&edges, multiplier.edges, __ATOMIC_RELAXED);
  });
  return edges;
}

template <class Stage> LAZYGB_CALL void bound_rows(const Stage& shared, const Job& job, const Chunks& chunks) {
  over_rows(shared, job, chunks, [&](const Stage& stage, auto& multiplier, int chunk) {
    AtEntry<Stage, false> at(stage);
    i64 room = 0;
    for (i64 i = chunks.begin(chunk); i < chunks.end(chunk) && !Stage::kIsIdle && goes_on<Stage>(job); ++i) {
      at.start_row(i32(i));
      i64 bound = Stage::kDrivers ? 0 : job.columns;
      for (int k = 0; k < Stage::kSources; ++k) bound += Stage::kDrivers >> k & 1 ? at.end[k] - at.place[k] : 0;
      if constexpr (Stage::kProduct >= 0)
        if (Stage::kDrivers >> Stage::kProduct & 1) bound += multiplier.bound_row(i32(i));
      room += minimum(bound, job.columns);
    }
    job.starts[chunk + 1] = room;
  });
  for (int chunk = 0; chunk < kMaxChunks; ++chunk) job.starts[chunk + 1] += job.starts[chunk];
}

template <class Stage> LAZYGB_CALL void close_gaps(const Stage& stage, int k, const Job& job, const Chunks& chunks) {
  const Rows& out = *stage.stores[k]->sides[0];
  i64* offsets = static_cast<i64*>(out.offsets);
  const i64 bytes = Stage::value_bytes(k);
  for (int chunk = 0; chunk < chunks.count; ++chunk) {
    const i64 from = job.starts[chunk], to = offsets[chunks.begin(chunk)], count = offsets[chunks.end(chunk)] - from;
    if (from == to) continue;
    __builtin_memmove(out.columns + to, out.columns + from, count * sizeof(i32));
    __builtin_memmove(static_cast<u8*>(out.values) + to * bytes, static_cast<u8*>(out.values) + from * bytes, count * bytes);
    for (i64 i = chunks.begin(chunk); i < chunks.end(chunk); ++i) offsets[i + 1] -= from - to;
  }
}

// For a stage that need not know where one row ends and the next begins.
template <class Stage> LAZYGB_INLINE typename Stage::Sums sweep_flat(const Stage& stage, AtEntry<Stage, true>& at, i64 first_row, i64 end_row) {
  at.start_row(i32(end_row - 1));
  const i64 end = at.end[0];
  at.start_row(i32(first_row));
  at.is_here[0] = true;
  const auto visit = [&](typename Stage::Sums& sums) { at.j = at.source[0].columns[at.place[0]], stage.visit(at, sums), ++at.place[0]; };
  typename Stage::Sums sums[4];  // a floating-point sum must wait for the term before
  if constexpr (Stage::kHasFloatSum)
    while (at.place[0] + 4 <= end) visit(sums[0]), visit(sums[1]), visit(sums[2]), visit(sums[3]);
  while (at.place[0] < end) visit(sums[0]);
  for (int k = 1; k < 4 && Stage::kHasFloatSum; ++k) sums[0].merge(sums[k]);
  return sums[0];
}

template <class Stage> LAZYGB_INLINE void sweep_rows(const Stage& shared, const Job& job, Control& control) {
  const Chunks chunks(job.rows, 1);
  if (job.pass == kCount) return bound_rows(shared, job, chunks);

  typename Stage::Sums totals[kMaxChunks];
  control.edges = over_rows(shared, job, chunks, [&](const Stage& stage, auto& multiplier, int chunk) {
    AtEntry<Stage, true> at(stage);
    typename Stage::Sums sums;
    const i64 columns = job.columns;
    for (int k = 0; k < Stage::kStores; ++k) at.out_place[k] = job.starts[chunk];
    if constexpr (Stage::kIsFlat) sums = sweep_flat(stage, at, chunks.begin(chunk), chunks.end(chunk));
    for (i64 i = chunks.begin(chunk), end = chunks.end(chunk); i < end && !Stage::kIsFlat && goes_on<Stage>(job); ++i) {
      at.start_row(i32(i));
      if constexpr (Stage::kProduct >= 0)
        at.set_product(multiplier.space.columns, multiplier.space.values, Stage::kIsIdle ? 0 : multiplier.compute_row(i32(i)));
      if (!Stage::kIsIdle)
        merge_row<Stage::kDrivers, Stage::kSources>(at, columns, [&] {
          if (stage.is_candidate(at)) stage.visit(at, sums);
        });
      stage.end_row(sums, i32(i));
      for (int k = 0; k < Stage::kStores; ++k)
        if (!Stage::shares_structure(k)) static_cast<i64*>(stage.stores[k]->sides[0]->offsets)[i + 1] = at.out_place[k];
    }
    totals[chunk] = sums;
  });

  if (!goes_on<Stage>(job)) return;
  for (int chunk = 1; chunk < chunks.count; ++chunk) totals[0].merge(totals[chunk]);
  totals[0].write(shared.totals);
  shared.write_iso_values();
  for (int k = 0; k < Stage::kStores; ++k)
    if (!Stage::shares_structure(k)) close_gaps(shared, k, job, chunks);
}

}  // namespace lazygb
