// How threads work together: barriers, sums across a warp or a block, and atomics for any monoid.
//
// A kernel is launched cooperatively, so all its blocks are resident and can meet at a barrier.
// Each block keeps its own copy of the arguments in shared memory, and all make the same changes.
// `Grid`, which the blocks share in global memory, is generated from `source.py`.

#define LAZYGB_CALL inline __device__ __noinline__  // one copy, which keeps the compile short

namespace lazygb {

constexpr u32 kWholeWarp = 0xffffffffu;

struct Context {
  Grid* grid;
  i64* prefix;  // scratch space for push: the prefix sums of the frontier's degrees
};

LAZYGB_INLINE Context& context() {
  __shared__ Context shared;
  return shared;
}

LAZYGB_INLINE int lane() { return threadIdx.x % 32; }
LAZYGB_INLINE int lowest_bit(Word word) { return __ffs(word) - 1; }
LAZYGB_INLINE int count_bits(Word word) { return __popc(word); }
LAZYGB_INLINE bool is_leader() { return blockIdx.x == 0 && threadIdx.x == 0; }

LAZYGB_CALL void sync_grid() {
  __syncthreads();
  if (threadIdx.x == 0 && gridDim.x > 1) {
    Grid& grid = *context().grid;
    const u64 generation = *static_cast<volatile u64*>(&grid.generation);
    __threadfence();
    if (atomicAdd(&grid.arrived, 1ull) + 1 == gridDim.x) {
      atomicExch(&grid.arrived, 0ull);
      __threadfence();
      atomicAdd(&grid.generation, 1ull);
    } else {
      while (*static_cast<volatile u64*>(&grid.generation) == generation) {
#if !defined(__CUDA_ARCH__) || __CUDA_ARCH__ >= 700
        __nanosleep(32);
#endif
      }
    }
    __threadfence();
  }
  __syncthreads();
}

// The threads that run a phase: the whole grid or, for little work, the first block alone, whose
// barriers are far cheaper.
struct Team {
  u32 blocks;

  LAZYGB_INLINE explicit Team(bool is_small) : blocks(is_small ? 1 : gridDim.x) {}
  LAZYGB_INLINE bool has_this_block() const { return blockIdx.x < blocks; }
  LAZYGB_INLINE i64 rank() const { return i64(blockIdx.x) * blockDim.x + threadIdx.x; }
  LAZYGB_INLINE i64 size() const { return i64(blocks) * blockDim.x; }
  LAZYGB_INLINE void sync() const { blocks == 1 ? __syncthreads() : sync_grid(); }
};

constexpr i64 kSmallWork = 2048;

// Run statements that change the block's copy of the arguments.
template <class Update> LAZYGB_INLINE void once(const Update& update) {
  __syncthreads();
  if (threadIdx.x == 0) update();
  __syncthreads();
}

template <class T> LAZYGB_INLINE u64 to_bits(T value) { return bit_cast<BitsOf<T>>(value); }
template <class T> LAZYGB_INLINE T from_bits(u64 bits) { return value_of<T>(Scalar{bits, 1}); }

template <class T> LAZYGB_INLINE T from_lane(T value, int source) {
  if constexpr (sizeof(T) == 8) return from_bits<T>(__shfl_sync(kWholeWarp, to_bits(value), source));
  else return from_bits<T>(__shfl_sync(kWholeWarp, u32(to_bits(value)), source));
}

// Combine the lanes' sums, any of which may be empty. Every lane gets the result.
template <class Add> LAZYGB_INLINE void sum_over_warp(bool& present, typename Add::T& value) {
  const u32 presences = __ballot_sync(kWholeWarp, present);
  if (!presences) return;
  if constexpr (Add::kCombine == kAny) {
    value = from_lane(value, lowest_bit(presences));
  } else {
    if (!present) value = Add::neutral();
    for (int distance = 16; distance; distance /= 2) value = Add::combine(value, from_lane(value, lane() ^ distance));
  }
  present = true;
}

// The same over a block.
template <class Add> LAZYGB_INLINE void sum_over_block(bool& present, typename Add::T& value) {
  __shared__ Scalar of_warp[32];
  sum_over_warp<Add>(present, value);
  if (lane() == 0) set(of_warp[threadIdx.x / 32], present, value);
  __syncthreads();
  present = lane() < blockDim.x / 32 && of_warp[lane()].present;
  if (present) value = value_of<typename Add::T>(of_warp[lane()]);
  sum_over_warp<Add>(present, value);
  __syncthreads();
}

struct Count : Monoid<i64, kAdd> {
  static LAZYGB_INLINE T neutral() { return 0; }
  static LAZYGB_INLINE T combine(T x, T y) { return x + y; }
};

LAZYGB_CALL i64 count_over_block(i64 count) {
  bool present = count != 0;
  sum_over_block<Count>(present, count);
  return count;
}

LAZYGB_INLINE i64 add_atomically(void* counter, i64 count) {
  return i64(atomicAdd(static_cast<u64*>(counter), u64(count)));
}

LAZYGB_CALL void add_from_block(void* counter, i64 count) {
  count = count_over_block(count);
  if (threadIdx.x == 0 && count) add_atomically(counter, count);
}

// values[index] += term, by a native atomic where there is one, and else by compare-and-swap on
// the word that holds the value.
template <class Add> LAZYGB_INLINE void combine_atomically(void* values, i64 index, typename Add::T term) {
  using T = typename Add::T;
  T* const address = static_cast<T*>(values) + index;
  constexpr bool is_word = sizeof(T) >= 4, is_integer_word = is_word && !is_float<T>;
  if constexpr (Add::kCombine == kAdd && is_integer_word) {
    atomicAdd(reinterpret_cast<BitsOf<T>*>(address), BitsOf<T>(term));
  } else if constexpr (Add::kCombine == kAdd && is_word) {
    atomicAdd(address, term);
  } else if constexpr (Add::kCombine == kMin && is_integer_word) {
    atomicMin(address, term);
  } else if constexpr (Add::kCombine == kMax && is_integer_word) {
    atomicMax(address, term);
  } else {
    using Unit = typename Choose<sizeof(T) == 8, u64, u32>::type;
    const u64 misalignment = reinterpret_cast<u64>(address) % sizeof(Unit);
    Unit* const unit = reinterpret_cast<Unit*>(reinterpret_cast<u8*>(address) - misalignment);
    const Unit field = Unit(BitsOf<T>(~0ull)) << 8 * misalignment;
    for (Unit seen = *static_cast<volatile Unit*>(unit);;) {
      const T sum = Add::combine(from_bits<T>((seen & field) >> 8 * misalignment), term);
      const Unit wanted = (seen & ~field) | Unit(to_bits(sum)) << 8 * misalignment, expected = seen;
      if (wanted == expected || (seen = atomicCAS(unit, expected, wanted)) == expected) return;
    }
  }
}

// A stage's sums are combined in the grid's cells, with one atomic from each block. A sum has two cells:
// its value, and whether it has any term.
template <class Sums> LAZYGB_INLINE void reset_cells(Sums sums, u64* cells) {
  sums.for_each([&](auto& total, int k) { cells[2 * k] = to_bits(total.value), cells[2 * k + 1] = false; });
}

template <class Total> LAZYGB_INLINE void add_to_cell(Total& total, u64* cell) {
  sum_over_block<typename Total::Add>(total.present, total.value);
  if (threadIdx.x != 0 || !total.present) return;
  combine_atomically<typename Total::Add>(cell, 0, total.value);
  cell[1] = true;
}

template <class Sums> LAZYGB_INLINE void add_to_cells(Sums& sums, u64* cells) {
  sums.for_each([&](auto& total, int k) { add_to_cell(total, cells + 2 * k); });
}

template <class Sums> LAZYGB_INLINE void write_from_cells(Sums sums, const u64* cells, Scalar* const* scalars) {
  sums.for_each([&](auto& total, int k) {
    total.value = from_bits<decltype(total.value)>(cells[2 * k]), total.present = cells[2 * k + 1];
  });
  sums.write(scalars);
}

}  // namespace lazygb
