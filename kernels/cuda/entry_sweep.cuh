// A stage on matrices, with a thread for each entry of its drivers, so that no row's length matters.
//
// A thread finds its position in the other sources by binary search. The first driver that has a position visits
// it. One pass marks, in a bit for each entry, whether each store keeps it. Python sums the bits of each word. An
// entry's place in a store is then the number of marks before its position in all drivers, and a second pass writes it.
//
// A product has been computed before that, by matmat.cuh. It is a source whose entries may turn out absent.

namespace lazygb {

struct Csr {
  const void* offsets;
  const i32* columns;
  void* values;
  bool is_wide;

  LAZYGB_INLINE i64 start(i64 row) const { return is_wide ? static_cast<const i64*>(offsets)[row] : static_cast<const i32*>(offsets)[row]; }

  // The row that holds an entry, given one that is not after it. The cost follows the distance between them.
  LAZYGB_INLINE i32 row_of(i64 entry, i32 row, i32 rows) const {
    u32 step = 1;
    LAZYGB_ROLLED
    for (; row + step < u32(rows) && start(row + step) <= entry; step *= 2) row += step;
    LAZYGB_ROLLED
    while (step /= 2) row += row + step < u32(rows) && start(row + step) <= entry ? step : 0;
    return row;
  }
};

LAZYGB_INLINE Csr csr_of(const Rows& rows, bool is_wide) { return {rows.offsets, rows.columns, rows.values, is_wide}; }

// The first place from `begin` on whose column is at least `column`, among `length` places.
LAZYGB_INLINE i64 search(const i32* columns, i64 begin, u32 length, i32 column) {
  LAZYGB_ROLLED
  while (length) {
    const u32 half = length / 2;
    if (columns[begin + half] < column) begin += half + 1, length -= half + 1;
    else length = half;
  }
  return begin;
}

template <class Stage> struct EntrySweeper : InSharedMemory {
  static constexpr u64 kDrivers = Stage::kDrivers;
  static constexpr int kLists = kDrivers ? Stage::kSources : 1;  // with no driver, it goes through all positions
  static constexpr bool kFindsRows = Stage::kNeedsRows || Stage::kSources > 1 || !kDrivers;
  static LAZYGB_INLINE bool is_driver(int k) { return kDrivers ? k < 64 && kDrivers >> k & 1 : k == 0; }

  const Stage stage;
  const Pass pass;
  const i32 rows, columns;
  Csr sources[Stage::kSources + 1], stores[Stage::kStores + 1];
  i64 lengths[kLists], first_words[kLists + 1];  // of each driver's marks

  template <class Arguments>
  LAZYGB_INLINE EntrySweeper(Arguments& args, const Job& job, const Pass& pass) : stage(args), pass(pass), rows(i32(job.rows)), columns(i32(job.columns)) {
    for (int k = 0; k < Stage::kSources; ++k)
      sources[k] = k == Stage::kProduct ? pattern() : csr_of(*stage.sources[k]->sides[0], Stage::is_wide(k));
    for (int k = 0; k < Stage::kStores; ++k) stores[k] = csr_of(*stage.stores[k]->sides[0], true);
    first_words[0] = 0;
    for (int k = 0; k < kLists; ++k) {
      lengths[k] = !kDrivers ? job.rows * job.columns : !is_driver(k) ? 0 : k == Stage::kProduct ? pass.pattern_nvals : stage.sources[k]->nvals;
      first_words[k + 1] = first_words[k] + words_for(lengths[k]);
    }
  }

  LAZYGB_INLINE Csr pattern() const { return {pass.pattern_offsets, pass.pattern_columns, pass.sums, bool(pass.is_pattern_wide)}; }

  // How many of a driver's entries before `place` a store keeps.
  LAZYGB_INLINE i64 kept_before(int store, int driver, i64 place) const {
    const i64 first = store * first_words[kLists] + first_words[driver], w = first + place / kWordBits;
    return pass.ranks[w] - pass.ranks[first] + count_bits(pass.marks[w] & bits_below(place % kWordBits));
  }

  struct At {
    const EntrySweeper& sweep;
    i32 i, j;
    i64 entry, place[Stage::kSources + 1];
    bool is_here[Stage::kSources + 1], is_put[Stage::kStores + 1];

    LAZYGB_INLINE i64 row() const { return i; }
    LAZYGB_INLINE i64 column() const { return j; }
    LAZYGB_INLINE bool has(int k) const { return is_here[k]; }
    template <class T> LAZYGB_INLINE T value(int k) const { return is_here[k] ? load<T>(sweep.sources[k].values, place[k]) : T(); }

    // Returns where its value goes, or -1.
    LAZYGB_INLINE i64 put(int k, bool present) {
      is_put[k] = present;
      if (!present || sweep.pass.phase != kWriteEntries) return -1;
      if (Stage::shares_structure(k)) return entry;
      i64 target = 0;
      for (int driver = 0; driver < kLists; ++driver)
        if (is_driver(driver)) target += sweep.kept_before(k, driver, kDrivers ? place[driver] : entry);
      const_cast<i32*>(sweep.stores[k].columns)[target] = j;
      return target;
    }
    template <class T> LAZYGB_INLINE void put(int k, bool present, T value) {
      if (const i64 target = put(k, present); target >= 0) save(sweep.stores[k].values, target, value);
    }
  };

  // Move to a driver's entry. Returns whether the stage has work there, which no earlier driver will do.
  LAZYGB_INLINE bool move(At& at, int driver) const {
    if constexpr (kDrivers == 0) {
      at.i = i32(u64(at.entry) / u32(columns)), at.j = i32(at.entry - i64(at.i) * columns);
    } else {
      at.j = sources[driver].columns[at.entry];
      if (kFindsRows) at.i = sources[driver].row_of(at.entry, at.i, rows);
    }
    for (int k = 0; k < Stage::kSources; ++k) {
      const Csr& source = sources[k];
      if (kDrivers && source.columns == sources[driver].columns && source.offsets == sources[driver].offsets) {
        at.place[k] = at.entry, at.is_here[k] = true;
      } else if (kFindsRows) {
        const i64 begin = source.start(at.i), end = source.start(at.i + 1);
        at.place[k] = search(source.columns, begin, u32(end - begin), at.j);
        at.is_here[k] = at.place[k] < end && source.columns[at.place[k]] == at.j;
      }
      if (kDrivers && is_driver(k) && k < driver && at.is_here[k]) return false;
    }
    if constexpr (Stage::kProduct >= 0) {
      bool& present = at.is_here[Stage::kProduct];
      present = present && pass.has_sum[at.place[Stage::kProduct]] && stage.wanted(at);
    }
    bool is_covered = !kDrivers;
    for (int k = 0; k < Stage::kSources; ++k) is_covered |= is_driver(k) && at.is_here[k];
    return is_covered && stage.is_candidate(at);
  }

  // The words of marks from `pass.first` to `pass.end`. Each warp takes a stretch, and so finds its rows quickly.
  LAZYGB_INLINE void sweep(Team team) const {
    typename Stage::Sums sums;
    At at{*this};
    const i64 end = start_of_share(pass.first, pass.end, team.warp() + 1, team.warps());
    int driver = 0;
    LAZYGB_ROLLED
    for (i64 w = start_of_share(pass.first, pass.end, team.warp(), team.warps()); w < end; ++w) {
      while (w >= first_words[driver + 1]) ++driver, at.i = 0;
      at.entry = (w - first_words[driver]) * kWordBits + lane();
      for (int k = 0; k < Stage::kStores; ++k) at.is_put[k] = false;
      if (at.entry < lengths[driver] && move(at, driver)) stage.visit(at, sums);
      if (pass.phase == kMarkEntries) write_marks(at, w);
      else if (Stage::kNeedsRows) sums.for_each([&](auto& total, int k) { add_to_rows(stage.row_totals[k], at.i, total); });
    }
    if (pass.phase == kWriteEntries)
      sums.for_each([&](auto& total, int k) {
        if (stage.totals[k]) add_from_block(stage.totals[k], total);
      });
  }

  LAZYGB_INLINE void write_marks(const At& at, i64 w) const {
    for (int k = 0; k < Stage::kStores; ++k) {
      const Word marks = ballot(at.is_put[k]);
      if (lane() == 0) pass.marks[k * first_words[kLists] + w] = marks, pass.ranks[k * first_words[kLists] + w + 1] = count_bits(marks);
    }
  }

  // Python has set the vector's values to the neutral one. It is null for a sum of all entries.
  template <class Total> static LAZYGB_INLINE void add_to_rows(Vector* v, i32 row, Total& total) {
    if (!v) return;
    const bool has_sum = combine_runs<typename Total::Add>(row, total.present, total.value);
    if (has_sum) combine_atomically<typename Total::Add>(v->values, row, total.value);
    add_from_warp(&v->nvals, has_sum && claim(v->bits, row));
    total.value = Total::Add::neutral(), total.present = false;
  }

  LAZYGB_INLINE void write_offsets(Team team) const {
    if (team.thread() == 0) stage.write_iso_values();
    for (int k = 0; k < Stage::kStores; ++k) {
      LAZYGB_ROLLED
      for (i64 row = team.thread(); row <= rows && !Stage::shares_structure(k); row += team.threads()) {
        i64 offset = 0;
        for (int driver = 0; driver < kLists && !Stage::kIsIdle; ++driver)
          if (is_driver(driver)) offset += kept_before(k, driver, kDrivers ? sources[driver].start(row) : row * columns);
        static_cast<i64*>(const_cast<void*>(stores[k].offsets))[row] = offset;
      }
    }
  }

  LAZYGB_INLINE void work(Team team) const {
    if (!Stage::kIsIdle) sweep(team);
    if (pass.phase == kWriteEntries && pass.first == 0) write_offsets(team);
  }
};

}  // namespace lazygb
