// One row of a matmat, by the methods of cpu/matmat.hpp. Of the mask it uses only the cover, and the sweep
// applies the rest.

namespace lazygb {

struct RowMultiplier : Picks {
  enum : u8 { kMarked = 1, kIsListed = 2 };

  const SweepCode& sweep;
  const ProductCode& code;
  const Words words;
  const Job& job;
  const Registers& registers;
  const Rows left, right;
  const Workspace<u8> space;
  Word* const has_sum;  // by column, in the half of `space.bits` that sorting does not use
  const bool has_one_entry_a_row = are_right_offsets_the_rows();  // as a diagonal matrix has
  i32 i = 0;
  bool is_in_order = true;  // so far the terms have rising columns, and go straight into the row
  i64 length = 0, edges = 0;
  const i32* columns = nullptr;  // of the row, whose values are in `space.values`

  RowMultiplier(const SweepCode& sweep, Words words, const Job& job, const Registers& registers, i64 worker)
      : sweep(sweep), code(*sweep.product), words(words), job(job), registers(registers),
        left(*words.matrix(code.left.word).sides[0]),
        right(*words.matrix(code.right.word).sides[job.by_dots != code.is_transposed]), space(job, worker),
        has_sum(space.bits + (job.share_bytes - job.bits_start) / sizeof(Word) / 2) {}

  i64 left_start(i64 row) const { return offset_in(left, code.left.is_wide, row); }
  i64 right_start(i64 row) const { return offset_in(right, code.right.is_wide, row); }

  bool are_right_offsets_the_rows() const {
    const i64 entries = words.matrix(code.right.word).nvals;
    bool are = !code.mask_cover && entries == job.inner && entries <= words.matrix(code.left.word).nvals;
    for (i64 k = 0; are && k < entries; ++k) are = right_start(k) == k;
    return are;
  }

  void merge_terms(int terms, const i32* at, const void* values) {
    length += code.is_iso ? mark(terms, at, has_sum, space.columns + length)
                          : code.add.merge(code.add, terms, at, values, has_sum, space.sums, space.columns + length);
  }

  // The picks are entries of `right`. A tag is a column of the row for dot products, and otherwise an entry
  // of the left row.
  LAZYGB_CALL void flush() {
    const int terms = count;
    if (!terms) return;
    i32 others[kBlock], in_left_row[kBlock];
    count = 0, gather_values(sizeof(i32), terms, others, right.columns, places);
    const i32* const at = job.by_dots ? tags : others;
    const i64 first = left_start(i), width = code.is_iso ? 0 : code.add.width;
    registers.evaluate(terms, [&](const Input& each, u8* to) {
      if (each.origin == kRight) return gather_values(each.width, terms, to, right.values, places);
      if (each.origin == kLeft) {
        if (job.by_dots) gather_values(sizeof(i32), terms, in_left_row, space.places, others);
        return gather_values(each.width, terms, to, static_cast<u8*>(left.values) + first * each.width, job.by_dots ? in_left_row : tags);
      }
      for (int n = 0; n < terms; ++n)
        save<i64>(to, n, each.origin == kRow ? i : each.origin == kColumn ? at[n] : job.by_dots ? others[n] : left.columns[first + tags[n]]);
    });
    if (is_in_order) {
      i32 falls = length && at[0] <= space.columns[length - 1];
      for (int n = 1; n < terms; ++n) falls |= at[n] <= at[n - 1];
      if (!falls) {
        __builtin_memcpy(space.columns + length, at, terms * sizeof(i32));
        __builtin_memcpy(space.values + length * width, registers.result(0), terms * width);
        length += terms;
        return;
      }
      const int so_far = int(length);
      is_in_order = false, length = 0, merge_terms(so_far, space.columns, space.values);
    }
    merge_terms(terms, at, registers.result(0));
  }

  // Pick those entries of a row of `right` whose columns are marked.
  LAZYGB_INLINE void pick_marked(i32 row, i32 tag) {
    const u8* const marks = space.marks;
    const i32* const held = right.columns;
    for (i64 b = right_start(row), end = right_start(row + 1); b < end;) {
      if (count > kBlock / 2) flush();
      const int start = count;
      int n = start;
      for (const i64 stop = minimum<i64>(end, b + kBlock / 2); b < stop; ++b) places[n] = b, n += marks[held[b]] & kMarked;
      for (int k = start; k < n; k += kStride)
        for (int lane = 0; lane < kStride; ++lane) tags[k + lane] = tag;
      count = n;
    }
    edges += right_start(row + 1) - right_start(row);
  }

  template <class Use> LAZYGB_INLINE void for_each_in_mask(const Use& use) const {
    for (u64 rest = code.mask_cover; rest; rest &= rest - 1) {
      const Operand& source = sweep.sources[lowest_bit(rest)];
      const Rows& mask = *words.matrix(source.word).sides[0];
      const i32* const held = mask.columns;
      for (i64 n = offset_in(mask, source.is_wide, i), end = offset_in(mask, source.is_wide, i + 1); n < end; ++n) use(held[n]);
    }
  }

  void pick_terms(i64 first, i64 end) {
    u8* const marks = space.marks;
    if (job.by_dots) {
      for (i64 a = first; a < end; ++a) marks[left.columns[a]] = kMarked, space.places[left.columns[a]] = i32(a - first);
      for_each_in_mask([&](i32 j) {
        if (!(marks[j] & kIsListed)) marks[j] |= kIsListed, pick_marked(j, j);
      });
      for (i64 a = first; a < end; ++a) marks[left.columns[a]] = 0;
    } else if (code.mask_cover) {
      bool is_wanted = false;
      for_each_in_mask([&](i32 j) { marks[j] = kMarked, is_wanted = true; });
      for (i64 a = first; a < end && is_wanted; ++a) pick_marked(left.columns[a], i32(a - first));
    } else if (has_one_entry_a_row) {
      for (i64 a = first; a < end; a += kBlock, flush()) {
        const int terms = count = int(minimum<i64>(end - a, kBlock));
        for (int n = 0; n < terms; ++n) places[n] = left.columns[a + n], tags[n] = i32(a - first) + n;
      }
      edges += end - first;
    } else {
      for (i64 a = first; a < end; ++a) {
        const i64 start = right_start(left.columns[a]), stop = right_start(left.columns[a] + 1);
        prefetch(right.columns + start), edges += stop - start;
        add(start, stop, i32(a - first), [&] { flush(); });
      }
    }
    for_each_in_mask([&](i32 j) { marks[j] = 0; });
    flush();
  }

  // Leave the workspace zeroed, as generated kernels expect.
  void put_in_order() {
    i32* const sorted = space.places;
    if (length <= kFewColumns) {
      i32 ranks[kFewColumns];
      rank_columns(space.columns, length, ranks);
      for (i64 n = 0; n < length; ++n) sorted[ranks[n]] = space.columns[n];
    } else if (4 * length < words_for(job.columns)) {
      sort_through_bitmaps(space.columns, length, job.columns, space.bits, sorted);
    } else {
      i32* end = sorted;
      for (i64 w = 0; w < words_for(job.columns); ++w) end = list_bits<2>(has_sum[w], i32(w * kWordBits), end);
    }
    for (i64 n = 0; n < length; ++n) has_sum[word_of(sorted[n])] = 0;
    if (!code.is_iso)
      with_width(code.add.width, [&, values = space.values, sums = space.sums, entries = length](auto zero) {
        for (i64 n = 0; n < entries; ++n) save(values, n, load<decltype(zero)>(sums, sorted[n])), save(sums, sorted[n], zero);
      });
    columns = sorted;
  }

  // Returns the row's number of entries.
  i64 compute_row(i32 row) {
    i = row, length = 0, is_in_order = true, columns = space.columns;
    if (left_start(i) < left_start(i + 1)) pick_terms(left_start(i), left_start(i + 1));
    if (!is_in_order) put_in_order();
    return length;
  }
};

}  // namespace lazygb
