// Push: the column-based matvec (Yang, Buluç and Owens, Algorithm 3), balanced over edges. One phase numbers the
// frontier's edges, and the next shares them equally among the warps, so a vertex with a million neighbours is no
// burden. Atomics merge the terms in place of the paper's sort.

namespace lazygb {

// The frontier's vertices that have edges, in any order, with the number of each one's first edge.
struct FrontierEdges {
  i64* starts;
  i32* positions;
  int vertex_bits;  // `Grid::numbered` counts vertices in so many low bits and edges above, so one atomic claims both
  i64 vertices, count = -1;
};

template <class Offset, Batch Kind>
LAZYGB_CALL void number_edges(const FrontierEdges& edges, const Arrays& input, const Offset* offsets, const Lanes<Kind>& in, Team team) {
  LAZYGB_ROLLED
  for (i64 n = team.thread(); n - lane() < input.listed; n += team.threads()) {
    const i32 position = n < input.listed ? input.list[n] : 0, j = in.index(position);
    const u64 degree = n < input.listed ? offsets[j + 1] - offsets[j] : 0, own = degree << edges.vertex_bits | (degree > 0);
    const u64 through = scan_warp(own);
    const u64 before = from_lane(lane() < 31 ? 0 : add_atomically(&board().grid->numbered, through), 31) + through - own;
    const u32 place = u32(before) & bits_below(edges.vertex_bits);
    if (degree) edges.starts[place] = before >> edges.vertex_bits, edges.positions[place] = position;
  }
}

// With `only_resets`, it writes the neutral value wherever a term may go.
template <class Stage> LAZYGB_INLINE void push(const Operands<Stage>& operands, const FrontierEdges& edges, bool only_resets, Team team) {
  using Add = typename Stage::Add;
  struct Column {
    typename Stage::Offset entry;
    i32 position;
    typename Stage::Y value;
  };
  const auto open = [&](i64 n, i64 skipped) {
    const i32 position = edges.positions[n];
    return Column{typename Stage::Offset(operands.offsets[operands.in.index(position)] + skipped), position, operands.input_value(position)};
  };
  const Arrays& product = operands.product();
  for_each_item(team, edges.starts, edges.vertices, 0, edges.count, open, [&](Column column, i32 k, bool is_edge) {
    const i32 row = is_edge ? operands.columns[column.entry + k] : 0, lane = operands.in.lane(column.position);
    const AtIndex<Stage> at{{operands.out.position(row, lane)}};
    bool is_new = false;
    if (!operands.kIsOneTermEnough && only_resets) {
      if (is_edge) save(product.values, at.index, Add::neutral());
    } else if (is_edge && operands.stage.wanted(at)) {
      const auto term = [&] { return operands.term(column.entry + k, column.value, row, operands.in.index(column.position), lane); };
      if constexpr (Operands<Stage>::kIsOneTermEnough) {
        if ((is_new = claim(product.bits, at.index)) && !Stage::kIsIso) save(product.values, at.index, term());
      } else if (const auto value = term(); operands.stage.improves(at, value)) {
        is_new = claim(product.bits, at.index), combine_atomically<Add>(product.values, at.index, value);
      }
    }
    append(product.list, &operands.product_header().listed, is_new, at.index);
  });
}

}  // namespace lazygb
