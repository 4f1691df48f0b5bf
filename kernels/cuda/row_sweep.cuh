// A stage on matrices. One launch counts each row's entries exactly, and a second fills them in.
//
// Without a product, a thread takes each row. With one, a warp does: its lanes share the product's
// terms, and its first lane then merges the row.

namespace lazygb {

template <class Stage> struct Multiplier {
  using Add = typename Stage::Add;
  using T = typename Add::T;

  const Stage& stage;
  const Job& job;
  const Rows &left, &right;
  Workspace<T> space;
  i64 edges = 0;

  LAZYGB_INLINE Multiplier(const Stage& stage, const Job& job, i64 worker)
      : stage(stage), job(job), left(*stage.left->sides[0]),
        right(*stage.right->sides[bool(job.by_dots) != Stage::kTransposed]), space(job, worker) {}

  LAZYGB_INLINE i64 left_start(i64 row) const { return offset_of<Stage::kIsLeftWide>(left, row); }
  LAZYGB_INLINE i64 right_start(i64 row) const { return offset_of<Stage::kIsRightWide>(right, row); }
  LAZYGB_INLINE T term(i64 in_left, i64 in_right, i32 i, i32 k, i32 j) const {
    return stage.term(load_if<Stage::kReadsX, typename Stage::X>(left.values, in_left),
                      load_if<Stage::kReadsY, typename Stage::Y>(right.values, in_right), i, k, j);
  }

  // Append this lane's entry, if it has one, after those of the lanes below it.
  LAZYGB_INLINE void append(bool present, i32 j, T value, i64& count) {
    const u32 presences = __ballot_sync(kWholeWarp, present);
    const i64 place = count + count_bits(presences & ((1u << lane()) - 1));
    if (present) space.columns[place] = j, space.values[place] = value;
    count += count_bits(presences);
  }

  // Each lane takes one wanted entry, and searches the left row for the entries of that column.
  LAZYGB_INLINE i64 by_dots(i32 i, i64 wanted) {
    const i64 first = left_start(i), last = left_start(i + 1);
    i64 count = 0;
    for (i64 n = lane(); n - lane() < wanted; n += 32) {
      const i32 j = n < wanted ? space.columns[n] : 0;
      T sum = Add::neutral();
      bool present = false;
      for (i64 b = right_start(j), end = n < wanted ? right_start(j + 1) : b, a = first; b < end; ++b) {
        const i32 k = right.columns[b];
        ++edges;
        if ((a = first_at_least(left.columns, a, last, k)) == last) break;
        if (left.columns[a] != k) continue;
        present = true, sum = Add::combine(sum, term(a, b, i, k, j));
        if (Stage::kStopsAtFirst || Stage::is_terminal(sum)) break;
      }
      append(present, j, sum, count);
    }
    return count;
  }

  // Gustavson's method. The lanes share one row of the right matrix at a time, so no two write one column.
  LAZYGB_INLINE void accumulate(i32 i) {
    for (i64 a = left_start(i); a < left_start(i + 1); ++a) {
      const i32 k = left.columns[a];
      for (i64 b = right_start(k) + lane(); b < right_start(k + 1); b += 32) {
        const i32 j = right.columns[b];
        ++edges;
        if (Stage::kMaskDrivers && !space.marks[j]) continue;
        const bool is_new = !(atomicOr(space.bits + word_of(j), bit_of(j)) & bit_of(j));
        space.sums[j] = Add::combine(is_new ? Add::neutral() : space.sums[j], term(a, b, i, k, j));
      }
      __syncwarp();
    }
  }

  LAZYGB_INLINE i64 through_mask(i32 i, i64 wanted) {
    for (i64 n = lane(); n < wanted; n += 32) space.marks[space.columns[n]] = true;
    __syncwarp();
    accumulate(i);
    i64 count = 0;
    for (i64 n = lane(); n - lane() < wanted; n += 32) {
      const i32 j = n < wanted ? space.columns[n] : 0;
      const bool present = n < wanted && atomicAnd(space.bits + word_of(j), ~bit_of(j)) & bit_of(j);
      if (n < wanted) space.marks[j] = false;
      append(present, j, present ? space.sums[j] : T(), count);
    }
    return count;
  }

  LAZYGB_INLINE i64 unmasked(i32 i) {
    accumulate(i);
    i64 count = 0;
    for (i64 w = lane(); w - lane() < words_for(job.columns); w += 32) {
      const Word word = w < words_for(job.columns) ? space.bits[w] : 0;
      if (word) space.bits[w] = 0;
      for (u32 rest = __ballot_sync(kWholeWarp, word != 0); rest; rest &= rest - 1) {
        const i32 j = i32((w - lane() + lowest_bit(rest)) * kWordBits + lane());
        const bool present = from_lane(word, lowest_bit(rest)) >> lane() & 1;
        append(present, j, present ? space.sums[j] : T(), count);
      }
    }
    return count;
  }

  // Returns the row's number of entries, which only the first lane is sure to have.
  LAZYGB_INLINE i64 compute_row(i32 i) {
    __syncwarp();  // the first lane may still be merging the row before
    if (left_start(i) == left_start(i + 1)) return 0;
    i64 count;
    if constexpr (Stage::kMaskDrivers != 0) {
      const i64 wanted = from_lane(lane() == 0 ? list_wanted(stage, job, i, space.columns) : 0, 0);
      __syncwarp();
      count = !wanted ? 0 : job.by_dots ? by_dots(i, wanted) : through_mask(i, wanted);
    } else {
      count = unmasked(i);
    }
    __syncwarp();
    const bool is_unfiltered = Stage::kIsMasked && !Stage::kMaskDrivers && lane() == 0;
    return is_unfiltered ? keep_wanted(stage, i, space.columns, space.values, count) : count;
  }
};

template <bool Writes, class Stage>
LAZYGB_INLINE void pass_over_rows(const Stage& stage, const Job& job, Control& control) {
  constexpr int threads_per_row = Stage::kProduct >= 0 ? 32 : 1;
  const Team team(false);
  const i64 worker = team.rank() / threads_per_row, workers = minimum(job.workers, team.size() / threads_per_row);
  AtEntry<Stage, Writes> at(stage);
  typename Stage::Sums sums;
  i64 edges = 0;
  for (i64 i = worker; i < job.rows && worker < workers; i += workers) {
    at.start_row(i32(i));
    if constexpr (Stage::kProduct >= 0) {
      Multiplier<Stage> multiplier(stage, job, worker);
      at.set_product(multiplier.space.columns, multiplier.space.values,
                     Stage::kIsIdle ? 0 : multiplier.compute_row(i32(i)));
      edges += multiplier.edges;
    }
    if (threadIdx.x % threads_per_row) continue;
    for (int k = 0; k < Stage::kStores; ++k) {
      const Rows& out = *stage.stores[k]->sides[0];
      at.out_place[k] = !Writes                      ? 0
                        : Stage::shares_structure(k) ? at.place[Stage::kFirstDriver]
                                                     : offset_of<true>(out, i);
    }
    if (!Stage::kIsIdle)
      merge_row<Stage::kDrivers, Stage::kSources>(at, job.columns, [&] {
        if (stage.is_candidate(at)) stage.visit(at, sums);
      });
    if (Writes) stage.end_row(sums, i32(i));
    for (int k = 0; k < Stage::kStores; ++k)
      if (!Writes && !Stage::shares_structure(k))
        static_cast<i64*>(stage.stores[k]->sides[0]->offsets)[i + 1] = at.out_place[k];
  }
  if (!Writes) return;
  sums.for_each([&](auto& total, int k) {
    if (stage.totals[k]) add_to_cell(total, &stage.totals[k]->bits);
  });
  add_from_block(&control.edges, edges);
  if (is_leader()) stage.write_iso_values();
}

// The arguments are in global memory, and Python has set each scalar sum to its neutral value.
template <class Stage> LAZYGB_INLINE void sweep_rows(const Stage& stage, const Job& job, Control& control) {
  if (job.phase == kCount) pass_over_rows<false>(stage, job, control);
  else pass_over_rows<true>(stage, job, control);
}

}  // namespace lazygb
