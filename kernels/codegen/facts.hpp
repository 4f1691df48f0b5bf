// The proof behind operand reuse (Yang, Buluç and Owens, section 5.4).
//
// For f' = (A f) .* !v, pull may probe v in place of f if no position of v outside f has a
// neighbour outside v. Two facts travel with vectors from kernel to kernel:
//
//   union      v  = u + f          left by a stage whose output has just those positions
//   boundary   N(u) is in u + f    left on f' by such a product, with v for u
//
// Together they give the condition, and the product then leaves the next boundary; an empty u
// starts the induction. A stamp names a set of positions, and every write changes it. So blocking
// a vertex, pruning the frontier or changing the matrix ends the chain.

namespace lazygb {

constexpr i64 kEmptySet = 0, kUnknown = -1;

LAZYGB_INLINE i64 set_of(const Vector& v) { return v.nvals ? v.stamp : kEmptySet; }

LAZYGB_INLINE void forget_facts(Vector& v) {
  ++v.stamp, v.lookups = 0;
  v.parts[0] = v.parts[1] = v.boundary_under = v.boundary_of = kUnknown;
}

// Call before a stage writes anything, while its sources are still as they were.
template <int Count> LAZYGB_INLINE void note_unions(const Store* stores) {
  i64 parts[Count + 1][2];
  for (int k = 0; k < Count; ++k) {
    parts[k][0] = stores[k].part ? set_of(*stores[k].part) : kUnknown;
    parts[k][1] = stores[k].part ? set_of(*stores[k].other_part) : kUnknown;
  }
  for (int k = 0; k < Count; ++k) {
    Vector& v = *stores[k].vector;
    forget_facts(v);
    v.parts[0] = parts[k][0];
    v.parts[1] = parts[k][1];
    v.is_compact = stores[k].is_iso;
  }
}

// `graph` names a matrix and which way round it is read.
LAZYGB_INLINE bool may_reuse(const Vector& visited, const Vector& frontier, i64 graph) {
  const i64 f = set_of(frontier);
  if (visited.parts[0] != f && visited.parts[1] != f) return false;
  const i64 before = visited.parts[0] == f ? visited.parts[1] : visited.parts[0];
  return before == kEmptySet || (frontier.boundary_under == graph && frontier.boundary_of == before);
}

LAZYGB_INLINE void note_boundary(Vector& next, const Vector& visited, i64 graph) {
  next.boundary_under = graph;
  next.boundary_of = set_of(visited);
}

}  // namespace lazygb
