// Pull: the row-based masked matvec (Yang, Buluç and Owens, Algorithm 2). It checks the mask first, and leaves a row
// as soon as its sum is settled.
//
// A lane sums a short row within the sweep, which uses the sum at once. Long rows are cut into pieces, once for each
// matrix. An earlier phase gives each piece to a warp, so all of the grid shares a hub's row.

namespace lazygb {

template <class Offset> LAZYGB_CALL void split_long_rows(SplitRows& split, const Offset* offsets, i64 rows, Team team) {
  LAZYGB_ROLLED
  for (i64 row = team.thread(); row < rows; row += team.threads()) {
    const u32 length = u32(offsets[row + 1] - offsets[row]), count = (length + kPieceLength - 1) / kPieceLength;
    if (length <= kLongRow) continue;
    i32* const piece = split.pieces + 2 * add_atomically(&split.count, count);
    LAZYGB_ROLLED
    for (u32 k = 0; k < count; ++k) piece[2 * k] = i32(row), piece[2 * k + 1] = k * kPieceLength;
  }
}

// What a pull needs besides its operands.
struct PullPlan {
  bool is_chosen = false;
  const Word* probed;  // the input's bitmap or, with operand reuse, the mask's. Null if the input is full
  const i32* pieces;
  i64 piece_count;
};

template <class Stage> struct Puller {
  using Offset = typename Stage::Offset;
  using Add = typename Stage::Add;
  using T = typename Add::T;
  // Adjacent lanes of a flat matrix are summed by adjacent threads, which then read adjacent memory.
  static constexpr int kThreadsPerPiece = Stage::kBatch == kLanesAdjacent ? 1 : 32;

  const Operands<Stage>& operands;
  const PullPlan& plan;
  u32 edges = 0, found = 0;

  // Add one entry's term, and say whether that settles the sum.
  LAZYGB_INLINE bool add(Offset entry, i32 row, i32 lane, bool& present, T& sum) {
    const i32 j = operands.columns[entry], position = operands.in.position(j, lane);
    ++edges;
    if (plan.probed && !test(plan.probed, position)) return false;
    present = true;
    if (!Stage::kIsIso) sum = Add::combine(sum, operands.term(entry, operands.input_value(position), row, j, lane));
    return Stage::kStopsAtFirst || Stage::is_terminal(sum);
  }

  // With `only_resets`, it empties the long rows' places in the product.
  LAZYGB_INLINE void sum_long_rows(bool only_resets, Team team) {
    const Arrays& product = operands.product();
    const u32 lanes = u32(operands.out.count()), group = only_resets ? 1 : kThreadsPerPiece, member = team.thread() % group;
    LAZYGB_ROLLED
    for (u64 n = team.thread() / group; n < u64(plan.piece_count) * lanes; n += team.threads() / group) {
      const i32 *piece = plan.pieces + 2 * (n / lanes), row = piece[0], lane = i32(n % lanes);
      const AtIndex<Stage> at{{operands.out.position(row, lane)}};
      if (only_resets) {
        if (piece[1]) continue;
        atomicAnd(product.bits + word_of(at.index), ~bit_of(at.index));
        if (!Stage::kIsIso) save(product.values, at.index, Add::neutral());
        continue;
      }
      const auto any = [](bool vote) { return kThreadsPerPiece == 1 ? vote : ballot(vote) != 0; };
      if (any(!operands.stage.wanted(at) || (Stage::kStopsAtFirst && test(product.bits, at.index)))) continue;
      const Offset first = operands.offsets[row] + piece[1];
      const u32 length = u32(minimum(operands.offsets[row + 1] - first, Offset(kPieceLength)));
      T sum = Add::neutral();
      bool present = false;
      LAZYGB_ROLLED
      for (u32 k = member; k - member < length; k += kThreadsPerPiece)
        if (any(k < length && add(first + k, row, lane, present, sum))) break;
      if (kThreadsPerPiece > 1) present = combine_runs<Add>(0, present, sum);
      if (!present) continue;
      const bool is_first = claim(product.bits, at.index);
      if constexpr (!Operands<Stage>::kIsOneTermEnough) combine_atomically<Add>(product.values, at.index, sum);
      else if (is_first && !Stage::kIsIso) save(product.values, at.index, sum);
    }
  }

  // The sweep calls these three for each word. After a push, they only read the product.
  LAZYGB_INLINE Word start(AtWord<Stage>& words, i32 w) const {
    if (plan.is_chosen) return operands.stage.wanted_word(words) & within(operands.stage.size, w);
    return words.in[Stage::kProduct] = operands.product().bits[w], 0;
  }

  LAZYGB_INLINE Word compute(AtLane<Stage>& at, bool may_be_wanted) {
    bool& present = at.is_here[Stage::kProduct];
    bool is_in_memory = !plan.is_chosen;
    T sum = Add::neutral();
    if (may_be_wanted && (!Stage::kMaskReadsValues || operands.stage.wanted(at))) {
      const i32 row = operands.out.index(at.index), lane = operands.out.lane(at.index);
      const Offset first = operands.offsets[row], end = operands.offsets[row + 1];
      if ((is_in_memory = end - first > kLongRow)) present = test(operands.product().bits, at.index);
      LAZYGB_ROLLED
      for (Offset entry = first; entry < end && !is_in_memory; ++entry)
        if (add(entry, row, lane, present, sum)) break;
    }
    if (!Stage::kIsIso && present && is_in_memory) sum = load<T>(operands.product().values, at.index);
    else if (!Stage::kIsIso && present && Stage::kIsStored) save(operands.product().values, at.index, sum);
    set(at.sum, present, sum);
    return ballot(present);
  }

  LAZYGB_INLINE bool writes_product() const { return plan.is_chosen && (Stage::kIsStored || plan.piece_count); }
  LAZYGB_INLINE void finish(const AtWord<Stage>& words, i32 w) {
    if (writes_product()) operands.product().bits[w] = words.in[Stage::kProduct], found += count_bits(words.in[Stage::kProduct]);
  }

  LAZYGB_INLINE void report() const {
    add_from_warp(&operands.product_header().nvals, found);
    add_from_warp(if_profiled(board().grid->edges), edges);
  }
};

}  // namespace lazygb
