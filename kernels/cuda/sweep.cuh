// The loop over a vector's positions: it calls a stage's `visit` wherever the stage has work.
//
// With few such positions, a thread takes each entry of the index lists of the cheapest cover.
// With many, a warp takes each word of the bitmaps, and writes the outputs' words by ballot.

namespace lazygb {

template <class Stage> struct Cursor {
  const Stage& stage;
  i32 index = 0;
  bool is_put[Stage::kStores + 1] = {};

  LAZYGB_INLINE i64 row() const { return index; }
  LAZYGB_INLINE i64 column() const { return 0; }
  template <class T> LAZYGB_INLINE T value(int k) const { return load<T>(stage.sources[k]->values, index); }
  LAZYGB_INLINE void put(int k, bool present) { is_put[k] = present; }
  template <class T> LAZYGB_INLINE void put(int k, bool present, T value) {
    is_put[k] = present;
    if (present) save(stage.stores[k].vector->values, index, value);
  }
};

// A cursor at one position, which probes the bitmaps.
template <class Stage> struct AtIndex : Cursor<Stage> {
  LAZYGB_INLINE bool has(int k) const { return test(this->stage.sources[k]->bits, this->index); }
  LAZYGB_INLINE Word word(int k) const { return has(k) ? kAllBits : 0; }

  // Set or clear store k's bit as `put` asked, and return the change in its number of entries.
  LAZYGB_INLINE int write_bit(int k) const {
    Word* const bits = this->stage.stores[k].vector->bits;
    if (this->is_put[k] == test(bits, this->index)) return 0;
    atomicXor(bits + word_of(this->index), bit_of(this->index));
    return this->is_put[k] ? 1 : -1;
  }
};

// A cursor at this lane's position within one word, which holds that word of each bitmap.
template <class Stage> struct AtLane : Cursor<Stage> {
  Word in[Stage::kSources + 1] = {};
  u64 sum = 0;  // this lane's entry of the product

  LAZYGB_INLINE void read_word(i64 w) {
    this->index = i32(w * kWordBits + lane());
    for (int k = 0; k < Stage::kSources; ++k) in[k] = this->stage.sources[k]->bits[w];
  }
  LAZYGB_INLINE bool has(int k) const { return in[k] >> lane() & 1; }
  LAZYGB_INLINE Word word(int k) const { return in[k]; }
  template <class T> LAZYGB_INLINE T value(int k) const {
    return k == Stage::kProduct ? from_bits<T>(sum) : Cursor<Stage>::template value<T>(k);
  }
};

// The results of one thread's positions.
template <class Stage> struct Tally {
  typename Stage::Sums sums;
  i32 nvals[Stage::kStores + 1] = {};  // the change in each store's count
  i32 visits = 0;

  LAZYGB_INLINE void add_to_grid(const Stage& stage) {
    for (int k = 0; k < Stage::kStores; ++k) add_from_block(&stage.stores[k].vector->nvals, nvals[k]);
    add_from_block(&context().grid->visits, visits);
    add_to_cells(sums, context().grid->cells);
  }
};

// A whole warp calls this, with the word's sources loaded in `at`.
template <class Stage>
LAZYGB_INLINE void visit_word(const Stage& stage, AtLane<Stage>& at, i64 w, Tally<Stage>& tally) {
  const Word todo = stage.candidates(at) & within(stage.size, w);
  for (int k = 0; k < Stage::kStores; ++k) at.is_put[k] = false;
  if (todo >> lane() & 1) stage.visit(at, tally.sums), ++tally.visits;
  tally.visits += lane() == 0;
  for (int k = 0; k < Stage::kStores; ++k) {
    const Word put = __ballot_sync(kWholeWarp, at.is_put[k]);
    if (lane() != 0) continue;
    Word& word = stage.stores[k].vector->bits[w];
    const Word before = Stage::is_in_place(k) ? word : 0;
    word = (before & ~todo) | put;
    tally.nvals[k] += count_bits(word) - count_bits(before);
  }
}

// The leader calls this before the team writes the outputs a word at a time.
template <class Stage> LAZYGB_INLINE void open_for_words(const Stage& stage) {
  begin_stores<Stage::kStores>(stage.stores);
  reset_cells(typename Stage::Sums(), context().grid->cells);
  for (int k = 0; k < Stage::kStores; ++k) {
    Vector& v = *stage.stores[k].vector;
    v.listed = kNoList;
    if (!Stage::is_in_place(k)) v.nvals = 0;
  }
}

template <class Stage> LAZYGB_INLINE void sweep_words(const Stage& stage, const Team& team, Tally<Stage>& tally) {
  if (is_leader()) open_for_words(stage);
  team.sync();
  AtLane<Stage> at{{stage}};
  for (i64 w = team.rank() / 32; w < words_for(stage.size); w += team.size() / 32) {
    at.read_word(w);
    if constexpr (Stage::kProduct >= 0)
      if (!Stage::kIsIso && at.has(Stage::kProduct))
        at.sum = to_bits(load<typename Stage::Add::T>(stage.sources[Stage::kProduct]->values, at.index));
    visit_word(stage, at, w, tally);
  }
}

// Walk the index lists of the sources in `cover`, in order. A source that is updated in place is last.
template <class Stage>
LAZYGB_INLINE void sweep_lists(const Stage& stage, u64 cover, const Team& team, Tally<Stage>& tally) {
  for (int k = 0; k < Stage::kSources; ++k)
    if (cover >> k & 1) ensure_list(*stage.sources[k], team);
  for (int k = 0; k < Stage::kStores; ++k)
    if (!Stage::is_in_place(k)) clear(*stage.stores[k].vector, team);
  if (is_leader()) begin_stores<Stage::kStores>(stage.stores), reset_cells(tally.sums, context().grid->cells);
  team.sync();

  AtIndex<Stage> at{{stage}};
  for (u64 rest = cover; rest; rest &= rest - 1) {
    const Vector* source = nullptr;
    for (int k = 0; k < Stage::kSources; ++k) source = (rest & -rest) >> k & 1 ? stage.sources[k] : source;
    for (i64 n = team.rank(); n < source->listed; n += team.size()) {
      at.index = source->list[n];
      bool is_new = Stage::kHasOneCover || stage.candidates(at);
      for (int k = 0; k < Stage::kSources; ++k) is_new = is_new && !((cover & ~rest) >> k & 1 && at.has(k));
      ++tally.visits;
      if (!is_new) continue;
      stage.visit(at, tally.sums);
      for (int k = 0; k < Stage::kStores; ++k) {
        Vector& v = *stage.stores[k].vector;
        tally.nvals[k] += at.write_bit(k);
        if (!Stage::is_in_place(k) && at.is_put[k]) v.list[add_atomically(&v.listed, 1)] = at.index;
      }
    }
  }
  team.sync();
  for (int k = 0; k < Stage::kStores; ++k)
    if (Stage::is_in_place(k) && is_leader()) stage.stores[k].vector->listed = kNoList;
}

// All blocks call this, once the team has added its tallies to the grid's.
template <class Stage> LAZYGB_INLINE void close_stage(const Stage& stage) {
  if (is_leader()) stage.write_iso_values();
  sync_grid();
  once([&] { write_from_cells(typename Stage::Sums(), context().grid->cells, stage.totals); });
}

template <class Stage> LAZYGB_INLINE void sweep(const Stage& stage, Control&) {
  u64 cheapest = 0;
  i64 work = stage.size + list_limit(stage.size) + 1;
  for (int c = 0; c < Stage::Covers::kCount; ++c) {
    i64 entries = 0;
    for (int k = 0; k < Stage::kSources; ++k) entries += Stage::Covers::at(c) >> k & 1 ? stage.sources[k]->nvals : 0;
    if (entries < work) cheapest = Stage::Covers::at(c), work = entries;
  }
  const bool is_sparse = Stage::Covers::kCount > 0 && work <= list_limit(stage.size);
  bool is_small = is_sparse && work <= kSmallWork;
  for (int k = 0; k < Stage::kSources; ++k) is_small &= !(cheapest >> k & 1) || stage.sources[k]->listed != kNoList;
  for (int k = 0; k < Stage::kStores; ++k)
    is_small &= Stage::is_in_place(k) || is_quick_to_clear(*stage.stores[k].vector);
  sync_grid();

  const Team team(is_small);
  if (team.has_this_block()) {
    Tally<Stage> tally;
    is_sparse ? sweep_lists(stage, cheapest, team, tally) : sweep_words(stage, team, tally);
    tally.add_to_grid(stage);
  }
  close_stage(stage);
}

}  // namespace lazygb
