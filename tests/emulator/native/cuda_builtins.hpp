// CUDA's keywords, barriers, warp collectives and atomics, with only the overloads that CUDA has.
#pragma once

#include "cuda_math.hpp"
#include "runtime.hpp"

#define __CUDACC__ 1
#define __CUDACC_RTC__ 1
#define __CUDA_ARCH__ 750

#define __global__ __attribute__((visibility("default")))
#define __device__
#define __forceinline__ inline
#define __noinline__ __attribute__((noinline))
#define __launch_bounds__(...)
#define __shared__ thread_local

// The last parameter of each call that waits is the caller's line, for error messages.
#define CALLER_LINE int line = __builtin_LINE()

inline void __syncthreads(CALLER_LINE) { emulator::wait_for_block(line); }
inline void __nanosleep(unsigned, CALLER_LINE) { emulator::nap(line); }
inline void __threadfence() {}
inline long long clock64() { return emulator::next_tick(); }

inline void __syncwarp(unsigned mask = ~0u, CALLER_LINE) {
  emulator::wait_for_warp(emulator::Collective::sync, mask, 0, 0, line);
}

inline unsigned __ballot_sync(unsigned mask, int vote, CALLER_LINE) {
  return emulator::wait_for_warp(emulator::Collective::ballot, mask, vote != 0, 0, line);
}

inline int __any_sync(unsigned mask, int vote, CALLER_LINE) { return __ballot_sync(mask, vote, line) != 0; }
inline int __all_sync(unsigned mask, int vote, CALLER_LINE) { return __ballot_sync(mask, !vote, line) == 0; }

namespace emulator {

inline int own_lane() { return threadIdx.x % warp_size; }

// The lane `offset` away within this lane's group of `width`, or this lane if there is none.
inline int lane_at(long long offset, int width) {
  const long long position = own_lane() % width + offset;
  return position >= 0 && position < width ? own_lane() + offset : own_lane();
}

// A butterfly may read from an earlier group of `width` lanes, but not from a later one.
inline int butterfly_lane(int flipped, int width) {
  const int source = (own_lane() ^ flipped) & (warp_size - 1);
  return source / width > own_lane() / width ? own_lane() : source;
}

template <class T>
T shuffle(unsigned mask, T value, int source_lane, int line) {
  Bits bits = 0;
  __builtin_memcpy(&bits, &value, sizeof value);
  bits = wait_for_warp(Collective::shuffle, mask, bits, source_lane, line);
  __builtin_memcpy(&value, &bits, sizeof value);
  return value;
}

// Not instrumented, so that no other thread gets in between its load and its store.
template <class T, class Update>
__attribute__((no_sanitize("thread"))) T atomically(T* address, Update update) {
  before_atomic(address, sizeof(T));
  const T old = *address;
  const T updated = update(old);
  *address = updated;
  if (updated != old) note_progress();
  return old;
}

}  // namespace emulator

#define SHUFFLE(T, name, Operand, source_lane)                                          \
  inline T name(unsigned mask, T value, Operand operand, int width = 32, CALLER_LINE) { \
    return emulator::shuffle(mask, value, emulator::source_lane, line);                 \
  }

#define SHUFFLES(T)                                                                  \
  SHUFFLE(T, __shfl_sync, int, own_lane() / width * width + (operand & (width - 1))) \
  SHUFFLE(T, __shfl_up_sync, unsigned, lane_at(0LL - operand, width))                \
  SHUFFLE(T, __shfl_down_sync, unsigned, lane_at(operand, width))                    \
  SHUFFLE(T, __shfl_xor_sync, int, butterfly_lane(operand, width))

SHUFFLES(int)
SHUFFLES(unsigned)
SHUFFLES(long)
SHUFFLES(unsigned long)
SHUFFLES(long long)
SHUFFLES(unsigned long long)
SHUFFLES(float)
SHUFFLES(double)

#define ATOMIC(T, name, result)                                               \
  inline T name(T* address, T value) {                                        \
    return emulator::atomically(address, [=](T old) -> T { return result; }); \
  }

#define ORDER_AND_BIT_ATOMICS(T)                  \
  ATOMIC(T, atomicMin, value < old ? value : old) \
  ATOMIC(T, atomicMax, value > old ? value : old) \
  ATOMIC(T, atomicAnd, (old & value))             \
  ATOMIC(T, atomicOr, (old | value))              \
  ATOMIC(T, atomicXor, (old ^ value))

#define COMPARE_AND_SWAP(T)                                                                     \
  inline T atomicCAS(T* address, T expected, T value) {                                         \
    return emulator::atomically(address, [=](T old) { return old == expected ? value : old; }); \
  }

ATOMIC(int, atomicAdd, unsigned(old) + unsigned(value))
ATOMIC(unsigned, atomicAdd, old + value)
ATOMIC(unsigned long long, atomicAdd, old + value)
ATOMIC(float, atomicAdd, old + value)
ATOMIC(double, atomicAdd, old + value)
ATOMIC(int, atomicExch, value)
ATOMIC(unsigned, atomicExch, value)
ATOMIC(unsigned long long, atomicExch, value)
ATOMIC(float, atomicExch, value)
ORDER_AND_BIT_ATOMICS(int)
ORDER_AND_BIT_ATOMICS(unsigned)
ORDER_AND_BIT_ATOMICS(long long)
ORDER_AND_BIT_ATOMICS(unsigned long long)
COMPARE_AND_SWAP(int)
COMPARE_AND_SWAP(unsigned)
COMPARE_AND_SWAP(unsigned short)
COMPARE_AND_SWAP(unsigned long long)

#undef CALLER_LINE
#undef SHUFFLE
#undef SHUFFLES
#undef ATOMIC
#undef ORDER_AND_BIT_ATOMICS
#undef COMPARE_AND_SWAP
