// A loop over the items of many lists, such as the edges of a frontier, in which every warp gets as many items.
//
// The items are numbered through all lists, and list n has those from `starts[n]` to `starts[n + 1]`. As in
// merge-path SpMV (Merrill and Garland, 2016), a warp finds where its share begins by one binary search. From there
// it holds 32 lists at a time in its lanes, and finds each item's list by shuffles, without reading memory.

namespace lazygb {

// This warp's equal share of the numbers from `first` to `end`.
LAZYGB_CALL i64 start_of_share(i64 first, i64 end, u32 warp, u32 warps) {
  const u64 count = end - first;
  return first + count / warps * warp + minimum(u64(warp), count % warps);
}

LAZYGB_CALL i64 list_holding(const i64* starts, i64 lists, i64 item) {
  return from_lane(lane() ? 0 : first_at_least(starts, 0, lists + 1, item + 1) - 1, 0);
}

// `open(n, skipped)` describes list n, in a form that `use(list, k, is_item)` is given for its item `skipped + k`.
// Whole warps call `use`.
template <class Open, class Use>
LAZYGB_INLINE void for_each_item(Team team, const i64* starts, i64 lists, i64 first, i64 end, const Open& open, const Use& use) {
  constexpr i64 most_at_once = 1 << 30;
  const i64 stop = start_of_share(first, end, team.warp() + 1, team.warps());
  i64 n = -1;
  for (i64 item = start_of_share(first, end, team.warp(), team.warps()); item < stop;) {
    if (n < 0) n = list_holding(starts, lists, item);
    const i64 limit = minimum(stop - item, most_at_once), next = starts[minimum(n + lane() + 1, lists)] - item;
    const i64 below = from_lane(next, lane() - 1), start = lane() ? below : starts[n] - item;
    const i32 own_end = i32(minimum(next, limit)), count = from_lane(own_end, 31);
    decltype(open(n, n)) list = {};
    if (start < own_end) list = open(n + lane(), -start);
    LAZYGB_ROLLED
    for (i32 k = lane(); k - lane() < count; k += 32) {
      int owner = 0;
      for (int step = 16; step; step /= 2) owner += from_lane(own_end, owner + step - 1) <= k ? step : 0;
      use(from_lane(list, owner), k, k < count);
    }
    item += count;
    n = count && count < most_at_once ? n + 32 : -1;  // a run of empty lists may be long
  }
}

}  // namespace lazygb
