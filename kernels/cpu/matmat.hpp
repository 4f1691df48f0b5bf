// One row of a matrix product, left sorted in the worker's arrays.
//
// If the mask's entries can be listed, only those are computed: as dot products against a scattered
// copy of the left row, or by Gustavson's method filtered through the marked mask row. Otherwise it
// is Gustavson's method (ACM TOMS 4(3), 1978), and the columns that the mask excludes are never listed.

namespace lazygb {

// Loops work on a local copy of this, since the compiler must assume that a store to a mark changes any member.
template <class Stage> struct Operands {
  const Stage stage;
  const Rows left, right;

  LAZYGB_INLINE Operands(const Stage& stage, const Job& job)
      : stage(stage), left(*stage.left->sides[0]),
        right(*stage.right->sides[bool(job.by_dots) != Stage::kTransposed]) {}

  LAZYGB_INLINE i64 left_start(i64 row) const { return offset_of<Stage::kIsLeftWide>(left, row); }
  LAZYGB_INLINE i64 right_start(i64 row) const { return offset_of<Stage::kIsRightWide>(right, row); }
  LAZYGB_INLINE auto left_value(i64 a) const { return load_if<Stage::kReadsX, typename Stage::X>(left.values, a); }
  LAZYGB_INLINE auto term(typename Stage::X x, i64 in_right, i32 i, i32 k, i32 j) const {
    return stage.term(x, load_if<Stage::kReadsY, typename Stage::Y>(right.values, in_right), i, k, j);
  }

  LAZYGB_INLINE i64 count_terms(i64 first_row, i64 end_row) const {
    i64 terms = 0;
    for (i64 a = left_start(first_row), end = left_start(end_row); a < end; ++a)
      terms += right_start(left.columns[a] + 1) - right_start(left.columns[a]);
    return terms;
  }

  // The first entry of `left`, from `a` up to a row, that selects a row of `right` with entries.
  LAZYGB_INLINE i64 first_with_terms(i64 a, i64 end_row) const {
    for (const i64 end = left_start(end_row); a < end; ++a)
      if (right_start(left.columns[a]) < right_start(left.columns[a] + 1)) break;
    return a;
  }

  LAZYGB_INLINE i64 longest_right_row(i64 rows) const {
    i32 longest = 0;
    for (i64 k = 0; k < rows; ++k) longest = maximum(longest, i32(right_start(k + 1) - right_start(k)));
    return longest;
  }

  // Prefetch the first cache lines of a row of `right`. The hardware prefetcher finds the rest.
  LAZYGB_INLINE void prefetch_row(i32 row) const {
    const i64 start = right_start(row), length = right_start(row + 1) - start;
    for (int line = 0; line < 4; ++line) prefetch(right.columns + start + minimum<i64>(16 * line, length));
  }

  // Call `use(j, term)` for each term of row i, and return their number.
  template <class Use> LAZYGB_INLINE i64 for_each_term(i32 i, const Use& use) const {
    const i64 last_entry = stage.left->nvals - 1;
    i64 terms = 0;
    for (i64 a = left_start(i), last = left_start(i + 1); a < last; ++a) {
      const i64 ahead = right_start(left.columns[minimum(a + 4, last_entry)]);
      prefetch(right.columns + ahead);
      if (Stage::kReadsY) prefetch(static_cast<const typename Stage::Y*>(right.values) + ahead);
      const i32 k = left.columns[a];
      const auto x = left_value(a);
      const i64 first = right_start(k), end = right_start(k + 1);
      for (i64 b = first; b < end; ++b) {
        const i32 j = right.columns[b];
        use(j, [&] { return term(x, b, i, k, j); });
      }
      terms += end - first;
    }
    return terms;
  }
};

template <class Stage> struct Multiplier : Operands<Stage> {
  using Add = typename Stage::Add;
  using T = typename Add::T;
  using Base = Operands<Stage>;
  using Base::stage, Base::left, Base::right, Base::left_start, Base::right_start, Base::left_value, Base::term;

  static constexpr i64 kScanRatio = 32;  // scanning all marks beats listing them, above one term in so many columns
  static constexpr i64 kMarkRatio = 16;  // searching the mask beats marking it, above so many of its entries a term
  static constexpr int kCompared = 16;   // comparing all pairs beats looking up marks, for rows up to this length

  const Job& job;
  const i64 left_entries = stage.left->nvals, right_entries = stage.right->nvals;
  const bool is_right_diagonal = !Stage::kMaskDrivers && has_only_diagonal();
  Workspace<T> space;
  i64 edges = 0;

  // Each row leaves the marks, bits and sums zero, so the workspace needs no preparing.
  LAZYGB_INLINE Multiplier(const Stage& shared, const Job& job, i64 worker)
      : Base(shared, job), job(job), space(job, worker) {}

  // Sums are stored XORed with the neutral value, so that zeroed memory is ready for any monoid.
  static LAZYGB_INLINE T flipped(T x) {
    if constexpr (is_compound<T>) {
      const T neutral = Add::neutral();
      for (u32 k = 0; k < sizeof x; ++k) reinterpret_cast<u8*>(&x)[k] ^= reinterpret_cast<const u8*>(&neutral)[k];
      return x;
    } else {
      const auto neutral = bit_cast<BitsOf<T>>(Add::neutral());
      if constexpr (is_float<T>)
        if (neutral == bit_cast<BitsOf<T>>(T(-0.0))) return -x;  // the same, but it stays in a vector register
      return bit_cast<T>(BitsOf<T>(bit_cast<BitsOf<T>>(x) ^ neutral));
    }
  }
  static LAZYGB_INLINE void add_term(const Workspace<T>& w, i32 j, T term) {
    if (!Stage::kIsIso) w.sums[j] = flipped(Add::combine(flipped(w.sums[j]), term));
  }
  static LAZYGB_INLINE void take_sum(const Workspace<T>& w, i32 j, i64 place) {
    if (!Stage::kIsIso) w.values[place] = flipped(w.sums[j]), w.sums[j] = T();
  }

  // This and `through_mask` compute the `wanted` columns listed in the workspace, and keep those with a sum.
  LAZYGB_CALL i64 by_dots(i32 i, i64 wanted) {
    constexpr int kBlock = 128;
    const Workspace<T> w = space;
    const i64 first = left_start(i), length = left_start(i + 1) - first;
    const i32 *own = left.columns + first, *inner = right.columns;
    for (i64 a = 0; a < length; ++a) {
      w.marks[own[a]] = true;
      if (Stage::kReadsX) w.places[own[a]] = i32(a);
    }
    i64 count = 0, inspected = 0;
    for (i64 n = 0; n < wanted; ++n) {
      const i32 j = w.columns[n];
      const i64 start = right_start(j);
      i64 b = start, end = right_start(j + 1), hits = 0;
      T sum = Add::neutral();
      const auto add = [&](i64 place) {
        const i32 k = inner[place];
        sum = Add::combine(sum, term(left_value(first + w.places[k]), place, i, k, j));
        return Stage::kStopsAtFirst || Stage::is_terminal(sum);
      };
      if (length <= kCompared && end - start <= kCompared && start + kCompared <= right_entries) {
        u32 found = common_places<kCompared>(inner + start, i32(end - start), own, i32(length));
        hits = count_bits(found), b = end;
        while (!Stage::kIsCount && found && !add(start + lowest_bit(found))) found &= found - 1;
      } else {
        if (n + 2 < wanted) this->prefetch_row(w.columns[n + 2]);
        if (end - start > 16 * length) end = first_at_least(inner, start, end, own[length - 1] + 1);
        if constexpr (Stage::kIsCount) {
          const auto is_marked = [&](i64 place) { return u32(w.marks[inner[place]]); };
          for (; b + 4 <= end; b += 4) hits += is_marked(b) + is_marked(b + 1) + is_marked(b + 2) + is_marked(b + 3);
          for (; b < end; ++b) hits += is_marked(b);
        } else if constexpr (Stage::kStopsAtFirst) {
          while (b < end && !hits) hits = w.marks[inner[b++]];
          if (hits) add(b - 1);
        } else {
          // Whether a place is marked cannot be predicted, so list a block's marked places before adding them.
          for (bool is_settled = false; b < end && !is_settled;) {
            i64 marked[kBlock], found = 0;
            for (const i64 stop = minimum(end, b + kBlock); b < stop; ++b)
              marked[found] = b, found += w.marks[inner[b]];
            for (i64 m = 0; m < found && !is_settled; ++m) is_settled = add(marked[m]);
            hits += found;
          }
        }
      }
      inspected += b - start;
      w.columns[count] = j, w.values[count] = sum;
      if constexpr (Stage::kIsCount) w.values[count] = multiply(term({}, 0, i, 0, j), T(hits));
      count += hits > 0;
    }
    for (i64 a = 0; a < length; ++a) w.marks[own[a]] = false;
    edges += inspected;
    return count;
  }

  // Whether these rows are so short that `compute_entry` beats `compute_row`.
  LAZYGB_INLINE bool prefers_single_entries(i64 first_row, i64 end_row) const {
    if (!job.by_dots || right_entries > kShortRow * job.columns) return false;
    i64 longest = 0;  // an average would hide a hub, which would then be searched once for each entry of the mask
    for (i64 i = first_row; i < end_row; ++i) longest = maximum(longest, left_start(i + 1) - left_start(i));
    return longest <= 2 * kShortRow && left_start(end_row) - left_start(first_row) <= kShortRow * (end_row - first_row);
  }

  // One dot product, left in the worker's first value. Returns whether it has any term.
  LAZYGB_INLINE bool compute_entry(i32 i, i32 j) {
    const i64 a = left_start(i), a_end = left_start(i + 1), b = right_start(j), b_end = right_start(j + 1);
    edges += b_end - b;
    const bool are_short = (a_end - a <= 4) & (b_end - b <= 4) & (a + 4 <= left_entries) & (b + 4 <= right_entries);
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
        has_sum = true, sum = Add::combine(sum, term(left_value(a++), b++, i, k, j));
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
    edges += Base(*this).for_each_term(i, [&](i32 j, const auto& term) {
      if (w.marks[j] != kUnwanted) add_term(w, j, term()), w.marks[j] = kFound;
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

  // A left row with one entry gives a copy of a row of `right`. This keeps the `wanted` columns, and the next all.
  LAZYGB_INLINE i64 copy_wanted(i32 i, i64 wanted) {
    const Workspace<T> w = space;
    const i64 a = left_start(i);
    const i32 k = left.columns[a];
    const i64 first = right_start(k), end = right_start(k + 1);
    const auto x = left_value(a);
    i64 count = 0, b = first;
    for (i64 n = 0; n < wanted && b < end; ++n) {
      const i32 j = w.columns[n];
      while (b + 1 < end && right.columns[b] < j) ++b;
      if (right.columns[b] != j) continue;
      if (!Stage::kIsIso) w.values[count] = term(x, b, i, k, j);
      w.columns[count++] = j, ++b;
    }
    edges += b - first;
    return count;
  }

  LAZYGB_INLINE i64 copy_row(i32 i) {
    const i64 a = left_start(i);
    const i32 k = left.columns[a];
    const i64 first = right_start(k), count = right_start(k + 1) - first;
    const auto x = left_value(a);
    for (i64 n = 0; n < count; ++n) {
      const i32 j = space.columns[n] = right.columns[first + n];
      if (!Stage::kIsIso) space.values[n] = term(x, first + n, i, k, j);
    }
    edges += count;
    return marks_excluded(i, count) ? drop_excluded(i, count) : filtered(i, count);
  }

  // For a `right` with at most one entry a row on average, so that any row's terms fit in the workspace.
  // If they arrive in column order, as from a diagonal matrix, they need no merging.
  LAZYGB_CALL i64 sum_short_rows(i32 i) {
    const Workspace<T> w = space;
    const Base local = *this;
    const i64 last_left = left_entries - 1, last_entry = right_entries - 1;
    i64 terms = 0;
    for (i64 a = left_start(i), last = left_start(i + 1); a < last; ++a) {
      const i32 k = local.left.columns[a], ahead = local.left.columns[minimum(a + kLookAhead, last_left)];
      // A row's place is about its number, which is known without waiting for the offsets.
      const i64 guess = minimum<i64>(ahead, last_entry);
      prefetch(static_cast<const i32*>(local.right.offsets) + ahead), prefetch(local.right.columns + guess);
      if (Stage::kReadsY) prefetch(static_cast<const typename Stage::Y*>(local.right.values) + guess);
      const auto write = [&](i64 b) {
        const i32 j = w.columns[terms] = local.right.columns[b];
        if (!Stage::kIsIso) w.values[terms] = local.term(local.left_value(a), b, i, k, j);
      };
      const i64 first = local.right_start(k), end = local.right_start(k + 1);
      write(minimum(first, last_entry)), terms += first < end;  // without a branch on whether the row is empty
      for (i64 b = first + 1; b < end; ++b) write(b), ++terms;
    }
    edges += terms;
    const bool excludes = marks_excluded(i, terms);
    if (excludes) terms = drop_excluded(i, terms);
    i64 sorted = 1;
    while (sorted < terms && w.columns[sorted - 1] < w.columns[sorted]) ++sorted;
    if (sorted < terms) terms = merge_terms(terms);
    return excludes ? terms : filtered(i, terms);
  }

  LAZYGB_INLINE i64 merge_terms(i64 terms) {
    const Workspace<T> w = space;
    i64 count = 0;
    for (i64 n = 0; n < terms; ++n) {
      const i32 j = w.places[count] = w.columns[n];
      add_term(w, j, w.values[n]);
      count += w.marks[j] ^ 1, w.marks[j] = 1;
    }
    return put_in_order(count);
  }

  // Mark each column of the row, and add up its terms if `Sums`. If `Lists`, return how many columns were not
  // marked before, and leave them in `places`, in no order.
  template <bool Lists, bool Sums> LAZYGB_INLINE i64 scatter(i32 i) {
    const Workspace<T> w = space;
    i64 count = 0;
    edges += Base(*this).for_each_term(i, [&](i32 j, const auto& term) {
      if (Lists) w.places[count] = j, count += w.marks[j] ^ 1;
      w.marks[j] = 1;
      if (Sums) add_term(w, j, term());
    });
    return count;
  }

  // Call `use` with each column that the mask excludes by an entry of its own.
  template <class Use> LAZYGB_INLINE void for_each_excluded(i32 i, const Use& use) const {
    const Stage local = stage;
    AtEntry<Stage, false> at(local);
    at.start_row(i);
    merge_row<Stage::kMaskSources, Stage::kSources>(at, job.columns, [&] {
      if (!local.wanted(at)) use(at.j);
    });
  }

  // Whether to apply the mask to so many terms by marking the columns that it excludes.
  LAZYGB_INLINE bool marks_excluded(i32 i, i64 terms) const {
    const AtEntry<Stage, false> at(stage);
    const i64 length = entries_before<Stage::kMaskSources>(at, i + 1) - entries_before<Stage::kMaskSources>(at, i);
    return Stage::kMaskOnlyExcludes && length <= kMarkRatio * terms;
  }

  // Filter the terms listed in the workspace, which need not be sorted.
  LAZYGB_CALL i64 drop_excluded(i32 i, i64 terms) {
    const Workspace<T> w = space;
    for_each_excluded(i, [&](i32 j) { w.marks[j] = 1; });
    i64 kept = 0;
    for (i64 n = 0; n < terms; ++n) {
      const i32 j = w.columns[kept] = w.columns[n];
      if (!Stage::kIsIso) w.values[kept] = w.values[n];
      kept += w.marks[j] ^ 1;
    }
    for_each_excluded(i, [&](i32 j) { w.marks[j] = 0; });
    return kept;
  }

  // This and the next turn the marked columns and their sums into the row. This one has no list of them.
  LAZYGB_CALL i64 scan_marks() {
    const Workspace<T> w = space;
    const i64 count = drain_marks(w.marks, job.columns, w.columns);
    for (i64 n = 0; n < count; ++n) take_sum(w, w.columns[n], n);
    return count;
  }

  LAZYGB_INLINE i64 put_in_order(i64 count) {
    const Workspace<T> w = space;
    if (count <= kFewColumns) {
      i32 ranks[kFewColumns];
      rank_columns(w.places, count, ranks);
      for (i64 n = 0; n < count; ++n) {
        const i32 j = w.columns[ranks[n]] = w.places[n];
        take_sum(w, j, ranks[n]), w.marks[j] = 0;
      }
    } else if (count * kScanRatio < job.columns) {
      sort_through_bitmaps(w.places, count, job.columns, w.bits, w.columns);
      for (i64 n = 0; n < count; ++n) take_sum(w, w.columns[n], n), w.marks[w.columns[n]] = 0;
    } else {
      scan_marks();
    }
    return count;
  }

  // Gustavson's method. Columns that the mask excludes start out marked, and so are never listed or sorted.
  LAZYGB_CALL i64 sum_rows(i32 i, i64 length) {
    const Workspace<T> w = space;
    // A short row's terms are not worth a loop to count them.
    const i64 terms = length > 2 * kShortRow ? this->count_terms(i, i + 1) : length * kShortRow;
    const bool excludes = marks_excluded(i, terms);
    const bool lists = terms * kScanRatio < job.columns;
    if (excludes && lists) for_each_excluded(i, [&](i32 j) { w.marks[j] = 1; });
    i64 count = lists ? scatter<true, true>(i) : scatter<false, true>(i);
    if (excludes) for_each_excluded(i, [&](i32 j) { w.marks[j] = 0, w.sums[j] = T(); });
    count = lists ? put_in_order(count) : scan_marks();
    return excludes ? count : filtered(i, count);
  }

  // Whether `right` has its whole diagonal and nothing else. Checking must cost less than the product.
  LAZYGB_CALL bool has_only_diagonal() const {
    if (right_entries != job.inner || left_entries < job.inner) return false;
    for (i64 k = 0; k < job.inner; ++k)
      if (right.columns[k] != k || right_start(k) != k) return false;
    return true;
  }

  LAZYGB_INLINE i64 scale_row(i32 i) {
    const Workspace<T> w = space;
    const Base local = *this;
    const i64 first = left_start(i), count = left_start(i + 1) - first;
    for (i64 n = 0; n < count; ++n) {
      const i32 k = w.columns[n] = local.left.columns[first + n];
      if (!Stage::kIsIso) w.values[n] = local.term(local.left_value(first + n), k, i, k, k);
    }
    edges += count;
    return filtered(i, count);
  }

  // For a `right` that is full. Every column has a term from each entry of the left row, and the loop vectorises.
  LAZYGB_CALL i64 sum_full_rows(i32 i) {
    const Base local = *this;
    const i64 count = job.columns, first = left_start(i), last = left_start(i + 1);
    T* __restrict const sums = space.values;
    for (i64 j = 0; j < count; ++j) space.columns[j] = i32(j), sums[j] = Add::neutral();
    for (i64 a = first; a < last && !Stage::kIsIso; ++a) {
      const i32 k = local.left.columns[a];
      const auto x = local.left_value(a);
      for (i64 j = 0; j < count; ++j) sums[j] = Add::combine(sums[j], local.term(x, k * count + j, i, k, i32(j)));
    }
    edges += (last - first) * count;
    return filtered(i, count);
  }

  LAZYGB_INLINE i64 filtered(i32 i, i64 count) const {
    return Stage::kIsMasked && count ? keep_wanted(stage, i, space.columns, space.values, count) : count;
  }

  LAZYGB_INLINE i64 compute_row(i32 i) {
    const i64 length = left_start(i + 1) - left_start(i);
    if (!length || !right_entries) return 0;
    if constexpr (Stage::kMaskDrivers != 0) {
      const i64 wanted = list_wanted(stage, job, i, space.columns);
      if (!wanted) return 0;
      return job.by_dots ? by_dots(i, wanted) : length == 1 ? copy_wanted(i, wanted) : through_mask(i, wanted);
    } else {
      if (is_right_diagonal) return scale_row(i);
      if (right_entries == job.inner * job.columns) return sum_full_rows(i);
      return length == 1 ? copy_row(i) : right_entries <= job.inner ? sum_short_rows(i) : sum_rows(i, length);
    }
  }

  // The row's number of entries, or for a mask that can be listed, the number that it admits.
  LAZYGB_INLINE i64 count_row(i32 i) {
    if constexpr (Stage::kMaskDrivers != 0) {
      return list_wanted(stage, job, i, space.columns);
    } else if constexpr (Stage::kIsMasked) {
      return compute_row(i);
    } else {
      if (left_start(i + 1) - left_start(i) <= 1) return this->count_terms(i, i + 1);
      const i64 count = scatter<true, false>(i);
      for (i64 n = 0; n < count; ++n) space.marks[space.places[n]] = 0;
      return count;
    }
  }
};

}  // namespace lazygb
