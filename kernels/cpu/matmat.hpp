// One row of a matrix product, left sorted in the worker's arrays.
//
// If the mask's entries can be listed, only those are computed: as dot products against a scattered
// copy of the left row, or by Gustavson's method filtered through the marked mask row. Otherwise it
// is Gustavson's method (ACM TOMS 4(3), 1978), with a tree of bitmaps in place of a sort.

namespace lazygb {

template <class Stage> struct Multiplier {
  using Add = typename Stage::Add;
  using T = typename Add::T;

  const Stage& stage;
  const Job& job;
  const Rows left, right;
  const i64 last_left_four = stage.left->nvals - 4, last_right_four = stage.right->nvals - 4;  // last safe loads of four
  Workspace<T> space;
  i64 edges = 0;

  Multiplier(const Stage& stage, const Job& job, i64 worker)
      : stage(stage), job(job), left(*stage.left->sides[0]),
        right(*stage.right->sides[bool(job.by_dots) != Stage::kTransposed]), space(job, worker) {}

  // Once for each worker. Each row leaves the sums neutral again.
  void prepare() {
    if (!Stage::kIsIso && !job.by_dots)
      for (i64 j = 0; j < job.columns; ++j) space.sums[j] = Add::neutral();
  }

  LAZYGB_INLINE i64 left_start(i64 row) const { return offset_of<Stage::kIsLeftWide>(left, row); }
  LAZYGB_INLINE i64 right_start(i64 row) const { return offset_of<Stage::kIsRightWide>(right, row); }
  LAZYGB_INLINE T term(i64 in_left, i64 in_right, i32 i, i32 k, i32 j) const {
    return stage.term(load_if<Stage::kReadsX, typename Stage::X>(left.values, in_left),
                      load_if<Stage::kReadsY, typename Stage::Y>(right.values, in_right), i, k, j);
  }

  // Prefetch the first cache lines of a row of `right`. The hardware prefetcher finds the rest.
  LAZYGB_INLINE void prefetch_row(i32 row) const {
    const i64 start = right_start(row), length = right_start(row + 1) - start;
    for (int line = 0; line < 4; ++line) prefetch(right.columns + start + minimum<i64>(16 * line, length));
  }

  // Call `use(j, term)` for each term of row i.
  template <class Use> LAZYGB_INLINE void for_each_term(i32 i, const Use& use) {
    const i32* columns = right.columns;
    for (i64 a = left_start(i), last = left_start(i + 1); a < last; ++a) {
      if (a + 2 < last) prefetch_row(left.columns[a + 2]);
      const i32 k = left.columns[a];
      const i64 first = right_start(k), end = right_start(k + 1);
      for (i64 b = first; b < end; ++b) use(columns[b], [&] { return term(a, b, i, k, columns[b]); });
      edges += end - first;
    }
  }

  // This and the next compute the `wanted` columns that are listed in the workspace, and keep those with a sum.
  LAZYGB_CALL i64 by_dots(i32 i, i64 wanted) {
    const Workspace<T> w = space;
    const i64 first = left_start(i), last = left_start(i + 1);
    for (i64 a = first; a < last; ++a) {
      w.marks[left.columns[a]] = true;
      if (Stage::kReadsX) w.places[left.columns[a]] = i32(a - first);
    }
    const i32 *inner = right.columns, highest = left.columns[last - 1];
    i64 count = 0, inspected = 0;
    for (i64 n = 0; n < wanted; ++n) {
      if (n + 2 < wanted) prefetch_row(w.columns[n + 2]);
      const i32 j = w.columns[n];
      const i64 start = right_start(j);
      i64 end = right_start(j + 1);
      if (end - start > 16 * (last - first)) end = first_at_least(inner, start, end, highest + 1);
      T sum = Add::neutral();
      i64 b = start, hits = 0;
      if constexpr (Stage::kIsCount) {
        const auto is_marked = [&](i64 place) { return u32(w.marks[inner[place]]); };
        for (; b + 4 <= end; b += 4) hits += is_marked(b) + is_marked(b + 1) + is_marked(b + 2) + is_marked(b + 3);
        for (; b < end; ++b) hits += is_marked(b);
        sum = multiply(term(0, 0, i, 0, j), T(hits));
      } else {
        while (b < end) {
          const i32 k = inner[b++];
          if (!w.marks[k]) continue;
          hits = 1, sum = Add::combine(sum, term(first + w.places[k], b - 1, i, k, j));
          if (Stage::kStopsAtFirst || Stage::is_terminal(sum)) break;
        }
      }
      inspected += b - start;
      w.columns[count] = j, w.values[count] = sum;
      count += hits > 0;
    }
    for (i64 a = first; a < last; ++a) w.marks[left.columns[a]] = false;
    edges += inspected;
    return count;
  }

  // Whether these rows are so short that `compute_entry` beats `compute_row`.
  LAZYGB_INLINE bool prefers_single_entries(i64 first_row, i64 end_row) const {
    const i64 entries = left_start(end_row) - left_start(first_row);
    return job.by_dots && entries <= kShortRow * (end_row - first_row) && stage.right->nvals <= kShortRow * job.columns;
  }

  // One dot product, left in the worker's first value. Returns whether it has any term.
  LAZYGB_INLINE bool compute_entry(i32 i, i32 j) {
    const i64 a = left_start(i), a_end = left_start(i + 1), b = right_start(j), b_end = right_start(j + 1);
    edges += b_end - b;
    const bool are_short = (a_end - a <= 4) & (b_end - b <= 4) & (a <= last_left_four) & (b <= last_right_four);
    if (are_short && !have_common(left.columns + a, i32(a_end - a), right.columns + b, i32(b_end - b))) return false;
    return intersect(i, j);
  }

  // Compares all pairs of two lists of at most four columns, without a branch.
  static LAZYGB_INLINE bool have_common(const i32* xs, i32 x_count, const i32* ys, i32 y_count) {
    typedef i32 Four __attribute__((vector_size(16)));
    const Four lanes{0, 1, 2, 3};
    Four x, y;
    __builtin_memcpy(&x, xs, sizeof x), __builtin_memcpy(&y, ys, sizeof y);
    x |= lanes >= x_count;  // sets unused lanes to -1, which matches no column
    const Four equal = ((y == x[0]) | (y == x[1]) | (y == x[2]) | (y == x[3])) & (lanes < y_count);
    u64 halves[2];
    __builtin_memcpy(halves, &equal, sizeof equal);
    return halves[0] | halves[1];
  }

  // Each list is searched for the other's next column, so the cost follows the shorter list.
  LAZYGB_CALL bool intersect(i32 i, i32 j) const {
    const i64 a_end = left_start(i + 1), b_end = right_start(j + 1);
    T sum = Add::neutral();
    bool has_sum = false;
    for (i64 a = left_start(i), b = right_start(j); a < a_end && b < b_end;) {
      const i32 k = left.columns[a];
      if (k < right.columns[b]) {
        a = first_at_least(left.columns, a + 1, a_end, right.columns[b]);
      } else if (k > right.columns[b]) {
        b = first_at_least(right.columns, b + 1, b_end, k);
      } else {
        has_sum = true, sum = Add::combine(sum, term(a++, b++, i, k, j));
        if (Stage::kStopsAtFirst || Stage::is_terminal(sum)) break;
      }
    }
    space.values[0] = sum;
    return has_sum;
  }

  LAZYGB_CALL i64 through_mask(i32 i, i64 wanted) {
    enum : u8 { kUnwanted, kWanted, kFound };
    const Workspace<T> w = space;
    for (i64 n = 0; n < wanted; ++n) w.marks[w.columns[n]] = kWanted;
    for_each_term(i, [&](i32 j, const auto& term) {
      if (w.marks[j] == kUnwanted) return;
      w.marks[j] = kFound;
      if (!Stage::kIsIso) w.sums[j] = Add::combine(w.sums[j], term());
    });
    i64 count = 0;
    for (i64 n = 0; n < wanted; ++n) {
      const i32 j = w.columns[count] = w.columns[n];
      take_sum(w, j, count);
      count += w.marks[j] == kFound;
      w.marks[j] = kUnwanted;
    }
    return count;
  }

  static LAZYGB_INLINE void take_sum(const Workspace<T>& w, i32 j, i64 place) {
    if (!Stage::kIsIso) w.values[place] = w.sums[j], w.sums[j] = Add::neutral();
  }

  // A row's terms may arrive in column order, as when either matrix is diagonal, and then need no merging.
  // Returns -1 as soon as they do not.
  LAZYGB_CALL i64 copy_if_sorted(i32 i) {
    const Workspace<T> w = space;
    i64 count = 0;
    i32 before = -1;
    for (i64 a = left_start(i), last = left_start(i + 1); a < last; ++a) {
      const i32 k = left.columns[a];
      const i64 first = right_start(k), end = right_start(k + 1);
      if (first < end && right.columns[first] <= before) return -1;
      for (i64 b = first; b < end; ++b, ++count) {
        before = w.columns[count] = right.columns[b];
        if (!Stage::kIsIso) w.values[count] = term(a, b, i, k, before);
      }
    }
    edges += count;
    return count;
  }

  // List the row's columns in no order; `Sums` says whether to compute its values too.
  template <bool Sums> LAZYGB_CALL i64 gather(i32 i) {
    const Workspace<T> w = space;
    i64 count = 0;
    for_each_term(i, [&](i32 j, const auto& term) {
      w.columns[count] = j;
      count += !w.marks[j];
      w.marks[j] = true;
      if (Sums && !Stage::kIsIso) w.sums[j] = Add::combine(w.sums[j], term());
    });
    for (i64 n = 0; n < count; ++n) w.marks[w.columns[n]] = false;
    return count;
  }

  // Sort the listed columns through three levels of bitmap, each of which marks the nonzero words of the next.
  LAZYGB_CALL void put_in_order(i64 count) {
    const Workspace<T> w = space;
    Word *low = w.bits, *middle = low + words_for(job.width), *high = middle + words_for(words_for(job.width));
    for (i64 n = 0; n < count; ++n) {
      const i32 j = w.columns[n], m = word_of(j), h = word_of(m);
      low[m] |= bit_of(j), middle[h] |= bit_of(m), high[word_of(h)] |= bit_of(h);
    }
    const auto drain = [](Word* level, i64 word, const auto& use) {
      for (Word rest = level[word]; rest; rest &= rest - 1) use(word * kWordBits + lowest_bit(rest));
      level[word] = 0;
    };
    i64 n = 0;
    for (i64 top = 0; n < count; ++top)
      drain(high, top, [&](i64 h) {
        drain(middle, h, [&](i64 m) { drain(low, m, [&](i64 j) { take_sum(w, w.columns[n] = i32(j), n), ++n; }); });
      });
  }

  LAZYGB_INLINE i64 compute_row(i32 i) {
    if (left_start(i) == left_start(i + 1)) return 0;
    if constexpr (Stage::kMaskDrivers != 0) {
      const i64 wanted = list_wanted(stage, job, i, space.columns);
      return !wanted ? 0 : job.by_dots ? by_dots(i, wanted) : through_mask(i, wanted);
    } else {
      i64 count = copy_if_sorted(i);
      if (count < 0) put_in_order(count = gather<true>(i));
      return Stage::kIsMasked ? keep_wanted(stage, i, space.columns, space.values, count) : count;
    }
  }

  // An upper bound on the row's number of entries.
  LAZYGB_INLINE i64 bound_row(i32 i) {
    if constexpr (Stage::kMaskDrivers != 0) return list_wanted(stage, job, i, space.columns);
    if (Stage::kIsMasked) return compute_row(i);
    const i64 first = left_start(i), last = left_start(i + 1);
    i64 terms = 0;
    for (i64 a = first; a < last && terms <= last - first; ++a)
      terms += right_start(left.columns[a] + 1) - right_start(left.columns[a]);
    return terms <= last - first || last - first == 1 ? terms : gather<false>(i);
  }
};

}  // namespace lazygb
