// Scalar arithmetic as SuiteSparse:GraphBLAS defines it, for the CPU and CUDA alike: integers
// wrap, and division by zero and every cast are defined. `ir/primitives.py` defines the same in NumPy.
// No header is included, which keeps a compile short and suits NVRTC.

#ifdef __CUDACC__
#define LAZYGB_INLINE __device__ __forceinline__
#define LAZYGB_MATH(name) ::name
#define LAZYGB_COPY memcpy
#else
#define LAZYGB_INLINE inline __attribute__((always_inline))
#define LAZYGB_MATH(name) __builtin_##name
#define LAZYGB_COPY __builtin_memcpy
#endif

namespace lazygb {

using i8 = signed char;
using i16 = short;
using i32 = int;
using i64 = long long;
using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned int;
using u64 = unsigned long long;

template <bool Condition, class Yes, class No> struct Choose { using type = Yes; };
template <class Yes, class No> struct Choose<false, Yes, No> { using type = No; };
template <class A, class B> constexpr bool is_same = false;
template <class A> constexpr bool is_same<A, A> = true;

template <class T> constexpr bool is_float = is_same<T, float> || is_same<T, double>;
template <class T> constexpr bool is_compound = false;  // see compound.hpp
template <class T> constexpr bool is_signed = T(-1) < T(0);
template <class T> constexpr T greatest = T(~0ull >> (64 - 8 * sizeof(T) + is_signed<T>));
template <class T> constexpr T least = is_signed<T> ? T(-greatest<T> - 1) : T(0);

// The type to compute in so that overflow wraps and is never undefined.
template <class T>
using Wrapping = typename Choose<is_float<T>, T, typename Choose<sizeof(T) == 8, u64, u32>::type>::type;

template <class To, class From> LAZYGB_INLINE To bit_cast(From from) {
  To to;
  LAZYGB_COPY(&to, &from, sizeof to);
  return to;
}

LAZYGB_INLINE double infinity() { return bit_cast<double>(0x7ff0000000000000ull); }
LAZYGB_INLINE double not_a_number() { return bit_cast<double>(0x7ff8000000000000ull); }

template <class To, class From> LAZYGB_INLINE To cast(From x) {
  if constexpr (is_float<From> && !is_float<To> && !is_same<To, bool>) {
    if (x != x) return 0;
    if (double(x) <= double(least<To>)) return least<To>;
    if (double(x) >= double(greatest<To>)) return greatest<To>;
  }
  if constexpr (is_same<From, bool> && is_float<To>) {  // GCC does not vectorise the plain conversion
    using Bits = typename Choose<sizeof(To) == 8, u64, u32>::type;
    return bit_cast<To>(Bits(-Bits(x) & bit_cast<Bits>(To(1))));
  }
  return To(x);
}

template <class T> LAZYGB_INLINE T add(T x, T y) { return T(Wrapping<T>(x) + Wrapping<T>(y)); }
template <class T> LAZYGB_INLINE T subtract(T x, T y) { return T(Wrapping<T>(x) - Wrapping<T>(y)); }
template <class T> LAZYGB_INLINE T multiply(T x, T y) { return T(Wrapping<T>(x) * Wrapping<T>(y)); }
template <class T> LAZYGB_INLINE T negate(T x) { return T(-Wrapping<T>(x)); }

template <class T> LAZYGB_INLINE T divide(T x, T y) {
  if constexpr (!is_float<T>) {
    if (y == 0) return x == 0 ? T(0) : x > 0 ? greatest<T> : least<T>;
    if (is_signed<T> && y == T(-1)) return negate(x);
  }
  return T(x / y);
}

template <class T> LAZYGB_INLINE T absolute(T x) {
  const auto sign = -Wrapping<T>(x < 0);  // no branch, as signs tend to be unpredictable
  return T((Wrapping<T>(x) ^ sign) - sign);
}
LAZYGB_INLINE float absolute(float x) { return LAZYGB_MATH(fabsf)(x); }
LAZYGB_INLINE double absolute(double x) { return LAZYGB_MATH(fabs)(x); }

// If just one argument is NaN, these give the other.
template <class T> LAZYGB_INLINE T minimum(T x, T y) { return x != x ? y : y < x ? y : x; }
template <class T> LAZYGB_INLINE T maximum(T x, T y) { return x != x ? y : y > x ? y : x; }

template <class T> LAZYGB_INLINE T bit_and(T x, T y) { return T(x & y); }
template <class T> LAZYGB_INLINE T bit_or(T x, T y) { return T(x | y); }
template <class T> LAZYGB_INLINE T bit_xor(T x, T y) { return T(x ^ y); }
template <class T> LAZYGB_INLINE T bit_not(T x) { return T(~x); }

}  // namespace lazygb
