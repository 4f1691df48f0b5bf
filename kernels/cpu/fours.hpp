// Four values in a vector register. Compilers vectorise a short sum over scattered values badly by themselves.

namespace lazygb {

template <class T> struct FourOf {
  using Lane = typename Choose<is_compound<T>, u8, InMemory<T>>::type;  // a compound type is never used so
  typedef Lane type __attribute__((vector_size(4 * sizeof(Lane))));
};
template <class T> using Four = typename FourOf<T>::type;
template <class T> using FourMasks = decltype(Four<T>() == Four<T>());  // each is all ones or all zeros

template <class T, class Make> LAZYGB_INLINE Four<T> four_of(const Make& make) {
  return Four<T>{T(make(0)), T(make(1)), T(make(2)), T(make(3))};
}
template <class T> LAZYGB_INLINE Four<T> four_at(const void* values, i64 first) {
  Four<T> four;
  __builtin_memcpy(&four, static_cast<const T*>(values) + first, sizeof four);
  return four;
}

template <class T, class Masks> LAZYGB_INLINE FourMasks<T> masks_for(Masks masks) {
  return __builtin_convertvector(masks, FourMasks<T>);
}
template <class T> LAZYGB_INLINE FourMasks<T> first_of_four(i64 count) {
  constexpr BitsOf<T> kAll = BitsOf<T>(-1);
  static constexpr BitsOf<T> kWindow[8] = {kAll, kAll, kAll, kAll};
  return FourMasks<T>(four_at<BitsOf<T>>(kWindow, 4 - count));
}
template <class Masks> LAZYGB_INLINE bool is_any_set(Masks masks) {
  masks |= Masks{masks[2], masks[3], masks[0], masks[1]};
  return masks[0] | masks[1];
}
template <class T> LAZYGB_INLINE Four<T> blend(FourMasks<T> masks, Four<T> yes, Four<T> no) {
  return Four<T>((FourMasks<T>(yes) & masks) | (FourMasks<T>(no) & ~masks));
}

template <class Add, class T = typename Add::T> LAZYGB_INLINE Four<T> combine_each(Four<T> x, Four<T> y) {
  using Summand = Four<typename Choose<is_float<T>, T, BitsOf<T>>::type>;  // so that integers wrap
  if constexpr (Add::kCombine == kAdd) return Four<T>(Summand(x) + Summand(y));
  else if constexpr (Add::kCombine == kMin) return blend<T>((y < x) | (x != x), y, x);
  else if constexpr (Add::kCombine == kMax) return blend<T>((y > x) | (x != x), y, x);
  else return four_of<T>([&](int k) { return Add::combine(x[k], y[k]); });
}
template <class Add, class T = typename Add::T> LAZYGB_INLINE T combine_all(Four<T> x) {
  x = combine_each<Add>(x, Four<T>{x[2], x[3], x[0], x[1]});
  return combine_each<Add>(x, Four<T>{x[1], x[0], x[3], x[2]})[0];
}

}  // namespace lazygb
