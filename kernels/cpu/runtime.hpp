// The CPU's basics: bit tricks, prefetching, the clock and threads.

#ifdef _WIN32  // declared here, since <windows.h> is slow to compile and full of macros
extern "C" __declspec(dllimport) int QueryPerformanceCounter(long long*);
extern "C" __declspec(dllimport) int QueryPerformanceFrequency(long long*);
#define LAZYGB_EXPORT extern "C" __declspec(dllexport)
#else
#include <time.h>
#define LAZYGB_EXPORT extern "C" __attribute__((visibility("default")))  // a function that Python calls
#endif

#ifdef __clang__
#define LAZYGB_CALL __attribute__((noinline))
#else
#define LAZYGB_CALL __attribute__((noinline, noclone))  // one copy, which keeps the compile short
#endif

namespace lazygb {

// GCC and Clang have `__uint128_t` on every such target, Windows included.
static_assert(sizeof(void*) == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a little-endian 64-bit machine is needed");

LAZYGB_INLINE int lowest_bit(Word word) { return __builtin_ctzll(word); }
LAZYGB_INLINE int count_bits(Word word) { return __builtin_popcountll(word); }
LAZYGB_INLINE void prefetch(const void* address) { __builtin_prefetch(address); }
// For an array that is read in order between random reads, which confuse the hardware prefetcher.
LAZYGB_INLINE void prefetch_stream(const void* address, u64 distance = 2048) {
  prefetch(reinterpret_cast<const void*>(reinterpret_cast<__UINTPTR_TYPE__>(address) + distance));
}

// A loop vectorises if it tests a word against this table, but not if it shifts the word.
struct SingleBits {
  Word of[kWordBits] = {};
  constexpr SingleBits() {
    for (int k = 0; k < kWordBits; ++k) of[k] = Word(1) << k;
  }
};
constexpr SingleBits kSingleBits;

// A conditional store without a branch.
template <class T> LAZYGB_INLINE void save_if(bool condition, void* values, i64 index, T value) {
  T unwanted;
  save(pick<void*>(condition, static_cast<T*>(values) + index, &unwanted), 0, value);
}

// A flat matrix's position, as its indices along the longer side and along the shorter.
LAZYGB_INLINE i32 long_index(Width width, i32 p) { return i32(static_cast<__uint128_t>(width.reciprocal) * u32(p) >> 62); }
LAZYGB_INLINE i32 short_index(Width width, i32 p) { return p - long_index(width, p) * i32(width.length); }

// From 1 to 64 consecutive bits of a bitmap.
LAZYGB_INLINE Word bits_from(const Word* bits, i32 first, int count) {
  const Word low = bits[word_of(first)] >> place_of(first), high = bits[word_of(first + count - 1)];
  return (low | high << 1 << (kWordBits - 1 - place_of(first))) & kAllBits >> (kWordBits - count);
}

// 64 bytes, each 0 or 1, as a word.
LAZYGB_INLINE Word pack_bits(const u8* flags) {
  Word word = 0;
  for (int k = 0; k < kWordBits; k += 8) {
    u64 eight;
    __builtin_memcpy(&eight, flags + k, 8);
    word |= eight * 0x0102040810204080 >> 56 << k;  // the product has each byte's low bit in its top byte
  }
  return word;
}

inline i64 nanoseconds() {
#ifdef _WIN32
  i64 ticks, rate;
  QueryPerformanceCounter(&ticks), QueryPerformanceFrequency(&rate);
  return ticks / rate * 1000000000ll + ticks % rate * 1000000000ll / rate;
#else
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000000ll + now.tv_nsec;
#endif
}

// Less work than this, in entries touched, is over before a second thread would have started.
constexpr i64 kParallelWork = 1 << 14;
constexpr int kLookAhead = 24;  // list entries from a prefetch to its use

// Work is cut by its size, never by the number of threads, so that floating-point sums do not depend on that.
struct Chunks {
  i64 total, length;
  int count;

  Chunks(i64 items, i64 least_length)
      : total(items), length(maximum(least_length, (items + kMaxChunks - 1) / kMaxChunks)),
        count(int((items + length - 1) / length)) {}
  i64 begin(int chunk) const { return chunk * length; }
  i64 end(int chunk) const { return minimum(total, (chunk + 1) * length); }
};

using TaskFunction = void (*)(const void* context, int task);
using TaskRunner = void (*)(int count, i64 threads, TaskFunction, const void* context);
static TaskRunner run_on_threads;  // see thread_pool.hpp
LAZYGB_EXPORT void lazygb_use_threads(TaskRunner runner) { run_on_threads = runner; }

LAZYGB_CALL inline void run_tasks(int count, i64 threads, TaskFunction task, const void* context) {
  if (threads > 1 && count > 1 && run_on_threads) return run_on_threads(count, threads, task, context);
  for (int k = 0; k < count; ++k) task(context, k);
}

template <class Task> LAZYGB_INLINE void in_parallel(int count, i64 threads, const Task& task) {
  run_tasks(count, threads, [](const void* context, int k) { (*static_cast<const Task*>(context))(k); }, &task);
}

}  // namespace lazygb
