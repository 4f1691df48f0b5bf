// A stage on matrices goes row by row, merging the sorted rows of its sources. This is the merge,
// which one thread does by itself on the CPU and on CUDA. A product's row is one more source.

namespace lazygb {

enum Pass : i64 { kCount, kFill };

// The arguments of a matrix kernel beyond its frame. `matrix_launcher.py` has the same layout.
struct Job {
  Pass pass;
  i64 rows, columns;
  i64 by_dots;      // a masked product as dot products, not by Gustavson's method
  i64* starts;      // where each row's room begins in the outputs
  i64 most_room;    // counting stops beyond this, on the CPU
  i64 is_wide;      // whether the outputs' offsets have 64 bits, as they always do on CUDA
  u8* workspace;    // zeroed: a share for each worker
  i64 width;        // entries in each array of a share
  i64 workers;
  i64 is_cancelled;  // set from another thread, on the CPU
};

constexpr i32 kPastTheEnd = greatest<i32>;

template <bool IsWide> LAZYGB_INLINE i64 offset_of(const Rows& matrix, i64 row) {
  return static_cast<const typename Choose<IsWide, i64, i32>::type*>(matrix.offsets)[row];
}

// One worker's arrays for a row of a product.
template <class T> struct Workspace {
  T *sums, *values;  // by column, and in the order of `columns`
  i32 *columns, *places;
  u8* marks;
  Word* bits;

  LAZYGB_INLINE Workspace(const Job& job, i64 worker) {
    u8* share = job.workspace + worker * job.width * 26;
    sums = reinterpret_cast<T*>(share);
    values = reinterpret_cast<T*>(share + job.width * 8);
    columns = reinterpret_cast<i32*>(share + job.width * 16);
    places = reinterpret_cast<i32*>(share + job.width * 20);
    marks = share + job.width * 24;
    bits = reinterpret_cast<Word*>(share + job.width * 25);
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
  LAZYGB_INLINE i32 head(int k) const { return place[k] < end[k] ? source[k].columns[place[k]] : kPastTheEnd; }
  LAZYGB_INLINE void seek(int k) {
    while (head(k) < j) ++place[k];
    is_here[k] = head(k) == j;
  }

  LAZYGB_INLINE i64 row() const { return i; }
  LAZYGB_INLINE i64 column() const { return j; }
  LAZYGB_INLINE bool has(int k) const { return is_here[k]; }
  template <class T> LAZYGB_INLINE T value(int k) const {
    return is_here[k] ? load<T>(source[k].values, place[k]) : T();
  }

  // On the CPU there is room for a write that is then not kept, and that spares a branch.
  LAZYGB_INLINE void put(int k, bool present) {
    if (Writes && !Stage::shares_structure(k) && (kHasSpareRoom || present)) out_columns[k][out_place[k]] = j;
    out_place[k] += present;
  }
  template <class T> LAZYGB_INLINE void put(int k, bool present, T value) {
    if (Writes && (kHasSpareRoom || present)) save(out_values[k], out_place[k], value);
    put(k, present);
  }
};

// Call `visit` at each column that a source in `Drivers` has; with no drivers, at every column.
template <u64 Drivers, int Sources, class At, class Visit>
LAZYGB_INLINE void merge_row(At& at, i64 columns, const Visit& visit) {
  constexpr bool is_single = Drivers && !(Drivers & (Drivers - 1));
  for (i32 next = 0;; ++next) {
    i32 heads[Sources + 1];
    at.j = Drivers ? kPastTheEnd : next;
    for (int k = 0; k < Sources; ++k) {
      if (!(Drivers >> k & 1)) continue;
      if (is_single && at.place[k] == at.end[k]) return;
      heads[k] = at.head(k);
      at.j = is_single ? heads[k] : minimum(at.j, heads[k]);
    }
    if (!is_single && at.j >= columns) return;
    for (int k = 0; k < Sources; ++k) {
      if (Drivers >> k & 1) at.is_here[k] = heads[k] == at.j;
      else at.seek(k);
    }
    visit();
    for (int k = 0; k < Sources; ++k) at.place[k] += Drivers >> k & 1 && at.is_here[k];
  }
}

// List the columns of a row that the product's mask admits. The mask has a cover.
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

// Keep those of a row's sorted columns that a mask without a cover admits.
template <class Stage, class T>
LAZYGB_INLINE i64 keep_wanted(const Stage& stage, i32 row, i32* columns, T* values, i64 count) {
  AtEntry<Stage, false> at(stage);
  at.start_row(row);
  i64 kept = 0;
  for (i64 n = 0; n < count; ++n) {
    at.j = columns[kept] = columns[n];
    values[kept] = values[n];
    for (int k = 0; k < Stage::kSources; ++k) at.seek(k);
    kept += stage.wanted(at);
  }
  return kept;
}

}  // namespace lazygb
