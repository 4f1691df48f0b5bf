// A stage that begins with a matvec: estimate its sizes, push or pull, and sweep.

namespace lazygb {

// The sizes that `should_pull` may ask for: see fusion/passes/direction.py.
struct Sparsity {
  Policy policy;
  i64 row_count, column_count, entries;
  i64 out_edges, admitted_rows, admitted_edges;

  LAZYGB_INLINE bool by_density() const { return policy.direction == kByDensity; }
  LAZYGB_INLINE double switchpoint() const { return policy.switchpoint; }
  LAZYGB_INLINE double rows() const { return double(row_count); }
  LAZYGB_INLINE double columns() const { return double(column_count); }
  LAZYGB_INLINE double frontier() const { return double(entries); }
  LAZYGB_INLINE double frontier_edges() const { return double(out_edges); }
  LAZYGB_INLINE double wanted_rows() const { return double(admitted_rows); }
  LAZYGB_INLINE double wanted_edges() const { return double(admitted_edges); }
};

enum MatvecPhase { kNumberEdges = kSweepPhases, kSample, kResetSums, kPushEdges, kSplitRows, kResetLongRows, kSumLongRows };

template <class Stage> struct Multiplier : Operands<Stage> {
  using Base = Operands<Stage>;
  using Base::stage, Base::in, Base::out;
  using Offset = typename Stage::Offset;
  enum Step { kStart, kMeasured, kSampled, kChosen, kReady, kPushed, kSweeping };

  Step step = kStart;
  Sparsity sizes;
  FrontierEdges edges;
  PullPlan pull;
  const Offset* row_offsets;
  i32 sample_words;
  bool samples_frontier, samples_mask, is_numbering = false, is_reset = false, is_proved;

  using Base::Base;

  LAZYGB_INLINE bool next(Control& control) {
    if (is_numbering) read_numbering();
    if (step == kStart && measure()) return true;
    if (step == kMeasured && post_sampling()) return true;
    if (step == kSampled && !choose_direction(control)) return true;
    if (step < kSweeping && (pull.is_chosen ? post_pull(control) : post_push(control))) return true;
    if (Sweeper<Stage>::next(control)) return true;
    if (control.log) write_log(control);
    return false;
  }

  LAZYGB_INLINE bool has_side(bool pulls) const { return this->side(pulls).rows.offsets; }
  LAZYGB_INLINE double mean_degree(i64 length) const { return float(stage.matrix->nvals) / float(maximum(length, 1ll)); }

  // A small frontier's edges are counted exactly, by numbering them as a push would.
  LAZYGB_INLINE bool measure() {
    const Vector& input = *stage.input;
    const bool may_count = stage.policy.direction == kByEdges && has_side(false) && input.nvals < input.size;
    samples_frontier = may_count && input.nvals > list_limit(input.size);
    if (may_count && !samples_frontier && post_numbering()) return true;
    sizes = {stage.policy, stage.size, input.size, input.nvals, edges.count, stage.size, stage.matrix->nvals * out.count()};
    if (edges.count < 0) sizes.out_edges = i64(input.nvals * mean_degree(in.length()));
    step = kMeasured;
    return false;
  }

  LAZYGB_INLINE bool post_numbering() {
    if (edges.count >= 0) return false;
    if (post_listing(*stage.input)) return true;
    this->read_operands(false);
    Grid& grid = *board().grid;
    edges = {grid.starts, grid.positions, 32 - __clz(i32(this->input.listed))}, grid.numbered = 0, is_numbering = true;
    return post(kNumberEdges, this->input.listed);
  }

  LAZYGB_INLINE void read_numbering() {
    const u64 numbered = board().grid->numbered;
    edges.vertices = u32(numbered) & bits_below(edges.vertex_bits), is_numbering = false;
    edges.starts[edges.vertices] = edges.count = numbered >> edges.vertex_bits;
  }

  // One block reads a sample of words, which is small beside the push that it may save.
  LAZYGB_INLINE bool post_sampling() {
    step = kSampled;
    const bool may_pull = stage.policy.direction == kByEdges && 128 * (sizes.out_edges + sizes.entries) > stage.size;
    samples_mask = Stage::kIsFiltered && may_pull;
    if (!samples_frontier && !samples_mask) return false;
    this->read_operands(false), row_offsets = static_cast<const Offset*>(this->side(true).rows.offsets);
    sample_words = i32(minimum(256ll, sizes.out_edges / 128 + 8));
    return post(kSample, 0);
  }

  template <class Degree> LAZYGB_INLINE void sample(i64 size, i64& lines, i64& entries, const Degree& degree_at) const {
    const u32 words = u32(words_for(size)), stride = words / sample_words | 1;
    i64 count = 0, sum = 0;
    if (threadIdx.x == 0) lines = entries = 0;
    __syncthreads();
    LAZYGB_ROLLED
    for (u32 w = stride / 2 + threadIdx.x / 32 * stride; w < words; w += kBlock / 32 * stride) {
      const i32 position = w * kWordBits + lane();
      const i64 degree = position < size ? degree_at(position) : 0;
      count += degree > 0, sum += degree;
    }
    add_from_warp(&lines, count * stride), add_from_warp(&entries, sum * stride);
  }

  LAZYGB_INLINE void sample() {
    __shared__ i64 unused;
    if (samples_frontier)
      sample(sizes.column_count, unused, sizes.out_edges, [&](i32 p) -> i64 {
        return test(this->input.bits, p) ? this->offsets[in.index(p) + 1] - this->offsets[in.index(p)] : 0;
      });
    if (Stage::kIsFiltered && samples_mask)
      sample(stage.size, sizes.admitted_rows, sizes.admitted_edges, [&](i32 p) -> i64 {
        if (!stage.wanted(AtIndex<Stage>{{p}})) return 0;
        return row_offsets ? row_offsets[out.index(p) + 1] - row_offsets[out.index(p)] : 1;
      });
  }

  // Returns false, having changed no value, if Python must first build the matrix's transpose.
  LAZYGB_INLINE bool choose_direction(Control& control) {
    if (samples_mask && !row_offsets) sizes.admitted_edges = i64(sizes.admitted_rows * mean_degree(out.length()));
    bool pulls = stage.policy.direction <= kPull ? stage.policy.direction == kPull : Stage::should_pull(sizes);
    if (!has_side(pulls)) {
      if (control.may_ask) return control.status = kNeedsTranspose, control.missing_matrix = stage.matrix->id, false;
      pulls = !pulls;
    }
    Vector& product = this->product_header();
    const i64 graph = 8 * stage.matrix->id + 2 * Stage::kBatch + Stage::kTransposed;
    const Vector& visited = *stage.sources[Stage::kReusableMask < 0 ? 0 : Stage::kReusableMask];
    is_proved = Stage::kReusableMask >= 0 && may_reuse(visited, *stage.input, graph);
    begin_new_version(product);
    if (is_proved) note_boundary(product, visited, graph);
    product.is_iso = Stage::kIsIso;
    pull.is_chosen = pulls, pull.probed = sizes.entries == sizes.column_count ? nullptr : (is_proved ? visited : *stage.input).bits;
    step = kChosen;
    return true;
  }

  LAZYGB_INLINE bool post_push(Control& control) {
    Vector& product = this->product_header();
    if (step == kChosen) {
      if (post_numbering() || post_clearing(product)) return true;
      this->read_operands(false);
      if (!Base::kIsOneTermEnough && !is_reset && edges.count) {  // stores in order cost far less than scattered ones
        is_reset = true;
        return 32 * edges.count > stage.size ? post_filling(product, Stage::Add::neutral()) : post(kResetSums, edges.count);
      }
      step = kPushed, control.edges += edges.count, control.visits += sizes.entries;
      if (edges.count) return post(kPushEdges, edges.count);
    }
    product.nvals = product.listed, step = kSweeping;
    return false;
  }

  LAZYGB_INLINE bool post_pull(Control& control) {
    SplitRows& split = this->side(true);
    if (step == kChosen) {
      this->read_operands(true);
      if (!split.is_split) return split.is_split = true, post(kSplitRows, out.length());
      pull.pieces = split.pieces, pull.piece_count = split.count;
      const i64 sums = split.count * out.count();
      if (sums && !is_reset) return is_reset = true, post(kResetLongRows, sums);
      step = kReady;
      if (sums) return post(kSumLongRows, sums * kPieceLength);
    }
    if (Puller<Stage>{*this, pull}.writes_product()) this->product_header().nvals = 0, this->product_header().listed = kNoList;
    this->open(), step = kSweeping, control.visits += words_for(stage.size);
    return post(kByWords, stage.size + sizes.admitted_edges / 8);
  }

  LAZYGB_INLINE void write_log(Control& control) const {
    i64& pulled = board().grid->edges;
    const i64 now = clock64();
    control.log[control.logged++] = {pull.is_chosen, sizes.entries, pull.is_chosen ? pulled : edges.count, now - control.clock,
                                     pull.is_chosen && is_proved};
    control.edges += pulled, pulled = 0, control.clock = now;
  }

  LAZYGB_INLINE void work(int phase, Team team) {
    if (phase == kNumberEdges) return number_edges(edges, this->input, this->offsets, in, team);
    if (phase == kSample) return sample();
    if (phase == kResetSums || phase == kPushEdges) return push(*this, edges, phase == kResetSums, team);
    if (phase == kSplitRows) return split_long_rows(this->side(true), this->offsets, out.length(), team);
    Puller<Stage> puller{*this, pull};
    if (phase < kSweepPhases) Sweeper<Stage>::work(phase, team, puller);
    else puller.sum_long_rows(phase == kResetLongRows, team);
    puller.report();
  }
};

}  // namespace lazygb
