// The indices of a gather or a scatter. `at(k, size)` gives the k-th, or -1 if a vector of that size has no
// such position.

namespace lazygb {

struct Stride {
  i64 start, step;
  static constexpr int number = 0;  // a position outside the vector is no error

  LAZYGB_INLINE bool has_gaps() const { return false; }
  LAZYGB_INLINE Word word(i64) const { return kAllBits; }
  LAZYGB_INLINE i64 given(i64 k) const { return start + k * step; }
  LAZYGB_INLINE i64 at(i64 k, i64 size) const { return u64(given(k)) < u64(size) ? given(k) : -1; }
};

constexpr bool kSkipsGaps = true, kRefusesGaps = false;

// The values of a vector. A negative one counts from the end.
template <class I> struct IndexList {
  Vector& vector;
  const void* values;
  i64 mask;  // 0 for an iso vector, which stores one value
  bool is_refused;
  int number;  // from 1, to tell Python which list was at fault

  LAZYGB_INLINE IndexList(Vector& v, bool skips_gaps, int number)
      : vector(v), values(v.values), mask(v.is_iso ? 0 : -1), is_refused(!skips_gaps && v.nvals < v.size), number(number) {}
  LAZYGB_INLINE bool has_gaps() const { return is_refused; }
  LAZYGB_INLINE Word word(i64 w) const { return vector.bits[w]; }  // the places that have an index
  LAZYGB_INLINE i64 given(i64 k) const { return i64(load<I>(values, k & mask)); }
  LAZYGB_INLINE i64 at(i64 k, i64 size) const {
    const i64 index = given(k) + (I(-1) < I(0) && given(k) < 0 ? size : 0);
    return u64(index) < u64(size) ? index : -1;
  }
};

template <class Indices> LAZYGB_INLINE bool has_index(const Indices& indices, i32 k) { return indices.word(word_of(k)) >> place_of(k) & 1; }

// Note the first fault. The kernel goes on without the bad indices, but starts no further iteration.
template <class Indices> LAZYGB_INLINE void report(const Indices& indices, i64 bad_place, Control& control) {
  if (!indices.number || control.bad_list || (bad_place < 0 && !indices.has_gaps())) return;
  control.bad_list = indices.number, control.has_gaps = indices.has_gaps();
  control.bad_index = indices.has_gaps() ? 0 : indices.given(bad_place);
}

}  // namespace lazygb
