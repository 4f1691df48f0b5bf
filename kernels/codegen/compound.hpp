// Complex numbers and records. Kernels only move them whole: generated code takes them apart into real numbers.

namespace lazygb {

template <class Unit, int Count> struct Compound {
  Unit units[Count];
};
template <class Unit, int Count> constexpr bool is_compound<Compound<Unit, Count>> = true;

template <class T, int Offset, class Whole> LAZYGB_INLINE T part_of(const Whole& whole) {
  typename Choose<is_same<T, bool>, u8, T>::type part;  // an absent value may hold any byte
  LAZYGB_COPY(&part, reinterpret_cast<const u8*>(&whole) + Offset, sizeof part);
  return T(part);
}

// Padding is zero, so that equal values have equal bytes.
template <class Whole, int... Offsets, class... Parts> LAZYGB_INLINE Whole made_of(Parts... parts) {
  Whole whole = {};
  (LAZYGB_COPY(reinterpret_cast<u8*>(&whole) + Offsets, &parts, sizeof parts), ...);
  return whole;
}

}  // namespace lazygb
