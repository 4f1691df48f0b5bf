// A stage that begins with a matvec: estimate its sizes, then push or pull.

namespace lazygb {

// The sizes that `should_pull` may ask for: see fusion/passes/direction.py. Every block computes them
// from the same sample, so all choose the same direction without communicating.
template <class Stage> struct Sparsity {
  using Offset = typename Stage::Offset;
  static constexpr i64 kSampleWords = 256;

  const Stage& stage;
  double out_edges, admitted_rows = 0, admitted_edges = 0;

  LAZYGB_INLINE explicit Sparsity(const Stage& stage) : stage(stage), out_edges(count_frontier_edges()) {
    if (stage.policy.direction == kByEdges && out_edges + frontier() > rows() / 256) sample_wanted();
    else admitted_rows = rows(), admitted_edges = double(stage.matrix->nvals);
  }

  LAZYGB_INLINE const Offset* offsets(bool transposed) const {
    return static_cast<const Offset*>(stage.matrix->sides[transposed]->offsets);
  }
  LAZYGB_INLINE bool by_density() const { return stage.policy.direction == kByDensity; }
  LAZYGB_INLINE double switchpoint() const { return stage.policy.switchpoint; }
  LAZYGB_INLINE double rows() const { return double(stage.size); }
  LAZYGB_INLINE double columns() const { return double(stage.input->size); }
  LAZYGB_INLINE double frontier() const { return double(stage.input->nvals); }
  LAZYGB_INLINE double frontier_edges() const { return out_edges; }
  LAZYGB_INLINE double wanted_rows() const { return admitted_rows; }
  LAZYGB_INLINE double wanted_edges() const { return admitted_edges; }
  LAZYGB_INLINE bool is_frontier_short() const {
    return stage.input->listed != kNoList && stage.input->listed <= kSmallWork;
  }

  LAZYGB_INLINE double count_frontier_edges() const {
    const Vector& input = *stage.input;
    const Offset* starts = offsets(!Stage::kTransposed);
    if (!starts || input.nvals == input.size) return frontier() * stage.matrix->nvals / maximum(columns(), 1.0);
    i64 edges = 0;
    if (is_frontier_short()) {
      for (i64 n = threadIdx.x; n < input.listed; n += blockDim.x)
        edges += starts[input.list[n] + 1] - starts[input.list[n]];
    } else {
      const i64 words = words_for(input.size), step = words / kSampleWords | 1;
      for (i64 w = step / 2 + threadIdx.x / 32 * step; w < words; w += blockDim.x / 32 * step) {
        const i64 j = w * kWordBits + lane();
        if (input.bits[w] >> lane() & 1) edges += step * (starts[j + 1] - starts[j]);
      }
    }
    return double(count_over_block(edges));
  }

  LAZYGB_INLINE void sample_wanted() {
    const Offset* starts = offsets(Stage::kTransposed);
    const i64 words = words_for(stage.size), step = words / kSampleWords | 1;
    AtLane<Stage> at{{stage}};
    i64 count = 0, edges = 0;
    for (i64 w = step / 2 + threadIdx.x / 32 * step; w < words; w += blockDim.x / 32 * step) {
      at.read_word(w);
      if (at.index >= stage.size || !stage.wanted(at)) continue;
      const i64 degree = starts ? starts[at.index + 1] - starts[at.index] : 1;
      count += degree > 0, edges += degree;
    }
    admitted_rows = double(count_over_block(count) * step);
    admitted_edges =
        double(count_over_block(edges) * step) * (starts ? 1.0 : stage.matrix->nvals / maximum(rows(), 1.0));
  }
};

// Returns false, having done nothing, if Python must first build the matrix's transpose.
template <class Stage> LAZYGB_INLINE bool matvec(const Stage& stage, Control& control, i64 resume) {
  const Sparsity<Stage> sparsity(stage);
  bool pulls = stage.policy.direction <= kPull ? stage.policy.direction == kPull : Stage::should_pull(sparsity);
  if (!sparsity.offsets(pulls == Stage::kTransposed)) {
    if (control.may_ask) {
      once([&] {
        control.status = kNeedsTranspose, control.missing_matrix = stage.matrix->id, control.resume = resume;
      });
      return false;
    }
    pulls = !pulls;
  }

  Vector& product = *stage.sources[Stage::kProduct];
  const i64 graph = 2 * stage.matrix->id + Stage::kTransposed;
  const Vector* visited =
      Stage::kReusableMask >= 0 ? stage.sources[Stage::kReusableMask >= 0 ? Stage::kReusableMask : 0] : nullptr;
  const bool is_proved = visited && may_reuse(*visited, *stage.input, graph);
  const bool is_small =
      sparsity.is_frontier_short() && sparsity.frontier_edges() <= 4 * kSmallWork && is_quick_to_clear(product);
  const i64 edges_before = is_leader() ? context().grid->edges : 0;
  sync_grid();

  if (is_leader()) {
    begin_new_version(product);
    if (is_proved) note_boundary(product, *visited, graph);
    product.is_iso = Stage::kIsIso;
  }
  if (pulls) {
    pull(stage, is_proved ? visited->bits : stage.input->bits);
  } else {
    const Team team(is_small);
    if (team.has_this_block()) push(stage, team);
    sync_grid();
    sweep(stage, control);
  }

  if (control.log) {
    once([&] {
      const i64 now = clock64(), edges = context().grid->edges - edges_before;
      if (is_leader())
        control.log[control.logged] = {pulls, stage.input->nvals, edges, now - control.clock, pulls && is_proved};
      ++control.logged, control.clock = now;
    });
  }
  return true;
}

}  // namespace lazygb
