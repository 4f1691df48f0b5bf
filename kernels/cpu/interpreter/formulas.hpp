// Evaluating scalar expressions on blocks: each register holds one subexpression's value at many positions.

// Declares a formula's registers on the stack, ready for blocks of up to `longest` positions.
#define LAZYGB_REGISTERS(name, formula, words, longest)                          \
  void* const name##_memory = __builtin_alloca((formula).registers * kRegisterBytes); \
  const Registers name(formula, name##_memory, words, longest)

namespace lazygb {

constexpr i64 kRegisterBytes = 8 * (kBlock + kOverrun);

// The kernel's arguments.
struct Words {
  i64* all;

  Control& control() const { return *reinterpret_cast<Control*>(all); }
  Scalar& scalar(i64 word) const { return *reinterpret_cast<Scalar*>(all + word); }
  Vector& vector(i64 word) const { return *reinterpret_cast<Vector*>(all[word]); }
  Matrix& matrix(i64 word) const { return *reinterpret_cast<Matrix*>(all[word]); }
};

// Call `use` with a value of the unsigned type that has so many bytes.
template <class Use> LAZYGB_INLINE void with_width(i64 width, const Use& use) {
  width == 8 ? use(u64()) : width == 4 ? use(u32()) : width == 1 ? use(u8()) : use(u16());
}

inline u64 bits_at(const void* value, i64 width) {
  u64 bits = 0;
  with_width(width, [&](auto type) { bits = load<decltype(type)>(value, 0); });
  return bits;
}
LAZYGB_CALL inline void fill_values(i64 width, int count, void* values, u64 bits) {
  with_width(width, [&](auto type) {
    for (int n = 0; n < count; ++n) save(values, n, decltype(type)(bits));
  });
}
// A negative place stands for an absent entry.
template <class Place> LAZYGB_CALL void gather_values(i64 width, int count, void* to, const void* from, const Place* places) {
  with_width(width, [&](auto type) {
    for (int n = 0; n < count; ++n) save(to, n, load<decltype(type)>(from, maximum<Place>(places[n], 0)));
  });
}
// It may write one value past those that it keeps, and `to` may be `from`.
LAZYGB_CALL inline int keep_values(i64 width, int count, void* to, const void* from, const u8* is_kept) {
  int kept = 0;
  with_width(width, [&](auto type) {
    for (int n = 0; n < count; ++n) save(to, kept, load<decltype(type)>(from, n)), kept += is_kept[n];
  });
  return kept;
}

// The inverse of `pack_bits`.
inline void unpack_bits(Word word, u8* flags) {
  constexpr u64 kOnes = 0x0101010101010101;
  for (int k = 0; k < kWordBits; k += 8) {
    const u64 eight = (((word >> k & 255) * kOnes & 0x8040201008040201) + 127 * kOnes) >> 7 & kOnes;
    __builtin_memcpy(flags + k, &eight, 8);
  }
}

struct Registers {
  const Formula& formula;
  u8* const memory;

  LAZYGB_CALL Registers(const Formula& formula, void* memory, Words words, i64 longest)
      : formula(formula), memory(static_cast<u8*>(memory)) {
    const int count = int(minimum<i64>(longest, kBlock));
    for (const Input& input : formula.uniform_inputs) fill_values(input.width, count, at(input.target), uniform(input, words));
    apply(formula.uniform_steps, count);
  }

  static u64 uniform(const Input& input, Words words) {
    if (input.origin == kConstant) return input.which;
    if (input.origin == kScalarPresence) return is_present(words.scalar(input.which));
    if (input.origin == kScalarValue) return words.scalar(input.which).bits;
    const bool is_vector = input.origin == kVectorIso;
    return bits_at(is_vector ? words.vector(input.which).values : words.matrix(input.which).sides[0]->values, input.width);
  }

  u8* at(i64 number) const { return memory + number * kRegisterBytes; }
  u8* result(i64 k) const { return at(formula.results[k]); }

  void apply(List<Step> steps, int count) const {
    for (const Step& step : steps) step.loop(count, at(step.target), at(step.a), at(step.b), at(step.c));
  }
  // `read(input, register)` loads a variable.
  template <class Read> LAZYGB_INLINE void evaluate(int count, const Read& read) const {
    for (const Input& input : formula.inputs) read(input, at(input.target));
    apply(formula.steps, count);
  }
};

// The loop of one primitive. A cheap one runs on to a round count, and so needs no code for a remainder.
template <bool IsCheap, class R, class A, class T, R (*Apply)(A, T, T)>
void loop_of(int count, void* __restrict results, const void* a, const void* b, const void* c) {
  const int rounded = IsCheap ? (count + kOverrun - 1) & -kOverrun : count;
  for (int n = 0; n < rounded; ++n) save(results, n, Apply(load<A>(a, n), load<T>(b, n), load<T>(c, n)));
}

}  // namespace lazygb
