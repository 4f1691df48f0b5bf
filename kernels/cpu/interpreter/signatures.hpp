// What bytecode points to: lists, and the loops that `source.py` instantiates for each type.

namespace lazygb {

constexpr int kBlock = 256;  // positions at a time: enough to hide the cost of a call, and few enough for the cache
constexpr int kOverrun = 16;  // loops may go on to the next multiple of this

template <class T> struct List {
  const T* items;
  i64 count;

  const T* begin() const { return items; }
  const T* end() const { return items + count; }
  const T& operator[](i64 k) const { return items[k]; }
};

// The entries of a block, up to `end`, that belong to one row.
struct Run {
  i32 row, end;
};

struct MonoidCode;
struct PulledRows;
using Loop = void (*)(int count, void* results, const void* a, const void* b, const void* c);
using Fold = void (*)(const MonoidCode&, List<Run>, const void* terms, const u8* present, void* sums, u8* has_sum);
using Merge = i64 (*)(const MonoidCode&, int count, const i32* at, const void* terms, Word* bits, void* sums, i32* added);
using RowSums = Word (*)(const PulledRows&, u64 neutral);

}  // namespace lazygb
