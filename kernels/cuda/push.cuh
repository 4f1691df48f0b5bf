// Push: the column-based matvec (Yang, Buluç and Owens, Algorithm 3), balanced over edges. The
// frontier's degrees are scanned, and each thread finds its edges by binary search, so a vertex
// with a million neighbours is shared out. Atomics merge the terms in place of the paper's sort.

namespace lazygb {

// The sum of `count` over the block's threads up to and including this one.
LAZYGB_CALL i64 scan_block(i64 count, i64& total) {
  __shared__ i64 of_warp[32];
  for (int distance = 1; distance < 32; distance *= 2) {
    const i64 below = __shfl_up_sync(kWholeWarp, count, distance);
    if (lane() >= distance) count += below;
  }
  if (lane() == 31) of_warp[threadIdx.x / 32] = count;
  __syncthreads();
  total = 0;
  for (u32 warp = 0; warp < blockDim.x / 32; ++warp) {
    if (warp < threadIdx.x / 32) count += of_warp[warp];
    total += of_warp[warp];
  }
  __syncthreads();
  return count;
}

// The frontier's edges, numbered from 0. Each block scans one segment of the frontier.
template <class Offset> struct FrontierEdges {
  const Offset* offsets;
  const i32* frontier;
  i64 length, segment, count;
  i64* block_ends;

  LAZYGB_INLINE FrontierEdges(const Rows& by_column, const Vector& input, const Team& team)
      : offsets(static_cast<const Offset*>(by_column.offsets)), frontier(input.list), length(input.listed),
        segment((length + team.blocks - 1) / team.blocks) {
    __shared__ i64 ends[kMaxBlocks];
    i64 so_far = 0, added;
    const i64 first = blockIdx.x * segment, end = minimum(length, first + segment);
    for (i64 n = first + threadIdx.x; n - threadIdx.x < end; n += blockDim.x, so_far += added) {
      const i64 through = scan_block(n < end ? offsets[frontier[n] + 1] - offsets[frontier[n]] : 0, added);
      if (n < end) context().prefix[n] = so_far + through;
    }
    if (threadIdx.x == 0) context().grid->block_edges[blockIdx.x] = so_far;
    team.sync();
    count = 0;
    for (u32 block = threadIdx.x; block - threadIdx.x < team.blocks; block += blockDim.x, count += added) {
      const i64 through = scan_block(block < team.blocks ? context().grid->block_edges[block] : 0, added);
      if (block < team.blocks) ends[block] = count + through;
    }
    __syncthreads();
    block_ends = ends;
  }

  // Call `use(column, entry)` for this thread's share.
  template <class Use> LAZYGB_INLINE void for_each(const Team& team, const Use& use) const {
    for (i64 edge = team.rank(); edge < count; edge += team.size()) {
      const i64 block = first_at_least(block_ends, 0, team.blocks, edge + 1);
      const i64 within_block = edge - (block ? block_ends[block - 1] : 0), *prefix = context().prefix;
      const i64 n = first_at_least(prefix, block * segment, minimum(length, (block + 1) * segment), within_block + 1);
      use(frontier[n], offsets[frontier[n] + 1] - (prefix[n] - within_block));
    }
  }
};

template <class Stage> LAZYGB_INLINE void push(const Stage& stage, const Team& team) {
  using Add = typename Stage::Add;
  Vector& product = *stage.sources[Stage::kProduct];
  const Rows& by_column = *stage.matrix->sides[!Stage::kTransposed];
  ensure_list(*stage.input, team);
  clear(product, team);
  const FrontierEdges<typename Stage::Offset> edges(by_column, *stage.input, team);
  const auto term = [&](i32 i, i32 j, i64 entry) {
    return stage.term(load_if<Stage::kReadsX, typename Stage::X>(by_column.values, entry),
                      load_if<Stage::kReadsY, typename Stage::Y>(stage.input->values, j), i, j);
  };

  // The thread that sets a row's bit lists the row and starts its sum. Unless one term is enough, a second
  // loop then adds all terms.
  constexpr bool is_one_enough = Stage::kIsIso || Add::kCombine == kAny;
  AtIndex<Stage> at{{stage}};
  edges.for_each(team, [&](i32 j, i64 entry) {
    const i32 i = at.index = by_column.columns[entry];
    if (!stage.wanted(at) || test(product.bits, i) || atomicOr(product.bits + word_of(i), bit_of(i)) & bit_of(i))
      return;
    product.list[add_atomically(&product.listed, 1)] = i;
    if (!Stage::kIsIso) save(product.values, i, is_one_enough ? term(i, j, entry) : Add::neutral());
  });
  team.sync();
  if constexpr (!is_one_enough) {
    edges.for_each(team, [&](i32 j, i64 entry) {
      const i32 i = by_column.columns[entry];
      if (test(product.bits, i)) combine_atomically<Add>(product.values, i, term(i, j, entry));
    });
  }
  if (is_leader()) {
    product.nvals = product.listed;
    context().grid->edges += edges.count;
    context().grid->visits += edges.length;
  }
}

}  // namespace lazygb
