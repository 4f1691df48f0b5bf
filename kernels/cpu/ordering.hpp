// Lists of distinct columns: matching two short ones, and three ways to sort one, for few, some and many
// columns. None branches on a comparison. A sort may write a few places past the end of a list.

namespace lazygb {

#ifdef __AVX2__
constexpr int kAtOnce = 8;
#else
constexpr int kAtOnce = 4;
#endif
constexpr int kFewColumns = 8 * kAtOnce;
typedef i32 Columns __attribute__((vector_size(4 * kAtOnce)));

// A bit for each of the first `count` columns that is also among the `others`. It reads `Length` columns.
template <int Length>
LAZYGB_INLINE u32 common_places(const i32* columns, i32 count, const i32* others, i32 other_count) {
  constexpr int kParts = Length / kAtOnce;
  Columns parts[kParts], equal[kParts] = {}, bits{};
  for (int p = 0; p < kParts; ++p) __builtin_memcpy(parts + p, columns + p * kAtOnce, sizeof(Columns));
  for (i32 m = 0; m < other_count; ++m)
    for (int p = 0; p < kParts; ++p) equal[p] |= parts[p] == others[m];
  for (int p = 0; p < kParts; ++p) {
    Columns weights;
    for (int lane = 0; lane < kAtOnce; ++lane) weights[lane] = 1 << (p * kAtOnce + lane);
    bits |= equal[p] & weights;
  }
  u32 found = 0;
  for (int lane = 0; lane < kAtOnce; ++lane) found |= bits[lane];
  return found & ((1u << count) - 1);
}

// For each of a few columns, count the smaller ones.
LAZYGB_INLINE void rank_columns(const i32* columns, i64 count, i32* ranks) {
  for (i64 n = 0; n < count; n += 2 * kAtOnce) {
    Columns low, high, low_ranks{}, high_ranks{};
    __builtin_memcpy(&low, columns + n, sizeof low), __builtin_memcpy(&high, columns + n + kAtOnce, sizeof high);
    for (i64 m = 0; m < count; ++m) low_ranks -= low > columns[m], high_ranks -= high > columns[m];
    __builtin_memcpy(ranks + n, &low_ranks, sizeof low), __builtin_memcpy(ranks + n + kAtOnce, &high_ranks, sizeof high);
  }
}

// Append the positions of a word's bits. Writing several at a time saves most mispredicted loop ends.
template <int AtOnce> LAZYGB_INLINE i32* list_bits(Word word, i32 base, i32* list) {
  i32* const end = list + count_bits(word);
  do {
    for (int k = 0; k < AtOnce; ++k, word &= word - 1) *list++ = base + lowest_bit(word | Word(1) << (kWordBits - 1));
  } while (word);
  return end;
}

// List and clear the bits of some words of a bitmap.
LAZYGB_CALL inline i64 drain_words(Word* bits, const i32* words, i64 count, i32* list) {
  i32* end = list;
  for (i64 n = 0; n < count; ++n) end = list_bits<2>(bits[words[n]], words[n] * kWordBits, end), bits[words[n]] = 0;
  return end - list;
}

// Sort through three levels of bitmap, each of which marks the nonzero words of the one below. Overwrites `columns`.
LAZYGB_CALL inline void sort_through_bitmaps(i32* columns, i64 count, i64 width, Word* low, i32* sorted) {
  Word *middle = low + words_for(width), *high = middle + words_for(words_for(width));
  for (i64 n = 0; n < count; ++n) {
    const i32 j = columns[n], m = word_of(j), h = word_of(m);
    low[m] |= bit_of(j), middle[h] |= bit_of(m), high[word_of(h)] |= bit_of(h);
  }
  i32* end = sorted;
  for (i32 top = 0, tops = i32(words_for(high - middle)); top < tops; ++top)
    if (high[top]) end = list_bits<1>(high[top], top * kWordBits, end), high[top] = 0;
  drain_words(low, columns, drain_words(middle, sorted, end - sorted, columns), sorted);
}

// List and clear all the marks, each of which is 0 or 1.
LAZYGB_CALL inline i64 drain_marks(u8* marks, i64 width, i32* sorted) {
  i32* end = sorted;
  for (i64 base = 0; base < width; base += kWordBits) {
    const Word word = pack_bits(marks + base);
    __builtin_memset(marks + base, 0, kWordBits);
    end = list_bits<4>(word, i32(base), end);
  }
  return end - sorted;
}

}  // namespace lazygb
