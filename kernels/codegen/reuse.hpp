// The proof behind operand reuse (Yang, Buluç and Owens, section 5.4).
//
// For next = (A frontier) .* !visited, pull may probe `visited` in place of `frontier` if no position of
// visited outside frontier has a neighbour outside visited. That is proved by induction over the levels of
// a search, from two notes that vectors carry from kernel to kernel:
//
//   union_of      visited = before + frontier       set by a stage whose output has exactly those positions
//   boundary_of   the neighbours of `before` all    set on the result of such a product, where `before` was
//                 lie in before + frontier          the mask; `boundary_in` names the matrix
//
// An empty `before` starts the induction. The notes name sets of positions by version, and every write
// gives a vector a new version. So blocking a vertex, pruning the frontier or changing the matrix ends the
// proof.

namespace lazygb {

constexpr i64 kEmptySet = 0;

LAZYGB_INLINE i64 version_of(const Vector& v) { return v.nvals ? v.version : kEmptySet; }

LAZYGB_INLINE void begin_new_version(Vector& v) {
  ++v.version, v.lookups = 0;
  v.union_of[0] = v.union_of[1] = v.boundary_in = v.boundary_of = kUnknown;
}

// Call this before a stage writes anything, while its sources still have their old versions.
template <int Count> LAZYGB_INLINE void begin_stores(const Store* stores) {
  i64 parts[Count + 1][2];
  for (int k = 0; k < Count; ++k)
    for (int part = 0; part < 2; ++part)
      parts[k][part] = stores[k].union_of[0] ? version_of(*stores[k].union_of[part]) : kUnknown;
  for (int k = 0; k < Count; ++k) {
    Vector& v = *stores[k].vector;
    begin_new_version(v);
    v.union_of[0] = parts[k][0], v.union_of[1] = parts[k][1];
    v.is_iso = stores[k].is_iso;
  }
}

// `graph` names a matrix, and whether it is transposed.
LAZYGB_INLINE bool may_reuse(const Vector& visited, const Vector& frontier, i64 graph) {
  const i64 added = version_of(frontier);
  if (visited.union_of[0] != added && visited.union_of[1] != added) return false;
  const i64 before = visited.union_of[0] == added ? visited.union_of[1] : visited.union_of[0];
  return before == kEmptySet || (frontier.boundary_in == graph && frontier.boundary_of == before);
}

LAZYGB_INLINE void note_boundary(Vector& next, const Vector& visited, i64 graph) {
  next.boundary_in = graph;
  next.boundary_of = version_of(visited);
}

}  // namespace lazygb
