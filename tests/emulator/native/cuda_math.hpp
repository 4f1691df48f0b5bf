// The functions of NVRTC's global namespace that kernels use. <cmath> would compile slower than most kernels.
#pragma once

using size_t = decltype(sizeof 0);

extern "C" {
void* memcpy(void* target, const void* source, size_t bytes) noexcept;
void* memset(void* target, int byte, size_t bytes) noexcept;
int printf(const char* format, ...);
}

#define UNARY(name)                         \
  extern "C" double name(double) noexcept;  \
  extern "C" float name##f(float) noexcept; \
  inline float name(float x) { return name##f(x); }

#define BINARY(name)                               \
  extern "C" double name(double, double) noexcept; \
  extern "C" float name##f(float, float) noexcept; \
  inline float name(float x, float y) { return name##f(x, y); }

#define PREDICATE(name)                                     \
  inline bool name(float x) { return __builtin_##name(x); } \
  inline bool name(double x) { return __builtin_##name(x); }

#define MIN_AND_MAX(T)                             \
  inline T min(T x, T y) { return y < x ? y : x; } \
  inline T max(T x, T y) { return y > x ? y : x; }

// clang-format off
UNARY(fabs) UNARY(ceil) UNARY(floor) UNARY(trunc) UNARY(round) UNARY(rint)
UNARY(sqrt) UNARY(cbrt) UNARY(exp) UNARY(exp2) UNARY(expm1)
UNARY(log) UNARY(log2) UNARY(log10) UNARY(log1p)
UNARY(sin) UNARY(cos) UNARY(tan) UNARY(asin) UNARY(acos) UNARY(atan)
UNARY(sinh) UNARY(cosh) UNARY(tanh) UNARY(asinh) UNARY(acosh) UNARY(atanh)
UNARY(erf) UNARY(erfc) UNARY(lgamma) UNARY(tgamma)
BINARY(fmin) BINARY(fmax) BINARY(fmod) BINARY(remainder) BINARY(pow)
BINARY(atan2) BINARY(hypot) BINARY(copysign) BINARY(nextafter)
PREDICATE(isnan) PREDICATE(isinf) PREDICATE(isfinite) PREDICATE(signbit)
MIN_AND_MAX(int) MIN_AND_MAX(long) MIN_AND_MAX(long long)
MIN_AND_MAX(unsigned) MIN_AND_MAX(unsigned long) MIN_AND_MAX(unsigned long long)
// clang-format on

inline unsigned __float_as_uint(float value) {
  unsigned bits;
  __builtin_memcpy(&bits, &value, sizeof bits);
  return bits;
}

#undef UNARY
#undef BINARY
#undef PREDICATE
#undef MIN_AND_MAX

extern "C" {
double ldexp(double, int) noexcept;
float ldexpf(float, int) noexcept;
double frexp(double, int*) noexcept;
float frexpf(float, int*) noexcept;
int abs(int) noexcept;
long long llabs(long long) noexcept;
}

inline float ldexp(float x, int exponent) { return ldexpf(x, exponent); }
inline float frexp(float x, int* exponent) { return frexpf(x, exponent); }
inline float min(float x, float y) { return fminf(x, y); }
inline float max(float x, float y) { return fmaxf(x, y); }
inline double min(double x, double y) { return fmin(x, y); }
inline double max(double x, double y) { return fmax(x, y); }
inline long abs(long x) { return llabs(x); }
inline long long abs(long long x) { return llabs(x); }
inline float abs(float x) { return fabsf(x); }
inline double abs(double x) { return fabs(x); }

inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline int __ffs(int bits) { return __builtin_ffs(bits); }
inline int __ffsll(long long bits) { return __builtin_ffsll(bits); }
inline unsigned long long __umul64hi(unsigned long long x, unsigned long long y) { return __uint128_t(x) * y >> 64; }
inline int __clz(int bits) { return bits ? __builtin_clz(bits) : 32; }
