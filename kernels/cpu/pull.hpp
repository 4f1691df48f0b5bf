// Pull: the row-based masked matvec (Yang, Buluç and Owens, Algorithm 2), a word of rows at a time.
// Only rows that the mask admits are read, and a row is left as soon as its sum is settled. The
// rest of the stage then runs on those 64 sums while they are in registers.

namespace lazygb {

template <class Stage> struct Puller {
  using Add = typename Stage::Add;
  using T = typename Add::T;
  static constexpr bool kUsesHubs = Stage::kUsesIndexes && Stage::kStopsAtFirst && !Stage::kReadsX;
  static constexpr bool kNeedsAllTerms = !Stage::kStopsAtFirst && !Stage::kIsIso && !is_same<T, bool>;

  const Stage& stage;
  const Rows matrix;
  const Word* probed;  // the input's bitmap or, with operand reuse, the mask's
  const void* input_values;
  i64 edges = 0;

  LAZYGB_INLINE i64 offset(i64 row) const { return static_cast<const typename Stage::Offset*>(matrix.offsets)[row]; }
  LAZYGB_INLINE T term(i64 entry, i32 i, i32 j) const {
    return stage.term(load_if<Stage::kReadsX, typename Stage::X>(matrix.values, entry),
                      load_if<Stage::kReadsY, typename Stage::Y>(input_values, j), i, j);
  }

  LAZYGB_INLINE Word nonempty(i64 w, Word rows) const {
    for (Word rest = rows; rest; rest &= rest - 1) {
      const i64 i = w * kWordBits + lowest_bit(rest);
      rows ^= Word(offset(i) == offset(i + 1)) << lowest_bit(rest);
    }
    return rows;
  }

  // The methods below sum the given `rows` of the word that starts at row `base`, and return those that
  // have a term. This one tries only each row's hub: see indexes.hpp.
  LAZYGB_INLINE Word try_hubs(i32 base, Word rows, void* sums) {
    Word found = 0;
    for (Word rest = rows; rest; rest &= rest - 1) {
      const int bit = lowest_bit(rest);
      const i32 j = matrix.hubs[base + bit];
      found |= Word(test(probed, j)) << bit;
      if (!Stage::kIsIso) save(sums, bit, term(0, base + bit, j));
    }
    edges += count_bits(rows);
    return found;
  }

  // For sums that tend to be settled early.
  LAZYGB_INLINE Word scan(i32 base, Word rows, void* sums) {
    Word found = 0;
    for (; rows; rows &= rows - 1) {
      const int bit = lowest_bit(rows);
      const i32 i = base + bit;
      const i64 first = offset(i), end = offset(i + 1);
      i64 entry = first;
      T sum = Add::neutral();
      bool has_sum = false;
      while (entry < end) {
        const i32 j = matrix.columns[entry++];
        if (!test(probed, j)) continue;
        has_sum = true;
        if (!Stage::kIsIso) sum = Add::combine(sum, term(entry - 1, i, j));
        if (Stage::kStopsAtFirst || Stage::is_terminal(sum)) break;
      }
      // `try_hubs` has counted the hub already, so do not count it again if the scan passed it.
      edges += entry - first - (kUsesHubs && matrix.hubs[i] <= matrix.columns[entry - 1]);
      found |= Word(has_sum) << bit;
      if (!Stage::kIsIso && has_sum) save(sums, bit, sum);
    }
    return found;
  }

  // For sums that need every term. It takes four entries at a time, and replaces those that do not count
  // by the neutral value. Most rows of a sparse graph then take the same branches.
  template <bool IsInputFull> LAZYGB_INLINE Word sum_all_terms(i32 base, Word rows, void* sums) {
    Word found = IsInputFull ? rows : 0;
    for (; rows; rows &= rows - 1) {
      const int bit = lowest_bit(rows);
      const i32 i = base + bit;
      const i64 first = offset(i), end = offset(i + 1);
      bool has_sum = false;
      const auto counted = [&](i64 entry, bool counts) __attribute__((always_inline)) {
        i32 j = matrix.columns[entry];
        if (!IsInputFull) counts &= test(probed, j), has_sum |= counts, j &= -i32(counts);
        return pick(counts, term(entry, i, j), Add::neutral());
      };
      T sum = Add::neutral();
      i64 entry = first;
      if constexpr (IsInputFull && Stage::kIsCount) {
        sum = multiply(term(0, i, 0), T(end - first)), entry = end;
      } else {
        const auto add_four = [&](T a, T b, T c, T d) {
          sum = Add::combine(sum, Add::combine(Add::combine(a, b), Add::combine(c, d)));
        };
        for (; entry + 4 < end && !Stage::is_terminal(sum); entry += 4) {
          prefetch_stream(matrix.columns + entry);
          if (Stage::kReadsX) prefetch_stream(static_cast<const typename Stage::X*>(matrix.values) + entry);
          add_four(counted(entry, true), counted(entry + 1, true), counted(entry + 2, true), counted(entry + 3, true));
        }
        if (!Stage::is_terminal(sum)) {
          const auto padded = [&](i64 place) { return counted(minimum(place, end - 1), place < end); };
          add_four(counted(entry, true), padded(entry + 1), padded(entry + 2), padded(entry + 3));
          entry = end;
        }
      }
      edges += entry - first;
      found |= Word(has_sum) << bit;
      save(sums, bit, sum);
    }
    return found;
  }

  LAZYGB_INLINE Word sum_rows(i32 base, Word rows, void* sums, bool is_input_full) {
    if constexpr (kUsesHubs) {
      const Word found = try_hubs(base, rows, sums);
      for (Word rest = rows & ~found; rest; rest &= rest - 1)
        prefetch(matrix.columns + offset(base + lowest_bit(rest)));
      return found | scan(base, rows & ~found, sums);
    } else if constexpr (!kNeedsAllTerms) {
      return scan(base, rows, sums);
    } else {
      return is_input_full ? sum_all_terms<true>(base, rows, sums) : sum_all_terms<false>(base, rows, sums);
    }
  }
};

// Those of the rows `among` in word `w` that the mask admits.
template <class Stage> LAZYGB_INLINE Word wanted_rows(const Stage& stage, AtWord<Stage>& at, i64 w, Word among) {
  Word rows = stage.wanted_word(at) & among;
  if constexpr (Stage::kMaskReadsValues) {
    for (Word rest = rows; rest; rest &= rest - 1) {
      at.move_to(w, lowest_bit(rest));
      rows ^= Word(!stage.wanted(at)) << at.place;
    }
  }
  return rows;
}

// Returns the number of matrix entries inspected.
template <class Stage> LAZYGB_CALL i64 pull(const Stage& shared, const Word* probed, Control& control) {
  using T = typename Stage::Add::T;
  using Offset = typename Stage::Offset;
  Rows& matrix = *shared.matrix->sides[Stage::kTransposed];
  Vector& product = *shared.sources[Stage::kProduct];
  const Vector& input = *shared.input;
  if (Stage::kUsesIndexes && !matrix.has_nonempty) find_nonempty<Offset>(matrix, shared.size);
  if (Puller<Stage>::kUsesHubs && !matrix.has_hubs)
    find_hubs<Offset>(matrix, *shared.matrix->sides[!Stage::kTransposed], shared.size, input.size, control.threads);

  const auto walk = [&](i64 first, i64 end) {
    const Stage stage = shared;
    Puller<Stage> puller{stage, matrix, probed, input.values};
    AtWord<Stage> at(stage);
    Tally<Stage> tally;
    InMemory<T> unstored[kWordBits] = {};
    for (i64 w = first; w < end; ++w) {
      void* sums = Stage::kIsStored ? static_cast<void*>(static_cast<T*>(product.values) + w * kWordBits) : unstored;
      at.read_word(w);
      at.sums = sums;
      const Word rows = Stage::kUsesIndexes ? wanted_rows(stage, at, w, puller.matrix.nonempty[w])
                                            : puller.nonempty(w, wanted_rows(stage, at, w, within(stage.size, w)));
      const Word found = puller.sum_rows(i32(w * kWordBits), rows, sums, input.nvals == input.size);
      at.in[Stage::kProduct] = found;
      if (Stage::kIsStored) product.bits[w] = found, tally.found += count_bits(found);
      visit_word(stage, at, w, tally);
    }
    tally.edges = puller.edges;
    return tally;
  };
  begin_stores<Stage::kStores>(shared.stores);
  const Tally<Stage> total = over_words(shared, shared.matrix->nvals + shared.size, control, walk);
  if (Stage::kIsStored) product.nvals = total.found, product.listed = kNoList;
  total.sums.write(shared.totals);
  shared.write_iso_values();
  return total.edges;
}

}  // namespace lazygb
