// Adding up blocks of terms. The usual monoids have loops of their own. Any other evaluates its formula for
// each term.

namespace lazygb {

template <class Value, Combine Kind> struct Usual : Monoid<Value, Kind> {
  using T = Value;
  static constexpr bool kHasNeutral = Kind != kAny;

  template <class Use> static LAZYGB_INLINE void with_combine(const MonoidCode&, const Use& use) { use(combine); }
  static LAZYGB_INLINE T combine(T x, T y) {
    return Kind == kAdd ? add(x, y) : Kind == kMin ? minimum(x, y) : Kind == kMax ? maximum(x, y) : y;
  }
};

template <class Bits> struct Unusual {
  using T = Bits;
  static constexpr bool kHasNeutral = false;

  template <class Use> static void with_combine(const MonoidCode& code, const Use& use) {
    LAZYGB_REGISTERS(registers, code.formula, {}, 1);
    use([&](T x, T y) {
      registers.evaluate(1, [&](const Input& input, void* to) { save(to, 0, input.origin == kLeft ? x : y); });
      return load<T>(registers.result(0), 0);
    });
  }
};

LAZYGB_INLINE u32 load_four_flags(const u8* flags) {
  u32 four;
  __builtin_memcpy(&four, flags, sizeof four);
  return four;
}

// Add the terms that are present in each run to the sum of its row.
template <class Add>
void fold(const MonoidCode& code, List<Run> runs, const void* terms, const u8* present, void* sums, u8* has_sum) {
  using T = typename Add::T;
  const T neutral = bit_cast<T>(BitsOf<T>(code.neutral));
  Add::with_combine(code, [&](const auto& combine) {
    const bool is_full = runs.count && !__builtin_memchr(present, 0, runs[runs.count - 1].end);
    int n = 0;
    for (const Run& run : runs) {
      u32 is_started = has_sum[run.row];
      T sum = pick(is_started, load<T>(sums, run.row), neutral);
      if constexpr (Add::kHasNeutral) {
        const auto neutrals = four_of<T>([&](int) { return neutral; });
        auto parts = neutrals;
        FourMasks<T> hits = {};
        for (; is_full && n + 8 < run.end; n += 8)
          parts = combine_each<Add>(parts, combine_each<Add>(four_at<T>(terms, n), four_at<T>(terms, n + 4)));
        for (; n < run.end; n += 4) {
          auto counts = first_of_four<T>(minimum(run.end - n, 4));
          if (!is_full) counts &= masks_for<T>((load_four_flags(present + n) & Four<u32>{1, 1 << 8, 1 << 16, 1 << 24}) != 0);
          parts = combine_each<Add>(parts, blend<T>(counts, four_at<T>(terms, n), neutrals)), hits |= counts;
        }
        n = run.end, sum = combine(sum, combine_all<Add>(parts)), is_started |= is_any_set(hits);
      }
      for (; n < run.end; ++n)
        if (present[n]) sum = combine(sum, load<T>(terms, n)), is_started = true;
      save(sums, run.row, sum), has_sum[run.row] = is_started;
    }
  });
}

// Add each term to the sum at its position. It lists the positions that had none, and returns their number.
template <class Add>
i64 merge(const MonoidCode& code, int count, const i32* at, const void* terms, Word* bits, void* sums, i32* added) {
  using T = typename Add::T;
  const T neutral = bit_cast<T>(BitsOf<T>(code.neutral));
  i64 length = 0;
  Add::with_combine(code, [&](const auto& combine) {
    for (int n = 0; n < count; ++n) {
      const i32 i = added[length] = at[n];
      const bool is_new = !test(bits, i);
      bits[word_of(i)] |= bit_of(i), length += is_new;
      save(sums, i, combine(pick(is_new, neutral, load<T>(sums, i)), load<T>(terms, n)));
    }
  });
  return length;
}

// The same for a product that is iso, and so has no sums.
inline i64 mark(int count, const i32* at, Word* bits, i32* added) {
  i64 length = 0;
  for (int n = 0; n < count; ++n) {
    const i32 i = added[length] = at[n];
    length += !test(bits, i), bits[word_of(i)] |= bit_of(i);
  }
  return length;
}

// A sweep's sums to scalars, for each of its chunks. They are added up in order, whichever thread ran them.
struct ChunkTotals {
  const List<SumCode> sums;
  Scalar* const totals;

  static i64 bytes(List<SumCode> sums, i64 chunks) { return chunks * sums.count * sizeof(Scalar); }
  ChunkTotals(List<SumCode> sums, i64 chunks, void* memory) : sums(sums), totals(static_cast<Scalar*>(memory)) {
    __builtin_memset(memory, 0, bytes(sums, chunks));
  }
  static void add(const MonoidCode& code, int count, const void* terms, const u8* present, Scalar& total) {
    const Run run{0, count};
    code.fold(code, {&run, 1}, terms, present, &total.bits, reinterpret_cast<u8*>(&total.present));
  }
  void add(i64 chunk, i64 k, int count, const void* terms, const u8* present) const {
    add(sums[k].add, count, terms, present, totals[chunk * sums.count + k]);
  }
  void write(i64 chunks, Words words) const {
    for (i64 k = 0; k < sums.count; ++k) {
      if (sums[k].is_by_row) continue;
      Scalar total = {sums[k].add.neutral, false};
      for (i64 chunk = 0; chunk < chunks; ++chunk) {
        const u64 terms[4] = {totals[chunk * sums.count + k].bits};
        const u8 present[4] = {is_present(totals[chunk * sums.count + k])};
        add(sums[k].add, 1, terms, present, total);
      }
      words.scalar(sums[k].word) = total;
    }
  }
};

// Some entries of a matrix, each with a number that says why it was picked.
struct Picks {
  static constexpr int kStride = 8;
  i64 places[kBlock + kStride];
  i32 tags[kBlock + kStride];
  int count = 0;

  // Writing a fixed number at a time saves mispredicted loop ends. `flush` empties it.
  template <class Flush> LAZYGB_INLINE void add(i64 first, i64 end, i32 tag, const Flush& flush) {
    for (; first < end; first += kStride) {
      const int start = count;
      for (int k = 0; k < kStride; ++k) places[start + k] = first + k;
      for (int k = 0; k < kStride; ++k) tags[start + k] = tag;
      count = start + int(minimum<i64>(end - first, kStride));
      if (count > kBlock - kStride) flush();
    }
  }
};

inline i64 offset_in(const Rows& rows, bool is_wide, i64 row) {
  return is_wide ? offset_of<true>(rows, row) : offset_of<false>(rows, row);
}

}  // namespace lazygb
