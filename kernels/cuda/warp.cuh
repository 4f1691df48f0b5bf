// What a warp's lanes do together, and atomics for any monoid. Every lane must call those that shuffle or vote.

#define LAZYGB_CALL inline __device__ __noinline__  // one copy, which keeps the compile short
#define LAZYGB_ROLLED _Pragma("unroll 1")            // the same for a loop

// The blocks to fit on a multiprocessor. For sm_90, ptxas spills around calls if a thread has only 64 registers.
#if __CUDA_ARCH__ == 900
#define LAZYGB_BLOCKS(most) ((most) < 3 ? (most) : 3)
#else
#define LAZYGB_BLOCKS(most) (most)
#endif

namespace lazygb {

constexpr u32 kWholeWarp = 0xffffffffu;

LAZYGB_INLINE int lane() { return threadIdx.x % 32; }
LAZYGB_INLINE int lowest_bit(Word word) { return __ffs(word) - 1; }
LAZYGB_INLINE int count_bits(Word word) { return __popc(word); }
LAZYGB_INLINE u32 ballot(bool vote) { return __ballot_sync(kWholeWarp, vote); }
LAZYGB_INLINE Word bits_below(int place) { return (Word(1) << place) - 1; }
LAZYGB_INLINE i32 long_index(Width width, i32 p) { return i32(__umul64hi(width.reciprocal, u64(p) << 2)); }
LAZYGB_INLINE i32 short_index(Width width, i32 p) { return p - long_index(width, p) * i32(width.length); }

template <class T> LAZYGB_INLINE T from_lane(T value, int source) {
  u32 words[(sizeof(T) + 3) / 4] = {};
  memcpy(words, &value, sizeof value);
  for (u32& word : words) word = __shfl_sync(kWholeWarp, word, source);
  memcpy(&value, words, sizeof value);
  return value;
}

// The sum over the lanes up to and including this one.
template <class T> LAZYGB_INLINE T scan_warp(T count) {
  for (int distance = 1; distance < 32; distance *= 2) {
    const T below = __shfl_up_sync(kWholeWarp, count, distance);
    if (lane() >= distance) count += below;
  }
  return count;
}

LAZYGB_INLINE i64 add_atomically(i64* counter, i64 count) { return i64(atomicAdd(reinterpret_cast<u64*>(counter), u64(count))); }

// Add the lanes' counts to a counter, which may be null, with one atomic.
LAZYGB_CALL void add_from_warp(i64* counter, i64 count) {
  if (!counter || !ballot(count)) return;
  count = scan_warp(count);
  if (lane() == 31) add_atomically(counter, count);
}

// Append the lanes' indices to a list, with one atomic.
LAZYGB_INLINE void append(i32* list, i64* length, bool has_index, i32 index) {
  const u32 lanes = ballot(has_index);
  if (!lanes) return;
  const u32 first = from_lane(lane() ? 0 : u32(add_atomically(length, count_bits(lanes))), 0);
  if (has_index) list[first + count_bits(lanes & bits_below(lane()))] = index;
}

// Whether this thread is the one that set the bit.
LAZYGB_INLINE bool claim(Word* bits, i32 i) { return !test(bits, i) && !(atomicOr(bits + word_of(i), bit_of(i)) & bit_of(i)); }

// Adjacent lanes with equal keys form a run. Combine each run's sums, any of which may be empty, in its first lane.
// Returns whether this lane now holds a sum.
template <class Add, class Key> LAZYGB_INLINE bool combine_runs(Key key, bool present, typename Add::T& sum) {
  u32 presences = ballot(present);
  if (!presences) return false;
  const u32 starts = ballot(key != from_lane(key, lane() - 1)) | 1, later = starts >> lane() >> 1;
  const int length = later ? lowest_bit(later) + 1 : 32 - lane();  // of the run from here on
  LAZYGB_ROLLED
  for (int distance = 1; ballot(distance < length); distance *= 2) {
    const typename Add::T other = from_lane(sum, lane() + distance);
    if (distance < length && presences >> lane() >> distance & 1) sum = present ? Add::combine(sum, other) : other, present = true;
    presences = ballot(present);
  }
  return present && starts >> lane() & 1;
}

// No atomic is wide enough for a complex number, so a lock guards it. Its address picks which.
__device__ u32 locks[4096];

template <class Add, class T> LAZYGB_CALL void combine_under_lock(T* address, T term) {
  u32* const lock = locks + reinterpret_cast<u64>(address) / sizeof(T) % (sizeof locks / sizeof *locks);
  for (bool is_done = false; !is_done;) {  // the holder finishes within the loop, so that its warp cannot starve it
    if (atomicCAS(lock, 0u, 1u)) continue;
    __threadfence();
    *address = Add::combine(*address, term), is_done = true;
    __threadfence();
    atomicExch(lock, 0u);
  }
}

// values[index] += term, by a native atomic where there is one, and else by compare-and-swap on the word that
// holds the value. The sum must have begun as the neutral value.
template <class Add> LAZYGB_INLINE void combine_atomically(void* values, i64 index, typename Add::T term) {
  using T = typename Add::T;
  using Unit = typename Choose<sizeof(T) == 8, u64, u32>::type;
  T* const address = static_cast<T*>(values) + index;
  constexpr bool is_word = sizeof(T) >= 4, is_integer_word = is_word && !is_float<T>;
  if constexpr (is_compound<T>) {
    combine_under_lock<Add>(address, term);
  } else if constexpr (Add::kCombine == kAdd && is_integer_word) {
    atomicAdd(reinterpret_cast<Unit*>(address), Unit(term));
  } else if constexpr (Add::kCombine == kAdd && is_word) {
    atomicAdd(address, term);
  } else if constexpr (Add::kCombine == kMin && is_integer_word) {
    atomicMin(address, term);
  } else if constexpr (Add::kCombine == kMax && is_integer_word) {
    atomicMax(address, term);
  } else if constexpr (Add::kCombine == kMin && is_word) {
    // Positive floats are ordered as their bits are, with NaN last, and negative ones the other way.
    using Signed = typename Choose<sizeof(T) == 8, i64, i32>::type;
    if (term != term) return;
    if (bit_cast<Signed>(term) >= 0) atomicMin(reinterpret_cast<Signed*>(address), bit_cast<Signed>(term));
    else atomicMax(reinterpret_cast<Unit*>(address), bit_cast<Unit>(term));
  } else {
    const u32 shift = 8 * (reinterpret_cast<u64>(address) % sizeof(Unit));
    Unit* const unit = reinterpret_cast<Unit*>(reinterpret_cast<u8*>(address) - shift / 8);
    const Unit field = Unit(BitsOf<T>(~0ull)) << shift;
    for (Unit seen = *static_cast<volatile Unit*>(unit);;) {
      const T sum = Add::combine(value_of<T>(Scalar{(seen & field) >> shift}), term);
      const Unit wanted = (seen & ~field) | Unit(bit_cast<BitsOf<T>>(sum)) << shift, expected = seen;
      if (wanted == expected || (seen = atomicCAS(unit, expected, wanted)) == expected) return;
    }
  }
}

// Add the sums of a block's threads to a scalar that began as the neutral value, with one atomic.
template <class Add> LAZYGB_CALL void add_from_block(Scalar* total, bool present, typename Add::T sum) {
  __shared__ Scalar of_warp[kBlock / 32];
  present = combine_runs<Add>(0, present, sum);
  if (lane() == 0) set(of_warp[threadIdx.x / 32], present, sum);
  __syncthreads();
  if (threadIdx.x < 32) {
    const Scalar part = of_warp[lane() % (kBlock / 32)];
    sum = value_of<typename Add::T>(part);
    if (combine_runs<Add>(0, lane() < kBlock / 32 && part.present, sum))
      combine_atomically<Add>(&total->bits, 0, sum), total->present = true;
  }
  __syncthreads();
}

template <class Total> LAZYGB_INLINE void add_from_block(Scalar* scalar, const Total& total) {
  add_from_block<typename Total::Add>(scalar, total.present, total.value);
}

// The threads that share a loop.
struct Team {
  u32 blocks;

  LAZYGB_INLINE u32 thread() const { return blockIdx.x * kBlock + threadIdx.x; }
  LAZYGB_INLINE u32 threads() const { return blocks * kBlock; }
  LAZYGB_INLINE u32 warp() const { return thread() / 32; }
  LAZYGB_INLINE u32 warps() const { return threads() / 32; }
};

// A block's threads read what a stage needs from one copy in shared memory, which saves them registers and loads.
// `new` builds that copy, in memory that the generated source defines.
LAZYGB_INLINE u64* stage_memory();

struct InSharedMemory {
  static LAZYGB_INLINE void* operator new(decltype(sizeof 0)) {
    asm volatile("" ::: "memory");  // an object of another type was here
    return stage_memory();
  }
};

template <class Runner> LAZYGB_INLINE Runner& current() { return *reinterpret_cast<Runner*>(stage_memory()); }
template <class First, class... Others> constexpr int words_for_any() {
  int bytes = sizeof(First);
  ((bytes = sizeof(Others) > bytes ? sizeof(Others) : bytes), ...);
  return (bytes + 7) / 8;
}

}  // namespace lazygb
