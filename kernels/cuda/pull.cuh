// Pull: the row-based masked matvec (Yang, Buluç and Owens, Algorithm 2). A warp takes a word of
// rows and checks the mask first. Each lane sums its own row if that is short; the long ones are
// then taken in turn by the whole warp. Both stop as soon as the sum is settled.

namespace lazygb {

constexpr i64 kLongRow = 32;

template <class Stage> struct RowSum {
  using Add = typename Stage::Add;
  typename Add::T value = Add::neutral();
  bool present = false;

  // Add one entry's term, and say whether that settles the sum.
  LAZYGB_INLINE bool add(const Stage& stage, const Rows& matrix, const Word* probed, i32 i, i64 entry) {
    const i32 j = matrix.columns[entry];
    if (!test(probed, j)) return false;
    present = true;
    if (!Stage::kIsIso)
      value = Add::combine(value, stage.term(load_if<Stage::kReadsX, typename Stage::X>(matrix.values, entry),
                                             load_if<Stage::kReadsY, typename Stage::Y>(stage.input->values, j), i, j));
    return Stage::kStopsAtFirst || Stage::is_terminal(value);
  }
};

// `probed` is the input's bitmap or, with operand reuse, the mask's.
template <class Stage> LAZYGB_INLINE void pull(const Stage& stage, const Word* probed) {
  const Team team(false);
  const Rows& matrix = *stage.matrix->sides[Stage::kTransposed];
  const auto* offsets = static_cast<const typename Stage::Offset*>(matrix.offsets);
  Vector& product = *stage.sources[Stage::kProduct];
  if (is_leader()) {
    open_for_words(stage);
    if (Stage::kIsStored) product.nvals = 0, product.listed = kNoList;
  }
  team.sync();

  AtLane<Stage> at{{stage}};
  Tally<Stage> tally;
  i64 edges = 0, found = 0;
  for (i64 w = team.rank() / 32; w < words_for(stage.size); w += team.size() / 32) {
    at.read_word(w);
    const i32 i = at.index;
    const bool is_wanted = i < stage.size && stage.wanted(at);
    const i64 first = is_wanted ? offsets[i] : 0, end = is_wanted ? offsets[i + 1] : 0;

    RowSum<Stage> sum;
    if (end - first <= kLongRow)
      for (i64 entry = first; entry < end; ++entry)
        if (++edges, sum.add(stage, matrix, probed, i, entry)) break;

    for (u32 rest = __ballot_sync(kWholeWarp, end - first > kLongRow); rest; rest &= rest - 1) {
      const int owner = lowest_bit(rest);
      const i64 shared_end = from_lane(end, owner);
      RowSum<Stage> part;
      for (i64 entry = from_lane(first, owner) + lane(); entry - lane() < shared_end; entry += 32) {
        edges += entry < shared_end;
        if (__any_sync(kWholeWarp, entry < shared_end && part.add(stage, matrix, probed, i - lane() + owner, entry)))
          break;
      }
      sum_over_warp<typename Stage::Add>(part.present, part.value);
      if (lane() == owner) sum = part;
    }

    at.in[Stage::kProduct] = __ballot_sync(kWholeWarp, sum.present);
    at.sum = to_bits(sum.value);
    if (Stage::kIsStored) {
      found += sum.present;
      if (lane() == 0) product.bits[w] = at.in[Stage::kProduct];
      if (!Stage::kIsIso && sum.present) save(product.values, i, sum.value);
    }
    visit_word(stage, at, w, tally);
  }
  add_from_block(&product.nvals, found);
  add_from_block(&context().grid->edges, edges);
  tally.add_to_grid(stage);
  close_stage(stage);
}

}  // namespace lazygb
