// The loop over a vector's positions: it calls a stage's `visit` wherever the stage has work.
//
// With few such positions, one thread walks the index lists of the stage's cheapest cover, and
// nothing costs O(size). With many, threads walk the bitmaps. Each owns whole words, so none
// needs an atomic.

// Before a loop whose iterations touch different positions. The compiler cannot see that, as arrays may be the same.
#ifdef __clang__
#define LAZYGB_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define LAZYGB_INDEPENDENT _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#endif

namespace lazygb {

// A stage's arrays, copied where the compiler can see that no store changes the pointers.
template <class Stage> struct Arrays {
  const Word* bits[Stage::kSources + 1];
  const void* values[Stage::kSources + 1];
  Word* out_bits[Stage::kStores + 1];
  void* out_values[Stage::kStores + 1];
  Width width;
  i32 index = 0;

  LAZYGB_INLINE explicit Arrays(const Stage& stage) : width(stage.width) {
    for (int k = 0; k < Stage::kSources; ++k) bits[k] = stage.sources[k]->bits, values[k] = stage.sources[k]->values;
    for (int k = 0; k < Stage::kStores; ++k)
      out_bits[k] = stage.stores[k].vector->bits, out_values[k] = stage.stores[k].vector->values;
  }
  LAZYGB_INLINE i64 along(bool is_shorter) const { return is_shorter ? short_index(width, index) : long_index(width, index); }
  LAZYGB_INLINE i64 row() const { return Stage::kIsFlat ? along(Stage::kIsColumnMajor) : index; }
  LAZYGB_INLINE i64 column() const { return Stage::kIsFlat ? along(!Stage::kIsColumnMajor) : 0; }
};

// A cursor at one position of an index list, which probes the bitmaps.
template <class Stage> struct AtIndex : Arrays<Stage> {
  using Arrays<Stage>::Arrays;
  i32* lists[Stage::kStores + 1];
  i64 added[Stage::kStores + 1] = {}, deleted[Stage::kStores + 1] = {};
  i64 place_in_list = 0;

  static LAZYGB_INLINE bool is_in_list_order(int k) { return Stage::kIsInListOrder && k == Stage::kProduct; }
  template <class T> LAZYGB_INLINE T value(int k) const {
    return load<T>(this->values[k], is_in_list_order(k) ? place_in_list : this->index);
  }
  LAZYGB_INLINE bool has(int k) const { return test(this->bits[k], this->index); }
  LAZYGB_INLINE Word word(int k) const { return has(k) ? kAllBits : 0; }
  LAZYGB_INLINE void put(int k, bool present) {
    const i32 i = this->index;
    const bool was_present = Stage::is_in_place(k) && test(this->out_bits[k], i);
    this->out_bits[k][word_of(i)] ^= Word(present != was_present) << place_of(i);
    lists[k][added[k]] = i;
    added[k] += present && !was_present;
    deleted[k] += was_present && !present;
  }
  template <class T> LAZYGB_INLINE void put(int k, bool present, T value) {
    put(k, present);
    save_if(present, this->out_values[k], this->index, value);
  }
};

// A cursor within one word of positions. It holds that word of each bitmap in a register.
template <class Stage> struct AtWord : Arrays<Stage> {
  using Arrays<Stage>::Arrays;
  Word in[Stage::kSources + 1], out[Stage::kStores + 1];
  const void* sums = nullptr;  // of a pulled product, for this word
  int place = 0;

  LAZYGB_INLINE void read_word(i64 w) {
    for (int k = 0; k < Stage::kSources; ++k) in[k] = this->bits[k][w];
  }
  LAZYGB_INLINE void move_to(i64 w, int bit) { place = bit, this->index = i32(w * kWordBits + bit); }
  LAZYGB_INLINE bool has(int k) const { return in[k] >> place & 1; }
  LAZYGB_INLINE Word word(int k) const { return in[k]; }
  template <class T> LAZYGB_INLINE T value(int k) const {
    return k == Stage::kProduct ? load<T>(sums, place) : load<T>(this->values[k], this->index);
  }
  LAZYGB_INLINE void put(int k, bool present) { out[k] |= Word(present) << place; }
  template <class T> LAZYGB_INLINE void put(int k, bool present, T value) {
    put(k, present);
    save(this->out_values[k], this->index, value);  // even if absent, which avoids a branch
  }
};

// The same for a word that is full in every source but the product. With no branches, the loop vectorises.
template <class Stage> struct AtFullWord : AtWord<Stage> {
  i64 bit = 0, position = 0;  // a narrower index might wrap, which would stop the loop from vectorising

  LAZYGB_INLINE void move_to(i64 w, i64 place) { bit = place, position = w * kWordBits + place, this->index = i32(position); }
  LAZYGB_INLINE bool has(int k) const { return k != Stage::kProduct || (this->in[k] & kSingleBits.of[bit]) != 0; }
  template <class T> LAZYGB_INLINE T value(int k) const {
    return k == Stage::kProduct ? load<T>(this->sums, bit) : load<T>(this->values[k], position);
  }
  // It collects the absent positions, so that a store which has all of them needs no code for its bitmap.
  LAZYGB_INLINE void put(int k, bool present) { this->out[k] |= Word(!present) << bit; }
  template <class T> LAZYGB_INLINE void put(int k, bool present, T value) {
    put(k, present), save(this->out_values[k], position, value);
  }
};

// The totals of a full word. The compiler may not reorder a sum of floats, and so could not vectorise the loop.
// Their terms are therefore only stored, and added afterwards.
template <class Sums> struct WordTotals {
  LAZYGB_INLINE void add_to(Sums&) const {}
};
template <class Add, class... Others> struct WordTotals<Totals<Add, Others...>> {
  using T = typename Add::T;
  static constexpr bool kStoresTerms = is_float<T> && !kSkipsAbsent<Add>;
  Totals<Add> total;
  T terms[kWordBits];
  Word absent = 0;
  WordTotals<Totals<Others...>> others;

  template <int K, class Term> LAZYGB_INLINE void put(i64 bit, bool has_term, Term term) {
    if constexpr (K > 0) others.template put<K - 1>(bit, has_term, term);
    else if constexpr (kStoresTerms) terms[bit] = pick<T>(has_term, term, Add::neutral()), absent |= Word(!has_term) << bit;
    else total.template add<0>(has_term, term);
  }
  LAZYGB_INLINE void add_to(Totals<Add, Others...>& sums) const {
    if constexpr (kStoresTerms) {
      T parts[4] = {terms[0], terms[1], terms[2], terms[3]};
      for (int bit = 4; bit < kWordBits; bit += 4)
        for (int k = 0; k < 4; ++k) parts[k] = Add::combine(parts[k], terms[bit + k]);
      sums.template add<0>(absent != kAllBits, Add::combine(Add::combine(parts[0], parts[2]), Add::combine(parts[1], parts[3])));
    } else {
      sums.template add<0>(total.present, total.value);
    }
    others.add_to(sums.others);
  }
};
template <class Sums> struct AtTerm {
  WordTotals<Sums>& totals;
  i64 bit;

  template <int K, class T> LAZYGB_INLINE void add(bool has_term, T term) { totals.template put<K>(bit, has_term, term); }
};

// The results of one chunk of words.
template <class Stage> struct Tally {
  typename Stage::Sums sums;
  i64 nvals[Stage::kStores + 1] = {};  // the change in each store's count
  i64 visits = 0, edges = 0, found = 0;
};

// Visit the candidates of word `w`, whose sources are loaded in `at`.
template <class Stage>
LAZYGB_INLINE void visit_word(const Stage& stage, AtWord<Stage>& at, i64 w, Tally<Stage>& tally) {
  Word todo = stage.candidates(at) & within(stage.size, w);
  tally.visits += 1 + count_bits(todo);
  if constexpr (Stage::kLookupSource >= 0)
    if (todo) todo &= positions_with<typename Stage::Key>(at.values[Stage::kLookupSource], w, stage.key());
  Word in_all = todo;
  for (int k = 0; k < Stage::kSources; ++k) in_all &= k == Stage::kProduct ? kAllBits : at.in[k];
  for (int k = 0; k < Stage::kStores; ++k) at.out[k] = 0;

  if constexpr (Stage::kCountedSource >= 0) {
    stage.visit_many(count_bits(todo), tally.sums);
  } else if constexpr (Stage::kIsStructural) {
    stage.visit_word(at, todo, tally.sums);
  } else if (in_all == kAllBits) {
    AtFullWord<Stage> full{at};
    WordTotals<typename Stage::Sums> totals;
    LAZYGB_INDEPENDENT
    for (i64 bit = 0; bit < kWordBits; ++bit) {
      AtTerm<typename Stage::Sums> term{totals, bit};
      full.move_to(w, bit), stage.visit(full, term);
    }
    totals.add_to(tally.sums);
    for (int k = 0; k < Stage::kStores; ++k) at.out[k] = ~full.out[k];
  } else {
    for (Word rest = todo; rest; rest &= rest - 1) at.move_to(w, lowest_bit(rest)), stage.visit(at, tally.sums);
  }

  for (int k = 0; k < Stage::kStores; ++k) {
    if (Stage::is_in_place(k) && !todo) continue;
    const Word before = Stage::is_in_place(k) ? at.out_bits[k][w] : 0, after = (before & ~todo) | at.out[k];
    at.out_bits[k][w] = after;
    tally.nvals[k] += count_bits(after) - count_bits(before);
  }
}

// Run `walk(first word, end word)` over all words, and add up the chunks' results.
template <class Stage, class Walk>
LAZYGB_INLINE Tally<Stage> over_words(const Stage& stage, i64 work, Control& control, const Walk& walk) {
  const Chunks chunks(words_for(stage.size), 32);
  Tally<Stage> tallies[kMaxChunks], total;
  in_parallel(chunks.count, work < kParallelWork ? 1 : control.threads,
              [&](int k) { tallies[k] = walk(chunks.begin(k), chunks.end(k)); });

  for (int k = 0; k < Stage::kStores; ++k) {
    Vector& v = *stage.stores[k].vector;
    if (!Stage::is_in_place(k)) v.nvals = 0;
    for (int chunk = 0; chunk < chunks.count; ++chunk) v.nvals += tallies[chunk].nvals[k];
    v.listed = kNoList;
  }
  for (int chunk = 0; chunk < chunks.count; ++chunk) {
    total.sums.merge(tallies[chunk].sums);
    total.edges += tallies[chunk].edges;
    total.found += tallies[chunk].found;
    control.visits += tallies[chunk].visits;
  }
  return total;
}

template <class Stage> LAZYGB_CALL typename Stage::Sums sweep_words(const Stage& shared, i64 work, Control& control) {
  const auto walk = [&](i64 first, i64 end) {
    const Stage stage = shared;
    AtWord<Stage> at(stage);
    Tally<Stage> tally;
    for (i64 w = first; w < end; ++w) {
      at.read_word(w);
      if constexpr (Stage::kProduct >= 0)
        at.sums = static_cast<const typename Stage::Add::T*>(at.values[Stage::kProduct]) + w * kWordBits;
      visit_word(stage, at, w, tally);
    }
    return tally;
  };
  return over_words(shared, work + words_for(shared.size), control, walk).sums;
}

// Walk the index lists of the sources in `cover`, in order. A source that is updated in place is last.
// If `found.list` is set, the cover is one source, and a lookup has narrowed its list to `found`.
template <class Stage>
LAZYGB_CALL typename Stage::Sums sweep_lists(const Stage stage, u64 cover, Span found, i64 work, Control& control) {
  Span spans[Stage::kSources + 1];
  for (u64 rest = cover; rest; rest &= rest - 1) {
    Vector& source = *stage.sources[lowest_bit(rest)];
    ensure_list(source, control);
    spans[lowest_bit(rest)] = found.list ? found : Span{source.list, source.listed};
  }
  AtIndex<Stage> at(stage);
  for (int k = 0; k < Stage::kStores; ++k) {
    Vector& v = *stage.stores[k].vector;
    if (!Stage::is_in_place(k)) clear(v, control);
    // A list that has grown long is dropped. What is appended after that is never read.
    if (v.listed > 2 * list_limit(v.size)) v.listed = kNoList;
    at.lists[k] = v.list + (v.listed == kNoList ? 2 * list_limit(v.size) : v.listed);
  }

  typename Stage::Sums sums;
  for (u64 rest = cover; rest; rest &= rest - 1) {
    const u64 done = cover & ~rest;
    const i32* list = spans[lowest_bit(rest)].list;  // in C++17 a lambda cannot capture a structured binding
    const i64 length = spans[lowest_bit(rest)].length;
    for (i64 n = 0; n < length; ++n) {
      // Unless it is inlined first, GCC drops a function that only prefetches.
      const auto fetch = [&](const auto* values)
                             __attribute__((always_inline)) { prefetch(values + list[n + kLookAhead]); };
      if (n + kLookAhead < length) stage.for_each_array(at, fetch);
      at.index = list[n], at.place_in_list = n;
      // Skip a position that is outside another cover, or that an earlier list of this one had.
      bool is_new = Stage::kHasOneCover || stage.candidates(at);
      for (int k = 0; k < Stage::kSources; ++k) is_new = is_new && !((Stage::Covers::kOverlapping & done) >> k & 1 && at.has(k));
      if (is_new) stage.visit(at, sums);
    }
  }

  for (int k = 0; k < Stage::kStores; ++k) {
    Vector& v = *stage.stores[k].vector;
    v.nvals += at.added[k] - at.deleted[k];
    v.is_list_stale |= at.deleted[k] > 0;
    if (v.listed != kNoList) v.listed += at.added[k];
  }
  control.visits += work;
  return sums;
}

// Walk the cover with the fewest entries, or the bitmaps if even that one has many.
template <class Stage> LAZYGB_INLINE typename Stage::Sums sweep_cheapest(const Stage& stage, Control& control) {
  begin_stores<Stage::kStores>(stage.stores);
  if constexpr (Stage::kIsInListOrder) {
    const Vector& product = *stage.sources[Stage::kProduct];
    if (product.listed == kNoList) return sweep_words(stage, product.nvals, control);
    return sweep_lists(stage, 1ull << Stage::kProduct, {nullptr, 0}, product.nvals, control);
  }
  u64 cheapest = 0;
  i64 work = stage.size + list_limit(stage.size) + 1;
  for (int c = 0; c < Stage::Covers::kCount; ++c) {
    i64 entries = 0;
    for (int k = 0; k < Stage::kSources; ++k) entries += Stage::Covers::at(c) >> k & 1 ? stage.sources[k]->nvals : 0;
    if (entries < work) cheapest = Stage::Covers::at(c), work = entries;
  }
  Span found{nullptr, 0};
  if constexpr (Stage::kLookupSource >= 0) {
    found = look_up<typename Stage::Key>(*stage.sources[Stage::kLookupSource], stage.key(), control);
    if (found.list && found.length < work) cheapest = 1ull << Stage::kLookupSource, work = found.length;
    else found.list = nullptr;
  }
  const bool is_sparse = Stage::Covers::kCount > 0 && work <= list_limit(stage.size);
  return is_sparse ? sweep_lists(stage, cheapest, found, work, control) : sweep_words(stage, work, control);
}

template <class Stage> LAZYGB_INLINE void sweep(const Stage& stage, Control& control) {
  typename Stage::Sums sums;
  if constexpr (Stage::kCountedSource >= 0) stage.visit_many(stage.sources[Stage::kCountedSource]->nvals, sums);
  else sums = sweep_cheapest(stage, control);
  sums.write(stage.totals);
  stage.write_iso_values();
}

}  // namespace lazygb
