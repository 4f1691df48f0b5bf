// A purely element-wise stage at one position, for `cupy.ElementwiseKernel`. There are no barriers
// here, so each output's buffer is treated as updated in place, whatever it held before.

namespace lazygb {

template <class Stage> LAZYGB_INLINE void visit_position(const Stage& stage, i64 position) {
  AtIndex<Stage> at{{stage, i32(position)}};
  typename Stage::Sums none;
  const bool is_candidate = stage.candidates(at);
  if (is_candidate) stage.visit(at, none);
  for (int k = 0; k < Stage::kStores; ++k) {
    Vector& v = *stage.stores[k].vector;
    if (is_candidate || !Stage::is_in_place(k))
      if (const int change = at.write_bit(k)) add_atomically(&v.nvals, change);
    if (position == 0) begin_new_version(v), v.listed = kNoList, v.is_iso = stage.stores[k].is_iso;
  }
  if (position == 0) stage.write_iso_values();
}

}  // namespace lazygb
