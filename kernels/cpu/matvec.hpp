// A stage that begins with a matvec: measure the sparsity, choose a direction, and go.

namespace lazygb {

// The sizes that `should_pull` may ask for: see fusion/passes/direction.py. Each is found on first use,
// from a sample if an exact count would cost too much next to the product itself.
template <class Stage> struct Sparsity {
  using Offset = typename Stage::Offset;
  static constexpr i64 kSampleWords = 128;
  // Adjacent lanes are pulled together. These are the shares of a row's cost for a word of them, and for each one.
  static constexpr double kShareOfWord = Stage::kIsIso ? 0.5 : 1.5, kShareOfLane = Stage::kIsIso ? 0 : 1.0 / 16;
  // A mask that looks for a value reads 64 of them for each word of its bitmap.
  static constexpr double kPassesOverMask = Stage::kBatch == kLanesAdjacent && Stage::kLookupSource >= 0 ? 4 : 1;

  const Stage& stage;
  Control& control;
  const Lanes<Stage::kBatch> in{*stage.input}, out{*stage.sources[Stage::kProduct]};
  i64 exact_edges = -1;
  double sampled_edges = -1, admitted_rows = -1, admitted_edges = 0;
  bool admits_all = true;  // of the sampled rows

  const Offset* offsets(bool transposed) const {
    return static_cast<const Offset*>(stage.matrix->sides[transposed]->offsets);
  }
  bool by_density() const { return stage.policy.direction == kByDensity; }
  double switchpoint() const { return stage.policy.switchpoint; }
  double rows() const { return kPassesOverMask * double(stage.size); }
  double columns() const { return double(stage.input->size); }
  double frontier() const { return double(stage.input->nvals); }

  // This also brings the offsets into the cache, many at a time, for the push that follows.
  LAZYGB_CALL i64 count_frontier_edges() {
    if (exact_edges >= 0) return exact_edges;
    ensure_list(*stage.input, control);
    const Offset* starts = offsets(!Stage::kTransposed);
    const i32* list = stage.input->list;
    i64 edges = 0;
    for (i64 n = 0, length = stage.input->listed; n < length; ++n) edges += degree(starts, in.index(list[n]));
    return exact_edges = edges;
  }

  LAZYGB_CALL double frontier_edges() {
    const Vector& input = *stage.input;
    const Offset* starts = offsets(!Stage::kTransposed);
    // An ELL index is built only if no column is long, and then the mean length is a good estimate.
    const bool has_ell = Stage::kUsesIndexes && stage.matrix->sides[!Stage::kTransposed]->ell[Stage::kReadsX].is_built;
    if (!starts || has_ell || input.nvals == input.size)
      return frontier() * stage.matrix->nvals / maximum<i64>(in.length(), 1);
    if (input.nvals <= list_limit(input.size)) return double(count_frontier_edges());
    if (sampled_edges < 0) {
      const i64 words = words_for(input.size), step = words / (Stage::kBatch == kLanesAdjacent ? kSampleWords : 8 * kSampleWords) | 1;
      i64 edges = 0;
      for (i64 w = step / 2; w < words; w += step)
        in.for_each_index(w, input.bits[w], [&](i32 j, int lanes) { edges += lanes * degree(starts, j); });
      sampled_edges = double(edges * step);
    }
    return sampled_edges;
  }

  LAZYGB_CALL double wanted_rows() {
    if (admitted_rows >= 0) return admitted_rows;
    const Offset* starts = offsets(Stage::kTransposed);
    const i64 words = words_for(stage.size), step = words / kSampleWords | 1;
    AtWord<Stage> at(stage);
    double count = 0, edges = 0;
    for (i64 w = step / 2; w < words; w += step) {
      at.read_word(w);
      const Word all = within(stage.size, w), admitted = lazygb::wanted_rows(stage, at, w, all);
      admits_all &= admitted == all;
      out.for_each_index(w, admitted, [&](i32 i, int lanes) {
        const i64 length = starts ? degree(starts, i) : 1;
        const double share = Stage::kBatch == kLanesAdjacent ? kShareOfWord + kShareOfLane * lanes : 1;
        count += share * (length > 0), edges += share * length;
      });
    }
    admitted_rows = count * step;
    admitted_edges = starts ? edges * step : admitted_rows * stage.matrix->nvals / maximum<i64>(out.length(), 1);
    return admitted_rows;
  }

  double wanted_edges() { return wanted_rows(), admitted_edges; }

  // Where degrees are skewed, a sample usually misses the longest rows, and so falls short.
  i64 edges_to_pull() {
    const i64 sampled = i64(wanted_edges());
    return admits_all ? maximum(sampled, stage.matrix->nvals) : sampled;
  }

  static i64 degree(const Offset* starts, i64 i) { return starts[i + 1] - starts[i]; }
};

// Returns false, having done nothing, if Python must first build the matrix's transpose.
template <class Stage> LAZYGB_INLINE bool matvec(const Stage& stage, Control& control, i64 resume) {
  Sparsity<Stage> sparsity{stage, control};
  const bool is_fixed = stage.policy.direction <= kPull;
  const bool would_pull = is_fixed ? stage.policy.direction == kPull : Stage::should_pull(sparsity);
  const Course course(*stage.matrix, Stage::kTransposed, Stage::kIsIso, would_pull, is_fixed, sparsity, control, resume);
  if (course.asks) return false;

  Vector& product = *stage.sources[Stage::kProduct];
  const i64 graph = 8 * stage.matrix->id + 2 * Stage::kBatch + Stage::kTransposed;
  const Vector* visited = Stage::kReusableMask >= 0 ? stage.sources[maximum(Stage::kReusableMask, 0)] : nullptr;
  const bool is_proved = visited && may_reuse(*visited, *stage.input, graph);
  begin_new_version(product);
  if (is_proved) note_boundary(product, *visited, graph);
  product.is_iso = Stage::kIsIso;

  i64 edges;
  if (course.pulls) {
    edges = Puller<Stage>::kMarksHoles || Puller<Stage>::kUsesSlices ? sparsity.edges_to_pull() : 0;
    edges = pull(stage, is_proved ? visited->bits : stage.input->bits, edges, control);
  } else {
    edges = push(stage, i64(sparsity.frontier_edges()), control);
    control.visits += stage.input->nvals;
    sweep(stage, control);
  }
  course.finish(edges, stage.size, stage.input->nvals, course.pulls && is_proved);
  return true;
}

}  // namespace lazygb
