// Phases that any stage may need: keeping a vector's bitmap and index list in step, and filling its values.
//
// Each `post_…` returns false if there is nothing to do. Otherwise it updates the header at once, so that a runner
// can simply ask again when it is resumed.

namespace lazygb {

enum ChorePhase { kMakeList, kClearWords, kClearListed, kSpread };

LAZYGB_INLINE bool post_chore(ChorePhase phase, Vector& v, i64 count) {
  Order& order = board().order;
  order.stage = 0, order.vector = &v, order.count = count, order.bits = v.bits, order.list = v.list;
  board().control->visits += phase == kSpread ? 0 : count;
  return post(phase, count);
}

LAZYGB_CALL bool post_listing(Vector& v) {
  if (v.listed != kNoList) return false;
  v.listed = 0;
  return v.nvals && post_chore(kMakeList, v, words_for(v.size));
}

// Empty a recycled buffer, in time proportional to what it held.
LAZYGB_CALL bool post_clearing(Vector& v) {
  const bool by_list = v.listed != kNoList && v.listed < words_for(v.size);
  const i64 count = !v.nvals ? 0 : by_list ? v.listed : words_for(v.size);
  v.nvals = v.listed = 0;
  return count && post_chore(by_list ? kClearListed : kClearWords, v, count);
}

// Write one value at every position, eight bytes at a time. The array is padded to allow that.
template <class T> LAZYGB_INLINE bool post_filling(Vector& v, T value) {
  Order& order = board().order;
  order.values = v.values;
  if constexpr (sizeof(T) == sizeof order.pattern) memcpy(order.pattern, &value, sizeof value);
  else order.pattern[0] = order.pattern[1] = ~0ull / BitsOf<T>(~0ull) * bit_cast<BitsOf<T>>(value);
  return post_chore(kSpread, v, (v.size * sizeof(T) + 7) / 8);
}

LAZYGB_CALL void do_chore() {
  const Order& order = board().order;
  const Team team{u32(order.blocks)};
  LAZYGB_ROLLED
  for (i64 k = team.thread(); k - lane() < order.count; k += team.threads()) {
    if (order.phase == kMakeList) {
      Word rest = k < order.count ? order.bits[k] : 0;
      if (!ballot(rest)) continue;
      const int through = scan_warp(count_bits(rest));
      const u32 first = from_lane(lane() < 31 ? 0 : u32(add_atomically(&order.vector->listed, through)), 31);
      LAZYGB_ROLLED
      for (i32* next = order.list + first + through - count_bits(rest); rest; rest &= rest - 1)
        *next++ = i32(k * kWordBits + lowest_bit(rest));
    } else if (k < order.count) {
      if (order.phase == kSpread) static_cast<u64*>(order.values)[k] = order.pattern[k % 2];
      else order.bits[order.phase == kClearListed ? word_of(order.list[k]) : k] = 0;
    }
  }
}

// A stage that writes an iso vector's one value out at each position, for a kernel that reads values by position.
template <class T> struct IsoExpander : InSharedMemory {
  Vector& v;

  LAZYGB_INLINE explicit IsoExpander(Vector& v) : v(v) {}
  LAZYGB_INLINE bool next(Control&) {
    if (!v.is_iso) return false;
    v.is_iso = false;
    return post_filling(v, iso_value<T>(v));
  }
  LAZYGB_INLINE void work(int, Team) const {}
};

// The words of a bitmap that one warp takes at a time: one for each lane, or fewer if other warps would be idle.
struct Span {
  i32 words, length;

  LAZYGB_INLINE Span(i64 size, Team team) : words(i32(words_for(size))), length(minimum(32u, words / team.warps() | 1)) {}
  LAZYGB_INLINE bool has_lane(i32 first) const { return lane() < length && first + lane() < words; }
};

}  // namespace lazygb
