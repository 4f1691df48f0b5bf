// A stage on matrices goes row by row, merging the sorted rows of its sources. A product's row counts as one
// more source.

namespace lazygb {

constexpr i32 kPastTheEnd = greatest<i32>;

template <bool IsWide> LAZYGB_INLINE i64 offset_of(const Rows& matrix, i64 row) {
  return static_cast<const typename Choose<IsWide, i64, i32>::type*>(matrix.offsets)[row];
}

// One worker's arrays for a row of a product.
template <class T> struct Workspace {
  T* sums;       // by column
  i32* columns;  // the row's entries, listed
  T* values;     // in the order of `columns`
  i32* places;   // by column: where the left row has it. Or else a second list of columns
  u8* marks;     // by column
  Word* bits;

  LAZYGB_INLINE Workspace(const Job& job, i64 worker) {
    u8* share = job.workspace + worker * job.share_bytes;
    sums = reinterpret_cast<T*>(share + job.sums_start);
    values = reinterpret_cast<T*>(share + job.values_start);
    columns = reinterpret_cast<i32*>(share + job.columns_start);
    places = reinterpret_cast<i32*>(share + job.places_start);
    marks = share + job.marks_start;
    bits = reinterpret_cast<Word*>(share + job.bits_start);
  }
};

// A position in a row, with a cursor into each source and each output.
template <class Stage, bool Writes> struct AtEntry {
  Rows source[Stage::kSources + 1];
  i64 place[Stage::kSources + 1], end[Stage::kSources + 1];
  i32* out_columns[Stage::kStores + 1];
  void* out_values[Stage::kStores + 1];
  i64 out_place[Stage::kStores + 1];
  bool is_here[Stage::kSources + 1];
  i32 i, j;

  LAZYGB_INLINE explicit AtEntry(const Stage& stage) {
    for (int k = 0; k < Stage::kSources; ++k)
      if (k != Stage::kProduct) source[k] = *stage.sources[k]->sides[0];
    for (int k = 0; k < Stage::kStores; ++k) {
      out_columns[k] = stage.stores[k]->sides[0]->columns;
      out_values[k] = stage.stores[k]->sides[0]->values;
      out_place[k] = 0;
    }
  }

  LAZYGB_INLINE i64 offset(int k, i64 row) const {
    if (k == Stage::kProduct) return 0;
    return Stage::is_wide(k) ? offset_of<true>(source[k], row) : offset_of<false>(source[k], row);
  }
  LAZYGB_INLINE void start_row(i32 row) {
    i = row;
    for (int k = 0; k < Stage::kSources; ++k) place[k] = offset(k, row), end[k] = offset(k, row + 1);
  }
  LAZYGB_INLINE void set_product(i32* columns, void* values, i64 count) {
    source[Stage::kProduct].columns = columns, source[Stage::kProduct].values = values, end[Stage::kProduct] = count;
  }
  LAZYGB_INLINE i32 next_column(int k) const { return place[k] < end[k] ? source[k].columns[place[k]] : kPastTheEnd; }
  LAZYGB_INLINE void seek(int k) {
    while (next_column(k) < j) ++place[k];
    is_here[k] = next_column(k) == j;
  }

  LAZYGB_INLINE i64 row() const { return i; }
  LAZYGB_INLINE i64 column() const { return j; }
  LAZYGB_INLINE bool has(int k) const { return is_here[k]; }
  template <class T> LAZYGB_INLINE T value(int k) const {
    return is_here[k] ? load<T>(source[k].values, place[k]) : T();
  }

  // There is room for every position that is visited, so write whether or not the entry is present, and avoid a branch.
  LAZYGB_INLINE void put(int k, bool present) {
    if (Writes && !Stage::shares_structure(k)) out_columns[k][out_place[k]] = j;
    out_place[k] += present;
  }
  template <class T> LAZYGB_INLINE void put(int k, bool present, T value) {
    if (Writes) save(out_values[k], out_place[k], value);
    put(k, present);
  }
};

// Call `visit` at each column that a source in `Drivers` has; with no drivers, at every column.
template <u64 Drivers, int Sources, class At, class Visit>
LAZYGB_INLINE void merge_row(At& at, i64 columns, const Visit& visit) {
  constexpr bool is_single = Drivers && !(Drivers & (Drivers - 1));
  for (i32 next = 0;; ++next) {
    i32 nexts[Sources + 1];
    at.j = Drivers ? kPastTheEnd : next;
    for (int k = 0; k < Sources; ++k) {
      if (!(Drivers >> k & 1)) continue;
      if (is_single && at.place[k] == at.end[k]) return;
      nexts[k] = at.next_column(k);
      at.j = is_single ? nexts[k] : minimum(at.j, nexts[k]);
    }
    if (!is_single && at.j >= columns) return;
    for (int k = 0; k < Sources; ++k) {
      if (Drivers >> k & 1) at.is_here[k] = nexts[k] == at.j;
      else at.seek(k);
    }
    visit();
    for (int k = 0; k < Sources; ++k) at.place[k] += Drivers >> k & 1 && at.is_here[k];
  }
}

// List the columns of a row that the product's mask admits, for a mask that has drivers.
template <class Stage> LAZYGB_INLINE i64 list_wanted(const Stage& stage, const Job& job, i32 row, i32* columns) {
  AtEntry<Stage, false> at(stage);
  at.start_row(row);
  i64 count = 0;
  merge_row<Stage::kMaskDrivers, Stage::kSources>(at, job.columns, [&] {
    columns[count] = at.j;
    count += stage.wanted(at);
  });
  return count;
}

// Keep those of a row's sorted columns that the mask admits, for a mask that has no drivers.
template <class Stage, class T>
LAZYGB_INLINE i64 keep_wanted(const Stage& stage, i32 row, i32* columns, T* values, i64 count) {
  AtEntry<Stage, false> at(stage);
  at.start_row(row);
  i64 kept = 0;
  for (i64 n = 0; n < count; ++n) {
    at.j = columns[kept] = columns[n];
    values[kept] = values[n];
    for (int k = 0; k < Stage::kSources; ++k) {
      if (!(Stage::kMaskSources >> k & 1)) continue;
      at.place[k] = first_at_least<i32>(at.source[k].columns, at.place[k], at.end[k], at.j);
      at.is_here[k] = at.next_column(k) == at.j;
    }
    kept += stage.wanted(at);
  }
  return kept;
}

}  // namespace lazygb
