// A product of a CSR matrix and a flat matrix is a batch of matvecs, one for each lane: a row of the flat
// matrix if it is on the left, or a column if it is on the right. Push and pull see one long vector, and
// this converts between its positions and the CSR matrix's indices. For a plain matvec it compiles to nothing.
//
// The lanes are usually the shorter side, so that their entries for one index are adjacent in memory.

namespace lazygb {

template <Batch Kind> struct Lanes {
  Width width;
  i64 size;

  LAZYGB_INLINE explicit Lanes(const Vector& v) : width(v.width), size(v.size) {}

  LAZYGB_INLINE i32 index(i32 p) const {
    return Kind == kOneLane ? p : Kind == kLanesApart ? short_index(width, p) : long_index(width, p);
  }
  LAZYGB_INLINE i32 lane(i32 p) const {
    return Kind == kOneLane ? 0 : Kind == kLanesApart ? long_index(width, p) : short_index(width, p);
  }
  LAZYGB_INLINE i32 position(u32 index, i32 lane) const {
    if constexpr (Kind == kOneLane) return index;
    else if constexpr (Kind == kLanesApart) return index + u32(lane * width.length);
    else return index * u32(width.length) + u32(lane);
  }
  // Call `use(index, count)` for the positions `bits` of word `w`, with adjacent lanes counted together.
  template <class Use> LAZYGB_INLINE void for_each_index(i64 w, Word bits, const Use& use) const {
    while (bits) {
      const i32 p = i32(w * kWordBits + lowest_bit(bits));
      const Word taken = Kind == kLanesAdjacent ? bits & within(p - lane(p) + width.length, w) : bits & -bits;
      use(index(p), count_bits(taken)), bits ^= taken;
    }
  }
  LAZYGB_INLINE i64 count() const {
    return Kind == kOneLane ? 1 : Kind == kLanesApart ? size / width.length : width.length;
  }
  LAZYGB_INLINE i64 length() const {
    return Kind == kOneLane ? size : Kind == kLanesApart ? width.length : size / width.length;
  }
};

}  // namespace lazygb
