// The loop over a vector's positions: it calls a stage's `visit` wherever the stage has work.
//
// With few such positions, a thread takes each entry of the index lists of the cheapest cover. With many, each
// lane reads a word of the bitmaps, and the warp then takes those words that have work, one position to a lane. The
// outputs' words come from ballots, so they need no atomics. A stage that reads no values does a word in each lane.

namespace lazygb {

// A vector's arrays, as a phase needs them.
struct Arrays {
  Word* bits;
  void* values;
  i32* list;  // null if it is not kept up
  i64 listed;
};

LAZYGB_CALL void read_arrays(Arrays& arrays, const Vector& v) {
  arrays = {v.bits, v.values, v.listed == kNoList ? nullptr : v.list, v.listed};
}

LAZYGB_CALL i64 entries_in(Vector* const* sources, u64 cover) {
  i64 entries = 0;
  LAZYGB_ROLLED
  for (int k = 0; cover; ++k, cover >>= 1) entries += cover & 1 ? sources[k]->nvals : 0;
  return entries;
}

LAZYGB_INLINE Scalar* grid_total(int k) { return reinterpret_cast<Scalar*>(board().grid->totals) + k; }

template <class Stage> struct Sweeper;

template <class Stage> struct Cursor {
  i32 index;
  bool is_put[Stage::kStores + 1] = {};

  static LAZYGB_INLINE const Sweeper<Stage>& sweep() { return current<Sweeper<Stage>>(); }
  LAZYGB_INLINE i64 along(bool is_shorter) const {
    return is_shorter ? short_index(sweep().stage.width, index) : long_index(sweep().stage.width, index);
  }
  LAZYGB_INLINE i64 row() const { return Stage::kIsFlat ? along(Stage::kIsColumnMajor) : index; }
  LAZYGB_INLINE i64 column() const { return Stage::kIsFlat ? along(!Stage::kIsColumnMajor) : 0; }
  template <class T> LAZYGB_INLINE T value(int k) const { return load<T>(sweep().sources[k].values, index); }
  LAZYGB_INLINE void put(int k, bool present) { is_put[k] = present; }
  template <class T> LAZYGB_INLINE void put(int k, bool present, T value) {
    is_put[k] = present;
    if (present) save(sweep().stores[k].values, index, value);
  }
};

// A cursor at any position, which probes the bitmaps.
template <class Stage> struct AtIndex : Cursor<Stage> {
  LAZYGB_INLINE bool has(int k) const { return test(this->sweep().sources[k].bits, this->index); }
  LAZYGB_INLINE Word word(int k) const { return has(k) ? kAllBits : 0; }
};

// One word of each bitmap.
template <class Stage> struct AtWord {
  Word in[Stage::kSources + 1] = {}, out[Stage::kStores + 1] = {};

  LAZYGB_INLINE Word word(int k) const { return in[k]; }
};

// A cursor at this lane's position within the word that another lane holds.
template <class Stage> struct AtLane : Cursor<Stage> {
  bool is_here[Stage::kSources + 1];
  Scalar sum = {};  // the product's entry

  LAZYGB_INLINE AtLane(const AtWord<Stage>& words, i32 first, int owner) : Cursor<Stage>{(first + owner) * kWordBits + lane()} {
    for (int k = 0; k < Stage::kSources; ++k) is_here[k] = from_lane(words.in[k], owner) >> lane() & 1;
  }
  LAZYGB_INLINE bool has(int k) const { return is_here[k]; }
  LAZYGB_INLINE Word word(int k) const { return has(k) ? kAllBits : 0; }
  template <class T> LAZYGB_INLINE T value(int k) const {
    return k == Stage::kProduct ? value_of<T>(sum) : Cursor<Stage>::template value<T>(k);
  }
};

// The results of one thread's positions.
template <class Stage> struct Tally {
  typename Stage::Sums sums;
  i32 nvals[Stage::kStores + 1] = {};  // the change in each store's count
  i32 visits = 0;
};

// What a sweep is given in place of a `Puller`, if it has no product.
struct NoPull {
  template <class At> LAZYGB_INLINE Word start(At&, i32) const { return 0; }
  template <class At> LAZYGB_INLINE Word compute(At&, bool) const { return 0; }
  template <class At> LAZYGB_INLINE void finish(At&, i32) const {}
};

enum SweepPhase { kByWords, kByLists, kSweepPhases };

template <class Stage> struct Sweeper : InSharedMemory {
  static constexpr bool kHasResults = Stage::kStores > 0 || !is_same<typename Stage::Sums, Totals<>>;

  Stage stage;
  Arrays sources[Stage::kSources + 1], stores[Stage::kStores + 1];
  u64 cover;  // the sources whose lists it walks
  i64 positions = -1;  // at most so many have work
  bool by_lists = false, is_open = false;

  template <class Arguments> LAZYGB_INLINE explicit Sweeper(Arguments& args) : stage(args) {}

  LAZYGB_INLINE bool next(Control& control) {
    if constexpr (Stage::kCountedSource >= 0) {
      if (!is_open) {
        typename Stage::Sums sums;
        stage.visit_many(stage.sources[Stage::kCountedSource]->nvals, sums);
        return sums.write(stage.totals), stage.write_iso_values(), false;
      }
    }
    if (is_open || !kHasResults) return close(), false;
    if (positions < 0) choose_cover();
    if (by_lists && post_chores()) return true;
    open();
    control.visits += by_lists ? positions : words_for(stage.size);
    if (by_lists) return positions ? post(kByLists, positions) : (close(), false);
    return post(kByWords, Stage::kIsStructural ? words_for(stage.size) : maximum(positions, words_for(stage.size)));
  }

  LAZYGB_INLINE void choose_cover() {
    positions = stage.size + list_limit(stage.size) + 1;
    for (int c = 0; c < Stage::Covers::kCount; ++c)
      if (const i64 entries = entries_in(stage.sources, Stage::Covers::at(c)); entries < positions)
        cover = Stage::Covers::at(c), positions = entries;
    by_lists = positions <= list_limit(stage.size);
    if (!by_lists) positions = minimum(positions, stage.size);
  }

  LAZYGB_INLINE bool post_chores() const {
    for (int k = 0; k < Stage::kSources && k < 64; ++k)
      if (cover >> k & 1 && post_listing(*stage.sources[k])) return true;
    for (int k = 0; k < Stage::kStores; ++k)
      if (!Stage::is_in_place(k) && post_clearing(*stage.stores[k].vector)) return true;
    return false;
  }

  LAZYGB_INLINE void read_sources() {
    for (int k = 0; k < Stage::kSources; ++k) read_arrays(sources[k], *stage.sources[k]);
  }

  LAZYGB_INLINE void open() {
    is_open = true;
    read_sources();
    begin_stores<Stage::kStores>(stage.stores);
    for (int k = 0; k < Stage::kStores; ++k) {
      Vector& v = *stage.stores[k].vector;
      if (!by_lists) v.listed = kNoList;
      if (!Stage::is_in_place(k)) v.nvals = 0;
      read_arrays(stores[k], v);
    }
    typename Stage::Sums().for_each([](auto& total, int k) { set(*grid_total(k), false, total.value); });
  }

  LAZYGB_INLINE void close() const {
    for (int k = 0; k < Stage::kStores; ++k)  // a list cannot follow a deletion
      if (Vector& v = *stage.stores[k].vector; Stage::is_in_place(k) && v.listed != v.nvals) v.listed = kNoList;
    typename Stage::Sums().for_each([&](auto&, int k) { *stage.totals[k] = *grid_total(k); });
    stage.write_iso_values();
  }

  template <class Pull = NoPull> LAZYGB_INLINE void work(int phase, Team team, Pull&& pull = {}) const {
    if constexpr (Stage::kCountedSource < 0 || Stage::kProduct >= 0) {
      Tally<Stage> tally;
      if (phase == kByWords) sweep_words(team, tally, pull);
      else if constexpr (kHasResults && Stage::kCountedSource < 0 && Stage::Covers::kCount > 0) sweep_lists(team, tally);
      for (int k = 0; k < Stage::kStores; ++k) add_from_warp(&stage.stores[k].vector->nvals, tally.nvals[k]);
      add_from_warp(if_profiled(board().grid->visits), tally.visits);
      tally.sums.for_each([](auto& total, int k) { add_from_block(grid_total(k), total); });
    }
  }

  template <class Pull> LAZYGB_INLINE void sweep_words(Team team, Tally<Stage>& tally, Pull& pull) const {
    const Span span(stage.size, team);
    for (i32 first = team.warp() * span.length; first < span.words; first += team.warps() * span.length) {
      const i32 w = first + lane();
      AtWord<Stage> words;
      Word rows = 0, todo = 0;
      if (span.has_lane(first)) {
        for (int k = 0; k < Stage::kSources; ++k)
          if (k != Stage::kProduct) words.in[k] = sources[k].bits[w];
        rows = pull.start(words, w);
        if (!Stage::kIsStructural) todo = stage.candidates(words);
      }
      LAZYGB_ROLLED
      for (u32 rest = ballot(rows | todo); rest; rest &= rest - 1) {
        const int owner = lowest_bit(rest);
        AtLane<Stage> at(words, first, owner);
        if constexpr (Stage::kProduct >= 0) {
          const Word found = pull.compute(at, from_lane(rows, owner) >> lane() & 1);
          if (lane() == owner) words.in[Stage::kProduct] = found;
        }
        if constexpr (!Stage::kIsStructural) {
          if (at.index < stage.size && stage.candidates(at)) stage.visit(at, tally.sums), ++tally.visits;
          for (int k = 0; k < Stage::kStores; ++k)
            if (const Word put = ballot(at.is_put[k]); lane() == owner) words.out[k] = put;
        }
      }
      if (span.has_lane(first)) pull.finish(words, w), write_words(words, w, tally);
    }
  }

  LAZYGB_INLINE void write_words(AtWord<Stage>& words, i32 w, Tally<Stage>& tally) const {
    const Word todo = stage.candidates(words) & within(stage.size, w);
    if constexpr (Stage::kCountedSource >= 0) stage.visit_many(count_bits(todo), tally.sums);
    else if constexpr (Stage::kIsStructural) stage.visit_word(words, todo, tally.sums);
    for (int k = 0; k < Stage::kStores; ++k) {
      if (Stage::is_in_place(k) && !todo) continue;
      const Word before = Stage::is_in_place(k) ? stores[k].bits[w] : 0, after = (before & ~todo) | words.out[k];
      stores[k].bits[w] = after;
      tally.nvals[k] += count_bits(after) - count_bits(before);
    }
  }

  // The cover's lists count as one, in the order of the sources. One that is updated in place is last.
  LAZYGB_INLINE void sweep_lists(Team team, Tally<Stage>& tally) const {
    LAZYGB_ROLLED
    for (i32 n = team.thread(); n - lane() < positions; n += team.threads()) {
      AtIndex<Stage> at{};
      const bool is_visited = n < positions && move_to_entry(at, n) && (Stage::kHasOneCover || stage.candidates(at));
      if (is_visited) stage.visit(at, tally.sums);
      for (int k = 0; k < Stage::kStores; ++k) {
        const bool was_present = Stage::is_in_place(k) && is_visited && test(stores[k].bits, at.index);
        const int change = at.is_put[k] - was_present;
        if (change) atomicXor(stores[k].bits + word_of(at.index), bit_of(at.index));
        if (stores[k].list) append(stores[k].list, &stage.stores[k].vector->listed, change > 0, at.index);
        tally.nvals[k] += change;
      }
    }
  }

  // Returns false if an earlier list has the position too.
  LAZYGB_INLINE bool move_to_entry(AtIndex<Stage>& at, i32 n) const {
    int source = 0;
    LAZYGB_ROLLED
    for (; !(cover >> source & 1) || n >= sources[source].listed; ++source) n -= cover >> source & 1 ? i32(sources[source].listed) : 0;
    at.index = sources[source].list[n];
    for (int k = 0; k < Stage::kSources && k < 64; ++k)
      if (Stage::Covers::kOverlapping >> k & 1 && cover >> k & 1 && k < source && at.has(k)) return false;
    return true;
  }
};

}  // namespace lazygb
