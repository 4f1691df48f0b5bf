// Threads, time and the upkeep of a vector's two forms.

#include <time.h>

#ifdef __clang__
#define LAZYGB_CALL __attribute__((noinline))
#else
#define LAZYGB_CALL __attribute__((noinline, noclone))  // one copy, which keeps the compile short
#endif

namespace lazygb {

LAZYGB_INLINE int lowest_bit(Word word) { return __builtin_ctzll(word); }
LAZYGB_INLINE int count_bits(Word word) { return __builtin_popcountll(word); }
LAZYGB_INLINE void prefetch(const void* address) { __builtin_prefetch(address); }
// For an array read in order among random reads, which make the processor's own prefetcher lose track.
LAZYGB_INLINE void prefetch_stream(const void* address, u64 distance = 2048) {
  prefetch(reinterpret_cast<const void*>(reinterpret_cast<__UINTPTR_TYPE__>(address) + distance));
}

// These two are for conditions that cannot be predicted, where a compiler would branch.
template <class T> LAZYGB_INLINE T pick(bool condition, T yes, T no) {
  using Bits = BitsOf<T>;
  const Bits mask = Bits(-Bits(condition));
  return bit_cast<T>(Bits((bit_cast<Bits>(yes) & mask) | (bit_cast<Bits>(no) & ~mask)));
}
template <class T> LAZYGB_INLINE void save_if(bool condition, void* values, i64 index, T value) {
  T unwanted;
  save(pick<void*>(condition, static_cast<T*>(values) + index, &unwanted), 0, value);
}

inline i64 nanoseconds() {
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000000ll + now.tv_nsec;
}

// Less work than this, in entries touched, is over before a second thread would have started.
constexpr i64 kParallelWork = 1 << 14;
constexpr int kMaxChunks = 256;
constexpr int kLookAhead = 24;  // list entries from a prefetch to its use

// Work is cut by its size alone, never by the number of threads, so sums come out the same on any.
struct Chunks {
  i64 total, length;
  int count;

  Chunks(i64 items, i64 least_length)
      : total(items), length(maximum(least_length, (items + kMaxChunks - 1) / kMaxChunks)),
        count(int((items + length - 1) / length)) {}
  i64 begin(int chunk) const { return chunk * length; }
  i64 end(int chunk) const { return minimum(total, (chunk + 1) * length); }
};

LAZYGB_CALL inline void run_tasks(int count, i64 threads, void (*task)(const void*, int), const void* context) {
  if (threads > 1 && count > 1) {
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (int k = 0; k < count; ++k) task(context, k);
  } else {
    for (int k = 0; k < count; ++k) task(context, k);
  }
}

template <class Task> LAZYGB_INLINE void in_parallel(int count, i64 threads, const Task& task) {
  run_tasks(count, threads, [](const void* context, int k) { (*static_cast<const Task*>(context))(k); }, &task);
}

// Up to this many entries, walking a list beats scanning the bitmap.
LAZYGB_INLINE i64 list_limit(i64 size) { return size / 64 + 16; }

LAZYGB_CALL inline void ensure_list(Vector& v, Control& control) {
  if (v.listed != kNoList && !v.is_loose) return;
  Word* bits = v.bits;
  i32* list = v.list;
  i64 count = 0;
  if (v.listed == kNoList) {
    const i64 words = words_for(v.size);
    for (i64 w = 0; w < words; ++w)
      for (Word rest = bits[w]; rest; rest &= rest - 1) list[count++] = i32(w * kWordBits + lowest_bit(rest));
    control.visits += words;
  } else {  // clearing each bit as it is met drops the repeats
    for (i64 k = 0, listed = v.listed; k < listed; ++k) {
      const i32 i = list[count] = list[k];
      count += test(bits, i);
      bits[word_of(i)] &= ~bit_of(i);
    }
    for (i64 k = 0; k < count; ++k) bits[word_of(list[k])] |= bit_of(list[k]);
    control.visits += v.listed;
  }
  v.listed = count;
  v.is_loose = false;
}

// Empty a recycled buffer, at a cost that follows what it held.
LAZYGB_CALL inline void clear(Vector& v, Control& control) {
  const i64 words = words_for(v.size), listed = v.listed;
  if (v.nvals && listed != kNoList && listed < words / 2) {
    Word* bits = v.bits;
    for (i64 k = 0; k < listed; ++k) bits[word_of(v.list[k])] = 0;
    control.visits += listed;
  } else if (v.nvals) {
    __builtin_memset(v.bits, 0, words * sizeof(Word));
    control.visits += words;
  }
  v.nvals = v.listed = v.is_loose = 0;
}

// Write an iso vector's one value out at each entry, for a kernel that reads values by position.
template <class T> LAZYGB_CALL void spread(Vector& v, Control& control) {
  if (!v.is_compact) return;
  const T value = load<T>(v.values, 0);
  if (v.nvals > list_limit(v.size)) {
    for (i64 i = 0, size = v.size; i < size; ++i) save(v.values, i, value);
  } else {
    ensure_list(v, control);
    for (i64 k = 0; k < v.listed; ++k) save(v.values, v.list[k], value);
  }
  v.is_compact = false;
}

// Statements on the frame itself. On CUDA one thread of each block runs them.
template <class Update> LAZYGB_INLINE void once(const Update& update) { update(); }

LAZYGB_INLINE void begin(Control& control) {
  if (!control.resume) control.edges = control.visits = 0;
  control.logged = 0;
  control.status = kDone;
  if (control.log) control.clock = nanoseconds();
}

// A loop goes back to Python now and then, which is when Ctrl-C is noticed and the log is read.
struct Timeslice {
  i64 end = nanoseconds() + 200000000;

  LAZYGB_INLINE bool is_over(Control& control, i64 resume, i64 products) const {
    if (nanoseconds() < end && (!control.log || control.logged + products <= control.log_capacity)) return false;
    control.status = kPaused;
    control.resume = resume;
    return true;
  }
};

}  // namespace lazygb
