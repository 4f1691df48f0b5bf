// What every generated stage is built from: access to values, monoids, sums, and a product's defaults.
//
// A stage is a struct that numbers its sources, stores and sums in three enums. A skeleton calls
// `visit(at, sums)` at each position that has work. The cursor `at` offers `has(source)`,
// `value_of<T>(at, source)`, `row()`, `column()` and `put(store, present, value)`. A stage declares only
// the members in which it differs from its base structs.

namespace lazygb {

// An unsigned integer as wide as T.
template <class T>
using BitsOf = typename Choose<sizeof(T) >= 4, typename Choose<sizeof(T) == 8, u64, u32>::type,
                               typename Choose<sizeof(T) == 2, u16, u8>::type>::type;

// A bool is loaded as a byte, since the leftover at an absent position need not be 0 or 1.
template <class T> using InMemory = typename Choose<is_same<T, bool>, u8, T>::type;

// `condition ? yes : no` without a branch, for a condition that cannot be predicted.
template <class T> LAZYGB_INLINE T pick(bool condition, T yes, T no) {
#ifdef __CUDACC__
  return condition ? yes : no;
#else
  using Bits = BitsOf<T>;
  const Bits mask = Bits(-Bits(condition));
  if constexpr (is_same<T, bool>) return (condition & yes) | (!condition & no);
  else if constexpr (is_compound<T>) return condition ? yes : no;
  else return bit_cast<T>(Bits((bit_cast<Bits>(yes) & mask) | (bit_cast<Bits>(no) & ~mask)));
#endif
}

template <class T> LAZYGB_INLINE T load(const void* values, i64 index) {
  return T(static_cast<const InMemory<T>*>(values)[index]);
}
template <class T> LAZYGB_INLINE void save(void* values, i64 index, T value) {
  static_cast<InMemory<T>*>(values)[index] = value;
}
// Touches no memory unless the value is needed, since an iso array holds only one.
template <bool IsRead, class T> LAZYGB_INLINE T load_if(const void* values, i64 index) {
  return IsRead ? load<T>(values, index) : T();
}

LAZYGB_INLINE bool is_present(const Scalar& scalar) { return scalar.present; }
template <class T> LAZYGB_INLINE T value_of(const Scalar& scalar) {
  if constexpr (is_same<T, bool>) return u8(scalar.bits) != 0;
  else if constexpr (is_compound<T>) return bit_cast<T>(scalar);
  else return bit_cast<T>(BitsOf<T>(scalar.bits));
}
template <class T> LAZYGB_INLINE void set(Scalar& scalar, bool present, T value) {
  if constexpr (is_compound<T>) LAZYGB_COPY(&scalar, &value, sizeof value);
  else scalar.bits = bit_cast<BitsOf<T>>(value);
  scalar.present = present;
}
template <class T, class At> LAZYGB_INLINE T value_of(const At& at, int source) { return at.template value<T>(source); }

template <class T> LAZYGB_INLINE T iso_value(const Vector& v) { return load<T>(v.values, 0); }
template <class T> LAZYGB_INLINE T iso_value(const Matrix& m) { return load<T>(m.sides[0]->values, 0); }
template <class T> LAZYGB_INLINE void set_iso_value(const Vector& v, T value) { save(v.values, 0, value); }
template <class T> LAZYGB_INLINE void set_iso_value(const Matrix& m, T value) { save(m.sides[0]->values, 0, value); }

// Binary search: the first place from `begin` to `end` whose value is at least `value`, or else `end`.
template <class T> LAZYGB_INLINE i64 first_at_least(const T* sorted, i64 begin, i64 end, T value) {
  if (begin == end || sorted[begin] >= value) return begin;
  if (sorted[end - 1] < value) return end;
  for (i64 length = end - begin; length > 1; length -= length / 2)
    begin += sorted[begin + length / 2] < value ? length / 2 : 0;
  return begin + 1;
}

// A set of a stage's sources, as the bits of a word.
template <int... Sources> constexpr u64 set_of = (u64(0) | ... | (u64(1) << Sources));

enum Combine { kAdd, kMin, kMax, kAny, kOther };  // what a monoid does, if a GPU has an atomic for it
constexpr bool kIdempotent = true;

// A generated monoid adds `neutral()` and `combine(x, y)`.
template <class Value, Combine Kind, bool IsIdempotent = false> struct Monoid {
  using T = Value;
  static constexpr Combine kCombine = Kind;
  static constexpr bool kIsIdempotent = IsIdempotent;
};

// For other monoids, an absent term may be replaced by the neutral value. A user's on floats may not survive that:
// log(exp(x) + exp(y)) of two neutral values can be NaN.
template <class Add>
constexpr bool kSkipsAbsent = Add::kCombine == kAny || is_compound<typename Add::T> || (is_float<typename Add::T> && Add::kCombine == kOther);

// The running sums of a stage's reductions, one for each monoid.
template <class... Monoids> struct Totals {
  LAZYGB_INLINE void merge(const Totals&) {}
  LAZYGB_INLINE void write(Scalar* const*) const {}
  template <class Visit> LAZYGB_INLINE void for_each(const Visit&, int = 0) {}
};

template <class First, class... Others> struct Totals<First, Others...> {
  using Add = First;
  typename Add::T value = Add::neutral();
  bool present = false;
  Totals<Others...> others;

  template <int K, class T> LAZYGB_INLINE void add(bool has_term, T term) {
    if constexpr (K > 0) {
      others.template add<K - 1>(has_term, term);
    } else {
      if constexpr (kSkipsAbsent<Add>) value = has_term ? Add::combine(value, term) : value;
      else value = Add::combine(value, pick<typename Add::T>(has_term, term, Add::neutral()));
      present |= has_term;
    }
  }
  // Add one term `count` times. Only for an idempotent monoid, or a sum of integers.
  template <int K, class T> LAZYGB_INLINE void add_many(i64 count, T term) {
    if constexpr (K > 0) others.template add_many<K - 1>(count, term);
    else if constexpr (Add::kIsIdempotent) add<0>(count > 0, term);
    else add<0>(count > 0, multiply(term, T(count)));
  }
  LAZYGB_INLINE void merge(const Totals& more) {
    add<0>(more.present, more.value);
    others.merge(more.others);
  }
  LAZYGB_INLINE void write(Scalar* const* scalars) const {
    if (scalars[0]) set(*scalars[0], present, value);
    others.write(scalars + 1);
  }
  template <class Visit> LAZYGB_INLINE void for_each(const Visit& visit, int k = 0) {
    visit(*this, k);
    others.for_each(visit, k + 1);
  }
  // Write sum K to a row's place in `v`, and restart it. Here `v.bits` has a byte for each position.
  template <int K> LAZYGB_INLINE void end_row(const Vector& v, i32 row) {
    if constexpr (K > 0) {
      others.template end_row<K - 1>(v, row);
    } else {
      save(v.bits, row, present), save(v.values, row, value);
      value = Add::neutral(), present = false;
    }
  }
  // Take up sum K where `end_row` left it.
  template <int K> LAZYGB_INLINE void resume_row(const Vector& v, i32 row) {
    if constexpr (K > 0) others.template resume_row<K - 1>(v, row);
    else present = load<bool>(v.bits, row), value = load<typename Add::T>(v.values, row);
  }
};

template <int Sources, int Stores, class... Monoids> struct StageBase {
  using Sums = Totals<Monoids...>;
  static constexpr int kSources = Sources, kStores = Stores;
  static constexpr int kProduct = -1;            // the source that is the product's result, if any
  Scalar* totals[sizeof...(Monoids) + 1] = {};  // these arrays have one to spare, as C++ has no empty ones
  LAZYGB_INLINE void write_iso_values() const {}
};

// The base of any stage with a product. The stage adds `term(x, y, row, inner, column)`, where x and y are
// the operands' values.
template <class Sum, class Left, class Right> struct ProductBase {
  using Add = Sum;
  using X = Left;
  using Y = Right;
  static constexpr bool kIsCompound = is_compound<typename Add::T> || is_compound<X> || is_compound<Y>;
  static constexpr bool kTransposed = false;
  static constexpr bool kReadsX = false, kReadsY = false;
  static constexpr bool kIsIso = false;         // all sums are equal, so none is stored
  static constexpr bool kStopsAtFirst = false;  // a row's first term settles its sum
  static constexpr bool kIsCount = false;       // a sum is the number of terms times one term
  static LAZYGB_INLINE bool is_terminal(typename Add::T) { return false; }            // no term can change this sum
  template <class At> LAZYGB_INLINE bool wanted(const At&) const { return true; }  // the mask
};

}  // namespace lazygb
