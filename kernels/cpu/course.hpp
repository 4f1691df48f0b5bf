// The direction that a matvec takes, given the one that it prefers and whether the matrix has a transpose.

namespace lazygb {

// Building a transpose costs about as much as pushing all entries three times, and finding that the matrix is
// its own about once, or twice if the push has no values to sum. Each is asked for by the product that would bring
// the loss without it near that.
LAZYGB_INLINE Status thrifty_request(const Matrix& matrix, double next_loss, bool is_iso) {
  const double loss = matrix.sides[0]->forgone + next_loss;
  if (matrix.sides[1]->offsets || loss >= 2.5 * matrix.nvals) return kNeedsTranspose;
  const bool may_check = !matrix.sides[0]->is_symmetry_checked && !matrix.patches[0];
  return may_check && loss >= (is_iso ? 1.5 : 0.95) * matrix.nvals ? kMayBeSymmetric : kDone;
}

struct Course {
  const Matrix& matrix;
  Control& control;
  const bool lacks_side, pulls;
  bool asks = false;  // the kernel must return, for Python to look for the transpose

  // `sizes` gives the figures of the direction rule.
  template <class Sizes>
  LAZYGB_INLINE Course(const Matrix& matrix, bool is_transposed, bool is_iso, bool would_pull, bool is_fixed,
                       Sizes& sizes, Control& control, i64 resume)
      : matrix(matrix), control(control), lacks_side(!has_side(matrix, would_pull == is_transposed)),
        pulls(would_pull != lacks_side) {
    Status request = lacks_side && control.may_ask ? kNeedsTranspose : kDone;
    if (request && control.is_thrifty && !is_fixed)
      request = thrifty_request(matrix, pulls ? sizes.wanted_edges() / 2 : sizes.frontier_edges(), is_iso);
    matrix.sides[0]->is_symmetry_checked |= request == kMayBeSymmetric;
    if ((asks = request)) control.status = request, control.missing_matrix = matrix.id, control.resume = resume;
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
