// A pull that reads its input's values need not probe the bitmap too, if the absent positions all hold a value
// that no entry has.

namespace lazygb {

// These bits are a quiet NaN as a float, and an unlikely integer.
template <class Y> constexpr BitsOf<Y> kHole = BitsOf<Y>(0x7ffd'a5c3'96e1'b487 >> (64 - 8 * sizeof(Y)));
template <class Y> LAZYGB_INLINE bool is_hole(Y value) { return bit_cast<BitsOf<Y>>(value) == kHole<Y>; }

// Returns false if an entry has that value after all.
template <class Y> LAZYGB_CALL bool mark_holes(const Vector& v, Control& control) {
  using Bits = BitsOf<Y>;
  const Chunks chunks(words_for(v.size), 512);
  bool is_taken = false;
  in_parallel(chunks.count, control.threads, [&](int chunk) {
    Bits clashes = 0;
    for (i64 w = chunks.begin(chunk), end = chunks.end(chunk); w < end; ++w) {
      Y* values = static_cast<Y*>(v.values) + w * kWordBits;
      for (Word rest = ~v.bits[w]; rest; rest &= rest - 1) values[lowest_bit(rest)] = bit_cast<Y>(kHole<Y>);
      Bits holes = 0;
      for (int k = 0; k < kWordBits; ++k) holes += is_hole(values[k]);
      clashes |= holes ^ Bits(count_bits(~v.bits[w]));
    }
    if (clashes) __atomic_store_n(&is_taken, true, __ATOMIC_RELAXED);
  });
  return !is_taken;
}

}  // namespace lazygb
