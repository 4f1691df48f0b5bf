// Bitmaps of positions, in words as wide as each back end handles best.

namespace lazygb {

#ifdef __CUDACC__
using Word = u32;  // what a warp's ballot gives
#else
using Word = u64;
#endif
constexpr int kWordBits = 8 * sizeof(Word);
constexpr Word kAllBits = ~Word(0);

LAZYGB_INLINE i64 words_for(i64 size) { return (size + kWordBits - 1) / kWordBits; }
LAZYGB_INLINE u32 word_of(i32 index) { return u32(index) / kWordBits; }
LAZYGB_INLINE u32 place_of(i32 index) { return u32(index) % kWordBits; }
LAZYGB_INLINE Word bit_of(i32 index) { return Word(1) << place_of(index); }
LAZYGB_INLINE bool test(const Word* bits, i32 index) { return bits[word_of(index)] >> place_of(index) & 1; }

// The bits of a word that stand for positions below `size`.
LAZYGB_INLINE Word within(i64 size, i64 word) {
  const i64 left = size - word * kWordBits;
  return left >= kWordBits ? kAllBits : (Word(1) << left) - 1;
}

}  // namespace lazygb
