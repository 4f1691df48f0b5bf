// Finding the entries of a vector that have one integer value, such as a level of a search.
// After several such lookups in one vector, its index list is sorted by value, for binary search.

namespace lazygb {

constexpr i64 kLookupsBeforeSorting = 8;  // a sort costs about as much as so many scans

struct Span {
  const i32* list;  // null if the vector has to be scanned
  i64 length;
};

// The positions of word `w` whose value is `key`. Absent ones may be among them.
template <class T> LAZYGB_INLINE Word positions_with(const void* values, i64 w, i64 key) {
  if (key != i64(T(key))) return 0;
  u8 flags[kWordBits];
  for (int bit = 0; bit < kWordBits; ++bit) flags[bit] = load<T>(values, w * kWordBits + bit) == T(key);
  return pack_bits(flags);
}

// A counting sort. It returns false, and changes nothing, if the range of the values is too wide.
template <class T> LAZYGB_CALL bool sort_by_value(Vector& v, Control& control) {
  const auto for_each = [&](const auto& use) {
    for (i64 w = 0, words = words_for(v.size); w < words; ++w)
      for (Word rest = v.bits[w]; rest; rest &= rest - 1) {
        const i32 i = i32(w * kWordBits + lowest_bit(rest));
        use(i, u64(load<T>(v.values, i)));
      }
  };
  i64 lowest = greatest<i64>, highest = least<i64>;
  for_each([&](i32, u64 value) { lowest = minimum(lowest, i64(value)), highest = maximum(highest, i64(value)); });
  const u64 range = u64(highest) - u64(lowest);
  i32* starts = range < u64(v.nvals) ? static_cast<i32*>(__builtin_calloc(range + 2, sizeof(i32))) : nullptr;
  if (!starts) return false;
  for_each([&](i32, u64 value) { ++starts[value - lowest + 1]; });
  for (u64 k = 0; k < range; ++k) starts[k + 1] += starts[k];
  for_each([&](i32 i, u64 value) { v.list[starts[value - lowest]++] = i; });
  __builtin_free(starts);
  v.listed = v.nvals, v.is_list_stale = false;
  control.visits += 3 * (v.nvals + words_for(v.size));
  return true;
}

template <class T> LAZYGB_CALL Span look_up(Vector& v, i64 key, Control& control) {
  if (++v.lookups == kLookupsBeforeSorting && !sort_by_value<T>(v, control)) v.lookups = least<i64>;
  if (v.lookups < kLookupsBeforeSorting) return {nullptr, 0};
  i64 bounds[2];
  for (int is_upper = 0; is_upper < 2; ++is_upper) {
    i64 low = 0, high = v.listed;
    while (low < high) {
      const i64 middle = (low + high) / 2, value = load<T>(v.values, v.list[middle]);
      if (value < key || (is_upper && value == key)) low = middle + 1;
      else high = middle;
    }
    bounds[is_upper] = low;
  }
  return {v.list + bounds[0], bounds[1] - bounds[0]};
}

}  // namespace lazygb
