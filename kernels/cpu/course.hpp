// The direction that a matvec takes, given the one that it prefers and whether the matrix has a transpose.

namespace lazygb {

// A transpose costs about as much as pushing all entries three times. It is built for the product that would
// bring the loss without it near that.
LAZYGB_INLINE bool is_transpose_premature(const Matrix& matrix, double next_loss) {
  return !matrix.sides[1]->offsets && matrix.sides[0]->forgone + next_loss < 2.5 * matrix.nvals;
}

struct Course {
  const Matrix& matrix;
  Control& control;
  const bool lacks_side, pulls;
  bool asks = false;  // the kernel must return, for Python to build the transpose

  // `sizes` gives the figures of the direction rule.
  template <class Sizes>
  LAZYGB_INLINE Course(const Matrix& matrix, bool is_transposed, bool would_pull, bool is_fixed, Sizes& sizes,
                       Control& control, i64 resume)
      : matrix(matrix), control(control), lacks_side(!has_side(matrix, would_pull == is_transposed)),
        pulls(would_pull != lacks_side) {
    asks = lacks_side && control.may_ask;
    if (asks && control.is_thrifty && !is_fixed)
      asks = !is_transpose_premature(matrix, pulls ? sizes.wanted_edges() / 2 : sizes.frontier_edges());
    if (asks) control.status = kNeedsTranspose, control.missing_matrix = matrix.id, control.resume = resume;
    else set_marks(matrix.patches[pulls == is_transposed]);
  }

  LAZYGB_INLINE void finish(i64 edges, i64 rows, i64 frontier, bool reused_operand) const {
    if (lacks_side) matrix.sides[0]->forgone += pulls ? (edges + rows) / 2 : edges;
    control.edges += edges;
    if (control.log) {
      const i64 now = nanoseconds();
      control.log[control.logged++] = {pulls, frontier, edges, now - control.clock, reused_operand};
      control.clock = now;
    }
  }
};

}  // namespace lazygb
