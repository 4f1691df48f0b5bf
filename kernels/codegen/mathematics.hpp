// The primitives that few kernels need: the C maths library, powers, shifts and Python's division.
// Each is defined for all arguments, as in `ir/primitives.py`. They need `arithmetic.hpp` in front.

namespace lazygb {

#define LAZYGB_LIBRARY(name, ...)                                           \
  if constexpr (is_same<T, float>) return LAZYGB_MATH(name##f)(__VA_ARGS__); \
  else return LAZYGB_MATH(name)(__VA_ARGS__);
#define LAZYGB_UNARY(name) \
  template <class T> LAZYGB_INLINE T name(T x) { LAZYGB_LIBRARY(name, x) }
#define LAZYGB_BINARY(name) \
  template <class T> LAZYGB_INLINE T name(T x, T y) { LAZYGB_LIBRARY(name, x, y) }

// clang-format off
LAZYGB_UNARY(ceil) LAZYGB_UNARY(floor) LAZYGB_UNARY(trunc) LAZYGB_UNARY(rint) LAZYGB_UNARY(round)
LAZYGB_UNARY(sqrt) LAZYGB_UNARY(cbrt) LAZYGB_UNARY(exp) LAZYGB_UNARY(exp2) LAZYGB_UNARY(expm1)
LAZYGB_UNARY(log) LAZYGB_UNARY(log2) LAZYGB_UNARY(log10) LAZYGB_UNARY(log1p)
LAZYGB_UNARY(sin) LAZYGB_UNARY(cos) LAZYGB_UNARY(tan)
LAZYGB_UNARY(asin) LAZYGB_UNARY(acos) LAZYGB_UNARY(atan)
LAZYGB_UNARY(sinh) LAZYGB_UNARY(cosh) LAZYGB_UNARY(tanh)
LAZYGB_UNARY(asinh) LAZYGB_UNARY(acosh) LAZYGB_UNARY(atanh)
LAZYGB_UNARY(erf) LAZYGB_UNARY(erfc) LAZYGB_UNARY(lgamma) LAZYGB_UNARY(tgamma)
LAZYGB_BINARY(atan2) LAZYGB_BINARY(hypot) LAZYGB_BINARY(remainder)
LAZYGB_BINARY(copysign) LAZYGB_BINARY(nextafter)
// clang-format on

template <class T> LAZYGB_INLINE T ldexp(T x, T y) { LAZYGB_LIBRARY(ldexp, x, cast<i32>(y)) }

template <class T> LAZYGB_INLINE T mantissa(T x) {
  int unused;
  LAZYGB_LIBRARY(frexp, x, &unused)
}

template <class T> LAZYGB_INLINE T exponent(T x) {
  int result = 0;
  if (absolute(x) < infinity()) (void)LAZYGB_MATH(frexp)(double(x), &result);
#if defined(_WIN32) && defined(__clang__)  // Clang 22 crashes there if it vectorises this
  const volatile int stored = result;
  result = stored;
#endif
  return T(result);
}

// Integers wrap. With a negative exponent they give 0, unless x is 1 or -1.
template <class T> LAZYGB_INLINE T power(T x, T y) {
  if constexpr (is_float<T>) {
    if (y == 2) return x * x;  // as exact as the library, and many times quicker
    LAZYGB_LIBRARY(pow, x, y)
  } else {
    if constexpr (is_signed<T>) {
      if (y < 0) return absolute(x) != 1 ? T(0) : y & 1 ? x : T(1);
    }
    T result = 1;
    for (; y != 0; y /= 2, x = multiply(x, x)) {
      if (y & 1) result = multiply(result, x);
    }
    return result;
  }
}

// The remainder with the sign of x. Integer division by zero gives 0.
template <class T> LAZYGB_INLINE T fmod(T x, T y) {
  if constexpr (is_float<T>) {
    LAZYGB_LIBRARY(fmod, x, y)
  } else {
    return y == 0 || (is_signed<T> && y == T(-1)) ? T(0) : T(x % y);
  }
}

// Whether truncating x / y rounded it up, given its remainder `rest`.
template <class T> LAZYGB_INLINE bool was_rounded_up(T rest, T y) { return rest != 0 && (rest > 0) != (y > 0); }

// Python's `%`: the remainder with the sign of y.
template <class T> LAZYGB_INLINE T modulo(T x, T y) {
  const T rest = fmod(x, y);
  if constexpr (is_float<T>) {
    if (rest == 0) return copysign(T(0), y);
  }
  return was_rounded_up(rest, y) ? add(rest, y) : rest;
}

// Python's `//`. Integer division by zero gives 0.
template <class T> LAZYGB_INLINE T floor_divide(T x, T y) {
  if (y == 0) return is_float<T> ? divide(x, y) : T(0);
  const T rest = fmod(x, y), correction = T(was_rounded_up(rest, y));
  if constexpr (is_float<T>) {
    const T quotient = (x - rest) / y - correction, whole = floor(quotient);
    if (quotient == 0) return copysign(T(0), x / y);
    return quotient - whole > T(0.5) ? whole + 1 : whole;
  } else {
    return subtract(divide(x, y), correction);
  }
}

// A count that is negative, or the type's width or more, shifts every bit out.
template <class T> LAZYGB_INLINE T shift_left(T x, T count) {
  return u64(count) < 8 * sizeof(T) ? T(Wrapping<T>(x) << count) : T(0);
}

template <class T> LAZYGB_INLINE T shift_right(T x, T count) {
  if (u64(count) < 8 * sizeof(T)) return T(x >> count);
  return is_signed<T> ? T(x >> (8 * sizeof(T) - 1)) : T(0);
}

template <class T> LAZYGB_INLINE u64 magnitude(T x) { return x > 0 ? u64(x) : 0 - u64(x); }

template <class T> LAZYGB_INLINE T gcd(T x, T y) {
  u64 divisor = magnitude(x);
  for (u64 rest = magnitude(y); rest != 0;) {
    const u64 next = divisor % rest;
    divisor = rest;
    rest = next;
  }
  return T(divisor);
}

template <class T> LAZYGB_INLINE T lcm(T x, T y) {
  return x == 0 ? T(0) : T(magnitude(x) / gcd(magnitude(x), magnitude(y)) * magnitude(y));
}

// n choose k, or 0 if an intermediate product overflows.
LAZYGB_INLINE i64 binomial(i64 n, i64 k) {
  if (k < 0 || k > n) return 0;
  i64 result = 1;
  for (i64 step = 1; step <= minimum(k, n - k); ++step) {
    const i64 factor = n - (step - 1);
    if (result > greatest<i64> / factor) return 0;
    result = result * factor / step;
  }
  return result;
}

#undef LAZYGB_LIBRARY
#undef LAZYGB_UNARY
#undef LAZYGB_BINARY

}  // namespace lazygb
