// Pull: the row-based masked matvec (Yang, Buluç and Owens, Algorithm 2), a word of rows at a time.
// Only rows that the mask admits are read, and a row is left as soon as its sum is settled. The
// rest of the stage then runs on those 64 sums while they are in registers.

namespace lazygb {

constexpr i64 kEntriesAhead = 128, kBytesInCache = 2 << 20;

template <class Stage> struct Puller {
  using Add = typename Stage::Add;
  using T = typename Add::T;
  static constexpr bool kUsesHubs =
      Stage::kUsesIndexes && Stage::kStopsAtFirst && !Stage::kReadsX && Stage::kBatch != kLanesAdjacent;
  static constexpr bool kNeedsAllTerms = kSumsInVectors<Stage>;
  static constexpr bool kMarksHoles =
      kNeedsAllTerms && Stage::kReadsY && sizeof(typename Stage::Y) >= 4 && Stage::kBatch != kLanesAdjacent;
  static constexpr bool kUsesSlices = Stage::kUsesIndexes && kNeedsAllTerms && !Stage::kIsCount && Stage::kBatch == kOneLane;

  const Stage& stage;
  const Rows matrix;
  const Word* probed;  // the input's bitmap or, with operand reuse, the mask's
  const void* input_values;
  const Lanes<Stage::kBatch> in, out;
  const i64 nvals = stage.matrix->nvals;
  const bool is_input_full = stage.input->nvals == stage.input->size;
  i64 edges = 0;
  i64 prefetch_until = 0;  // the entries before this one fetch input values for those further on

  LAZYGB_INLINE i64 offset(i64 row) const { return static_cast<const typename Stage::Offset*>(matrix.offsets)[row]; }
  LAZYGB_INLINE bool is_in_input(i32 j, i32 lane) const { return test(probed, in.position(j, lane)); }
  LAZYGB_INLINE T term(i64 entry, i32 i, i32 j, i32 lane) const {
    return stage.term(load_if<Stage::kReadsX, typename Stage::X>(matrix.values, entry),
                      load_if<Stage::kReadsY, typename Stage::Y>(input_values, i32(in.position(j, lane))), i, j, lane);
  }

  LAZYGB_INLINE Word nonempty(i64 w, Word rows) const {
    if (Stage::kBatch == kLanesAdjacent) return rows;  // `LanePuller` finds that out for less
    for (Word rest = rows; rest; rest &= rest - 1) {
      const i64 i = out.index(i32(w * kWordBits + lowest_bit(rest)));
      rows ^= Word(offset(i) == offset(i + 1)) << lowest_bit(rest);
    }
    return rows;
  }

  LAZYGB_INLINE Word patched(const Patch& patch, i64 w) const {
    if constexpr (Stage::kBatch == kOneLane) return patch.marks[w];
    Word rows = 0;
    for (Word rest = within(stage.size, w); rest; rest &= rest - 1)
      rows |= Word(test(patch.marks, out.index(i32(w * kWordBits + lowest_bit(rest))))) << lowest_bit(rest);
    return rows;
  }

  // The methods below sum the given `rows` of the word that starts at row `base`, and return those that
  // have a term. This one tries only each row's hub: see indexes.hpp.
  LAZYGB_INLINE Word try_hubs(i32 base, Word rows, void* sums) {
    Word found = 0;
    for (Word rest = rows; rest; rest &= rest - 1) {
      const int bit = lowest_bit(rest);
      const i32 i = out.index(base + bit), lane = out.lane(base + bit), j = matrix.hubs[i];
      found |= Word(is_in_input(j, lane)) << bit;
      if (!Stage::kIsIso) save(sums, bit, term(0, i, j, lane));
    }
    edges += count_bits(rows);
    return found;
  }

  // For sums that tend to be settled early.
  LAZYGB_INLINE Word scan(i32 base, Word rows, void* sums) {
    Word found = 0;
    for (; rows; rows &= rows - 1) {
      const int bit = lowest_bit(rows);
      const i32 i = out.index(base + bit), lane = out.lane(base + bit);
      const i64 first = offset(i), end = offset(i + 1);
      i64 entry = first;
      T sum = Add::neutral();
      bool has_sum = false;
      while (entry < end) {
        const i32 j = matrix.columns[entry++];
        if (!is_in_input(j, lane)) continue;
        has_sum = true;
        if (!Stage::kIsIso) sum = Add::combine(sum, term(entry - 1, i, j, lane));
        if (Stage::kStopsAtFirst || Stage::is_terminal(sum)) break;
      }
      // `try_hubs` has counted the hub already, so do not count it again if the scan passed it.
      edges += entry - first - (kUsesHubs && matrix.has_hubs && matrix.hubs[i] <= matrix.columns[entry - 1]);
      found |= Word(has_sum) << bit;
      if (!Stage::kIsIso && has_sum) save(sums, bit, sum);
    }
    return found;
  }

  // Add the terms of four entries to four partial sums, and return which of them counted. One that does not
  // is replaced by the neutral value.
  template <bool Probes, bool IsFull = false, class RowOf>
  LAZYGB_INLINE auto add_four(Four<T>& sums, FourMasks<T> counts, const i32* columns, const void* values, const RowOf& row, i32 lane) const {
    using X = InMemory<typename Stage::X>;
    using Y = InMemory<typename Stage::Y>;
    const auto position = [&](int k) { return u32(in.position(columns[k], lane)); };
    const auto x = Stage::kReadsX ? four_at<X>(values, 0) : Four<X>();
    const auto y = four_of<Y>([&](int k) { return load_if<Stage::kReadsY, Y>(input_values, position(k)); });
    if constexpr (Probes) {
      const auto words = four_of<Word>([&](int k) { return probed[position(k) / kWordBits]; });
      const auto places = __builtin_convertvector(four_of<u32>(position) % kWordBits, Four<Word>);
      counts &= masks_for<T>((words >> places & 1) != 0);
    } else if constexpr (kMarksHoles && !IsFull) {
      counts &= masks_for<T>(Four<BitsOf<Y>>(y) != kHole<Y>) | first_of_four<T>(4 * is_input_full);
    }
    const auto terms = four_of<T>([&](int k) { return stage.term(x[k], y[k], row(k), columns[k], lane); });
    sums = combine_each<Add>(sums, blend<T>(counts, terms, four_of<T>([](int) { return Add::neutral(); })));
    return counts;
  }

  // An input that is larger than the cache misses it on most terms, and the end of each row stops the processor
  // from reading ahead by itself.
  template <bool Probes> LAZYGB_INLINE void prefetch_inputs(i64 entry) const {
    if constexpr (!Probes && Stage::kReadsY && Stage::kBatch == kOneLane)
      if (entry < prefetch_until)
        for (int k = 0; k < 4; ++k)
          prefetch(static_cast<const InMemory<typename Stage::Y>*>(input_values) + u32(matrix.columns[entry + kEntriesAhead + k]));
  }

  // For sums that need every term. It takes four entries at a time, so most rows of a sparse graph take the
  // same branches. The last four may run on into the next row, so three entries must follow these rows.
  template <bool Probes> LAZYGB_INLINE Word sum_all_terms(i32 base, Word rows, void* sums) {
    const auto* values = static_cast<const typename Stage::X*>(matrix.values);
    Word found = 0;
    for (; rows; rows &= rows - 1) {
      const int bit = lowest_bit(rows);
      const i32 i = out.index(base + bit), lane = out.lane(base + bit);
      const i64 first = offset(i), end = offset(i + 1);
      if constexpr (!Probes && Stage::kIsCount) {
        save(sums, bit, multiply(term(0, i, 0, lane), T(end - first)));
        edges += end - first, found |= Word(1) << bit;
      } else {
        auto parts = four_of<T>([](int) { return Add::neutral(); });
        const auto row = [i](int) { return i; };
        FourMasks<T> hits = {};
        i64 entry = first;
        for (; entry + 4 < end; entry += 4) {
          // Testing for a terminal sum costs more than four terms do, so it is done less often.
          if ((entry - first) % 32 == 28 && Stage::is_terminal(combine_all<Add>(parts))) break;
          prefetch_stream(matrix.columns + entry), prefetch_inputs<Probes>(entry);
          if (Stage::kReadsX) prefetch_stream(values + entry);
          hits |= add_four<Probes>(parts, first_of_four<T>(4), matrix.columns + entry, values + entry * Stage::kReadsX, row, lane);
        }
        prefetch_inputs<Probes>(entry);
        const i64 count = minimum<i64>(end - entry, 4);
        hits |= add_four<Probes>(parts, first_of_four<T>(count), matrix.columns + entry, values + entry * Stage::kReadsX, row, lane);
        edges += entry + count - first, found |= Word(is_any_set(hits)) << bit;
        save(sums, bit, combine_all<Add>(parts));
      }
    }
    return found;
  }

  // The same sums, to the bit, for four rows at a time: see slices.hpp. Each row's four partial sums take turns.
  template <bool IsFull> LAZYGB_INLINE Word sum_slices(i32 base, const SlicedWord& word, void* sums) {
    using Record = EllRecord<InMemory<typename Stage::X>, Stage::kReadsX>;
    const auto* words = static_cast<const SlicedWord*>(matrix.slices[Stage::kReadsX].records);
    const Record* record = reinterpret_cast<const Record*>(words + words_for(stage.size)) + word.first_record;
    Word found = word.rows;
    for (int n = 0, count = count_bits(word.rows); n < count; n += 4) {
      const auto row = [&](int k) { return base + word.places[n + k]; };
      auto left = FourMasks<T>(four_of<BitsOf<T>>([&](int k) { return word.lengths[n + k]; }));
      Four<T> a = four_of<T>([](int) { return Add::neutral(); }), b = a, c = a, d = a;
      FourMasks<T> hits = {};
      for (const Record* end = record + word.lengths[n + 3]; record < end; ++record, left -= 1) {
        prefetch_stream(record);
        auto turn = a;
        hits |= add_four<false, IsFull>(turn, left > 0, record->rows, record->rows + 4, row, 0);
        a = b, b = c, c = d, d = turn;
      }
      a = combine_each<Add>(combine_each<Add>(a, c), combine_each<Add>(b, d));
      for (int k = 0; k < 4; ++k) save(sums, word.places[n + k], a[k]);
      for (int k = 0; k < 4 && !IsFull; ++k) found &= ~(Word(!hits[k]) << word.places[n + k]);
    }
    edges += word.edges;
    return found;
  }

  LAZYGB_INLINE LanePuller<Stage> for_lanes() {
    using Y = InMemory<typename Stage::Y>;
    return {stage, matrix, probed, static_cast<const Y*>(input_values), in.width, in.size * sizeof(Y) > 4 << 20, edges};
  }

  // For rows that have been edited, which are few.
  LAZYGB_CALL static Word sum_patched(const Stage& stage, const Patch& patch, const Word* probed, i32 base, Word rows,
                                      void* sums, i64& edges) {
    const Puller puller{stage, patch.log, probed, stage.input->values, Lanes<Stage::kBatch>(*stage.input),
                        Lanes<Stage::kBatch>(*stage.sources[Stage::kProduct])};
    Word found = 0;
    for (; rows; rows &= rows - 1) {
      const int bit = lowest_bit(rows);
      const i32 i = puller.out.index(base + bit), lane = puller.out.lane(base + bit);
      const i64 row = bounds_in(patch, i);
      T sum = Add::neutral();
      for (i64 entry = puller.offset(row); entry < puller.offset(row + 1); ++entry) {
        const i32 j = patch.log.columns[entry];
        ++edges;
        if (!puller.is_in_input(j, lane)) continue;
        found |= Word(1) << bit, sum = Add::combine(sum, puller.term(entry, i, j, lane));
        if (Stage::kStopsAtFirst || Stage::is_terminal(sum)) break;
      }
      if (!Stage::kIsIso) save(sums, bit, sum);
    }
    return found;
  }

  LAZYGB_INLINE Word sum_rows(i32 base, Word rows, void* sums, bool has_marked_holes) {
    if constexpr (Stage::kBatch == kLanesAdjacent) {
      return for_lanes().sum_word(base, rows, sums);
    } else if constexpr (kUsesHubs) {
      const Word found = matrix.has_hubs ? try_hubs(base, rows, sums) : 0;
      for (Word rest = rows & ~found; rest; rest &= rest - 1)
        prefetch(matrix.columns + offset(out.index(base + lowest_bit(rest))));
      return found | scan(base, rows & ~found, sums);
    } else if constexpr (!kNeedsAllTerms) {
      return scan(base, rows, sums);
    } else {
      const bool probes = !is_input_full && !has_marked_holes;
      Word found = 0, last_rows = 0;  // those that end too near the end of the arrays
      if constexpr (kUsesSlices) {
        const Ell& slices = matrix.slices[Stage::kReadsX];
        const SlicedWord* word = slices.is_built && !probes ? static_cast<const SlicedWord*>(slices.records) + word_of(base) : nullptr;
        if (word && !(word->rows & ~rows))
          found = is_input_full ? sum_slices<true>(base, *word, sums) : sum_slices<false>(base, *word, sums), rows ^= word->rows;
      }
      if (Stage::kBatch != kOneLane || (rows && offset(base + kWordBits - 1 - __builtin_clzll(rows) + 1) + 3 > nvals))
        for (Word rest = rows; rest; rest &= rest - 1)
          last_rows |= Word(offset(out.index(base + lowest_bit(rest)) + 1) + 3 > nvals) << lowest_bit(rest);
      if (last_rows) found |= scan(base, last_rows, sums), rows ^= last_rows;
      return found | (probes ? sum_all_terms<true>(base, rows, sums) : sum_all_terms<false>(base, rows, sums));
    }
  }
};

// Those of the rows `among` in word `w` that the mask admits.
template <class Stage> LAZYGB_INLINE Word wanted_rows(const Stage& stage, AtWord<Stage>& at, i64 w, Word among) {
  Word rows = stage.wanted_word(at) & among;
  if constexpr (Stage::kLookupSource >= 0 && !Stage::kIsStored)
    if (rows) rows &= positions_with<typename Stage::Key>(at.values[Stage::kLookupSource], w, stage.key());
  if constexpr (Stage::kMaskReadsValues) {
    for (Word rest = rows; rest; rest &= rest - 1) {
      at.move_to(w, lowest_bit(rest));
      rows ^= Word(!stage.wanted(at)) << at.place;
    }
  }
  return rows;
}

// `edges` is an estimate of the matrix entries that it will inspect. It returns the true number.
template <class Stage> LAZYGB_CALL i64 pull(const Stage& shared, const Word* probed, i64 edges, Control& control) {
  using T = typename Stage::Add::T;
  using Y = InMemory<typename Stage::Y>;
  using Offset = typename Stage::Offset;
  Rows& matrix = *shared.matrix->sides[Stage::kTransposed];
  Vector& product = *shared.sources[Stage::kProduct];
  const Vector& input = *shared.input;
  const Lanes<Stage::kBatch> in(input), out(product);
  constexpr bool is_plain = Stage::kBatch == kOneLane, is_indexed = Stage::kUsesIndexes && is_plain;
  const Patch* const patch = shared.matrix->patches[Stage::kTransposed];
  const Y first_value = load_if<Puller<Stage>::kMarksHoles, Y>(input.values, 0);
  const bool reads_most = 4 * edges >= 3 * shared.matrix->nvals;
  bool has_marked_holes = false;
  if constexpr (Puller<Stage>::kMarksHoles)
    has_marked_holes = input.nvals < input.size && probed == input.bits && edges >= input.size && mark_holes<Y>(input, control);
  if (is_indexed && !matrix.has_nonempty) find_nonempty<Offset>(matrix, shared.size);
  if constexpr (Puller<Stage>::kUsesSlices) {
    Ell& slices = matrix.slices[Stage::kReadsX];
    const bool would_gain = (has_marked_holes || input.nvals == input.size) && reads_most;
    if (slices.records && would_gain && ++slices.uses == kPullsBeforeSlices)
      build_slices<Offset, InMemory<typename Stage::X>, Stage::kReadsX>(matrix, shared.size, control.threads);
  }
  if (Puller<Stage>::kUsesHubs && !matrix.has_hubs && !(control.is_thrifty && are_hubs_premature(matrix, shared.matrix->nvals)))
    find_hubs<Offset>(matrix, *shared.matrix->sides[!Stage::kTransposed], out.length(), in.length(), control.threads);

  const auto walk = [&](i64 first, i64 end) {
    const Stage stage = shared;
    Puller<Stage> puller{stage, matrix, probed, input.values, in, out};
    if (reads_most && input.size * i64(sizeof(Y)) > kBytesInCache) puller.prefetch_until = puller.nvals - kEntriesAhead - 3;
    AtWord<Stage> at(stage);
    Tally<Stage> tally;
    i64 patched_edges = 0;
    InMemory<T> unstored[kWordBits] = {};
    Word* const product_bits = product.bits;
    const auto finish = [&](i64 w, Word found) __attribute__((always_inline)) {
      at.in[Stage::kProduct] = found;
      if (Stage::kIsStored) product_bits[w] = found, tally.found += count_bits(found);
      visit_word(stage, at, w, tally);
    };
    if constexpr (Stage::kBatch == kLanesAdjacent && Stage::kIsIso) {
      constexpr int kWords = 32;
      for (Word found[kWords]; first < end && in.width.length % kWordBits == 0 && !patch; first += kWords) {
        const int count = int(minimum<i64>(kWords, end - first));
        for (int k = 0; k < count; ++k) at.read_word(first + k), found[k] = wanted_rows(stage, at, first + k, kAllBits);
        puller.for_lanes().reach_all(first, count, found);
        for (int k = 0; k < count; ++k) at.read_word(first + k), finish(first + k, found[k]);
      }
    }
    for (i64 w = first; w < end; ++w) {
      void* sums = Stage::kIsStored ? static_cast<void*>(static_cast<T*>(product.values) + w * kWordBits) : unstored;
      at.read_word(w);
      at.sums = sums;
      const Word edited = patch ? puller.patched(*patch, w) : 0;
      const Word rows = wanted_rows(stage, at, w, is_indexed ? puller.matrix.nonempty[w] | edited : within(stage.size, w));
      const i32 base = i32(w * kWordBits);
      const Word unedited = is_indexed ? rows & ~edited : puller.nonempty(w, rows & ~edited);
      Word found = puller.sum_rows(base, unedited, sums, has_marked_holes);
      if (rows & edited) found |= Puller<Stage>::sum_patched(shared, *patch, probed, base, rows & edited, sums, patched_edges);
      finish(w, found);
    }
    tally.edges = puller.edges + patched_edges;
    return tally;
  };
  begin_stores<Stage::kStores>(shared.stores);
  const Tally<Stage> total = over_words(shared, shared.matrix->nvals * out.count() + shared.size, control, walk);
  // Other kernels may still take the input as iso, and read its one value here.
  if (Puller<Stage>::kMarksHoles && input.size) save(input.values, 0, first_value);
  if (Puller<Stage>::kUsesHubs) matrix.scanned += total.edges;
  if (Stage::kIsStored) product.nvals = total.found, product.listed = kNoList;
  total.sums.write(shared.totals);
  shared.write_iso_values();
  return total.edges;
}

}  // namespace lazygb
