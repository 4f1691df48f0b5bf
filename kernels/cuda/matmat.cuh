// A product of matrices, with its terms shared equally among the warps, however they fall into rows.
//
// First comes a pattern: positions that include all of the product's entries. That is the mask if there is one.
// Otherwise each row's terms go into a hash table, sized by their number, and Python sorts what those hold.
// Then each term finds its position by binary search, and is added there. Gustavson's method walks a row of the
// right matrix for each entry of the left. Dot products walk the shorter of two lines for each entry of the mask.

namespace lazygb {

template <class Stage> struct MatrixMultiplier : EntrySweeper<Stage> {
  using Base = EntrySweeper<Stage>;
  using Base::stage, Base::pass;
  using Add = typename Stage::Add;

  const bool by_dots;
  const Csr left, right, pattern;

  template <class Arguments>
  LAZYGB_INLINE MatrixMultiplier(Arguments& args, const Job& job, const Pass& given)
      : Base(args, job, given), by_dots(Stage::kMaskDrivers && job.by_dots), left(csr_of(*stage.left->sides[0], Stage::kIsLeftWide)),
        right(csr_of(*stage.right->sides[by_dots != Stage::kTransposed], Stage::kIsRightWide)), pattern(Base::pattern()) {}

  LAZYGB_INLINE bool uses_dots() const { return Stage::kMaskDrivers && by_dots; }
  LAZYGB_INLINE i64 owner_count() const { return uses_dots() ? pass.pattern_nvals : stage.left->nvals; }

  // The terms that one entry, of the left matrix or of the mask, gives rise to.
  struct Terms {
    i64 owner, walked, searched;  // that entry, and where the two lines begin
    u32 searched_length;
    i32 row, column;  // of that entry
    bool walks_left;
  };

  // `row` is not after the owner's, and becomes it.
  LAZYGB_INLINE Terms open(i64 owner, i32& row, u32& walked_length) const {
    const Csr &owners = uses_dots() ? pattern : left, &other = uses_dots() ? left : pattern;
    row = owners.row_of(owner, row, this->rows);
    const i32 column = owners.columns[owner];
    const i64 in_right = right.start(column), in_other = other.offsets ? other.start(row) : 0;
    const u32 right_length = u32(right.start(column + 1) - in_right), other_length = other.offsets ? u32(other.start(row + 1) - in_other) : 1;
    const bool walks_left = uses_dots() && other_length < right_length;
    walked_length = walks_left || !other_length ? other_length : right_length;
    if (walks_left) return {owner, in_other, in_right, right_length, row, column, true};
    return {owner, in_right, in_other, other_length, row, column, false};
  }

  LAZYGB_INLINE void count_terms(Team team) const {
    const i64 end = start_of_share(pass.first, pass.end, team.warp() + 1, team.warps());
    i32 row = 0;
    LAZYGB_ROLLED
    for (i64 owner = start_of_share(pass.first, pass.end, team.warp(), team.warps()) + lane(); owner < end; owner += 32) {
      u32 length;
      open(owner, row, length), pass.starts[owner + 1] = length;
    }
  }

  // A table holds row * columns + column, with linear probing, and is at most half full.
  LAZYGB_INLINE void insert(i32 row, i32 column) const {
    const i64 first = pass.table_starts[row];
    u64* const table = pass.tables + (first - pass.first_table);
    const u64 key = u64(row) * this->columns + column;
    const u32 room = u32(pass.table_starts[row + 1] - first);
    LAZYGB_ROLLED
    for (u32 slot = u32(u64(u32(column) * 2654435761u) * room >> 32); table[slot] != key; slot = slot + 1 < room ? slot + 1 : 0)
      if (const u64 seen = atomicCAS(table + slot, ~0ull, key); seen == ~0ull || seen == key) return;
  }

  LAZYGB_INLINE void add_term(const Terms& terms, i64 entry, bool is_term) const {
    const Csr &walked = terms.walks_left ? left : right, &searched = !uses_dots() ? pattern : terms.walks_left ? right : left;
    const bool is_settled = is_term && uses_dots() && Stage::kStopsAtFirst && pass.has_sum[terms.owner];
    bool present = is_term && !is_settled;
    i64 target = terms.owner;
    typename Add::T sum = Add::neutral();
    if (present) {
      const i32 key = walked.columns[entry];
      const i64 found = search(searched.columns, terms.searched, terms.searched_length, key);
      present = found < terms.searched + terms.searched_length && searched.columns[found] == key;
      const i64 in_left = !uses_dots() ? terms.owner : terms.walks_left ? entry : found, in_right = terms.walks_left ? found : entry;
      if (!uses_dots()) target = found;
      if (present)
        sum = stage.term(load_if<Stage::kReadsX, typename Stage::X>(left.values, in_left),
                         load_if<Stage::kReadsY, typename Stage::Y>(right.values, in_right), terms.row,
                         uses_dots() ? key : terms.column, uses_dots() ? terms.column : key);
    }
    if (uses_dots()) present = combine_runs<Add>(target, present, sum);
    if (!present) return;
    pass.has_sum[target] = true;
    if (Stage::kIsIso) return;
    if (Add::kCombine == kAny && !is_compound<typename Add::T>) save(pass.sums, target, sum);
    else combine_atomically<Add>(pass.sums, target, sum);
  }

  LAZYGB_INLINE void work(Team team) const {
    if (pass.phase >= kMarkEntries) return Base::work(team);
    if (pass.phase == kCountTerms) return count_terms(team);
    i32 row = 0;
    const auto open_at = [&](i64 owner, i64 skipped) {
      u32 length;
      Terms terms = open(owner, row, length);
      return terms.walked += skipped, terms;
    };
    for_each_item(team, pass.starts, owner_count(), pass.first, pass.end, open_at, [&](const Terms& terms, i32 k, bool is_term) {
      if (Stage::kMaskDrivers || pass.phase == kAddTerms) add_term(terms, terms.walked + k, is_term);
      else if (is_term) insert(terms.row, right.columns[terms.walked + k]);
    });
  }
};

}  // namespace lazygb
