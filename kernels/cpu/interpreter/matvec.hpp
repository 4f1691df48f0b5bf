// A matvec, into the product's own vector, which the sweep then reads like any source.
//
// Push and pull both pick entries of the matrix, drop those that do not count, evaluate their terms and merge
// them. That is several times too slow for a pull that needs every term. So if the term is z, x * z or x + z,
// where the factor z does not depend on the matrix, z is computed once for each entry of the input, and a
// compiled loop sums the rows.

namespace lazygb {

struct AnyLanes {
  Batch kind;
  Lanes<kLanesApart> apart;
  Lanes<kLanesAdjacent> adjacent;

  AnyLanes(i64 kind, const Vector& v) : kind(Batch(kind)), apart(v), adjacent(v) {}
  template <class Use> LAZYGB_INLINE auto either(const Use& use) const { return kind == kLanesApart ? use(apart) : use(adjacent); }
  i32 index(i32 p) const { return kind == kOneLane ? p : either([&](auto& each) { return each.index(p); }); }
  i32 lane(i32 p) const { return kind == kOneLane ? 0 : either([&](auto& each) { return each.lane(p); }); }
  i32 position(u32 i, i32 lane) const { return kind == kOneLane ? i : either([&](auto& each) { return each.position(i, lane); }); }
  i64 length() const { return kind == kOneLane ? apart.size : either([&](auto& each) { return each.length(); }); }
};

// The rows of one word of a pull.
struct PulledRows {
  struct Row {
    i32 first, end, position, lane_start;
  };
  const i32* columns;
  const void *values, *factors;
  void* sums;
  i64 nvals, stride;  // the factor of column j is at `lane_start + j * stride`
  bool has_holes;
  int count;
  Row rows[kWordBits];
};

enum Joint { kFactorAlone, kTimesFactor, kPlusFactor };

// Returns the positions that have a sum. It works as `sum_all_terms` does in cpu/pull.hpp.
template <class Add, Joint Kind> Word row_sums(const PulledRows& pulled, u64 neutral_bits) {
  using T = typename Add::T;
  using Summand = Four<typename Choose<is_float<T>, T, BitsOf<T>>::type>;
  const auto neutrals = four_of<T>([&](int) { return bit_cast<T>(BitsOf<T>(neutral_bits)); });
  const auto is_always_there = first_of_four<T>(pulled.has_holes ? 0 : 4);
  const i64 stride = pulled.stride;
  Word found = 0;
  for (const auto& row : List<PulledRows::Row>{pulled.rows, pulled.count}) {
    const T* const factors = static_cast<const T*>(pulled.factors) + row.lane_start;
    auto parts = neutrals;
    FourMasks<T> hits = {};
    for (i64 entry = row.first; entry < row.end; entry += 4) {
      const i64 count = minimum<i64>(row.end - entry, 4);
      const i32* columns = pulled.columns + entry;
      const T* values = static_cast<const T*>(pulled.values) + (Kind == kFactorAlone ? 0 : entry);
      prefetch_stream(columns), prefetch_stream(values);
      i32 last_columns[4];
      T last_values[4];
      if (__builtin_expect(entry + 4 > pulled.nvals, false)) {
        for (int k = 0; k < 4; ++k)
          last_columns[k] = columns[k < count ? k : 0], last_values[k] = Kind == kFactorAlone ? 0 : values[k < count ? k : 0];
        columns = last_columns, values = last_values;
      }
      auto terms = four_of<T>([&](int k) { return factors[columns[k] * stride]; });
      const auto counts = first_of_four<T>(count) & (masks_for<T>(Four<BitsOf<T>>(terms) != kHole<T>) | is_always_there);
      if constexpr (Kind == kTimesFactor) terms = Four<T>(Summand(four_at<T>(values, 0)) * Summand(terms));
      if constexpr (Kind == kPlusFactor) terms = Four<T>(Summand(four_at<T>(values, 0)) + Summand(terms));
      parts = combine_each<Add>(parts, blend<T>(counts, terms, neutrals)), hits |= counts;
    }
    save(pulled.sums, row.position, combine_all<Add>(parts));
    found |= Word(is_any_set(hits)) << place_of(row.position);
  }
  return found;
}

struct Matvec {
  const SweepCode& sweep;
  const ProductCode& code = *sweep.product;
  const Words words;
  Control& control = words.control();
  Matrix& matrix = words.matrix(code.left.word);
  Vector &input = words.vector(code.right.word), &product = words.vector(sweep.sources[code.source].word);
  const AnyLanes in{code.batch, input}, out{code.batch, product};

  struct Extent {
    const Rows* rows;
    i64 first, end;
  };
  LAZYGB_INLINE Extent extent(bool side, i32 i) const {
    const Patch* patch = matrix.patches[side];
    const bool is_edited = is_patched(patch, i);
    const Rows* rows = is_edited ? &patch->log : matrix.sides[side];
    const i64 row = is_edited ? bounds_in(*patch, i) : i;
    return {rows, offset_in(*rows, code.left.is_wide, row), offset_in(*rows, code.left.is_wide, row + 1)};
  }

  const Word* bits_of(i64 source) const { return words.vector(sweep.sources[source].word).bits; }
  Word wanted_word(i64 w) const {
    Word wanted = within(product.size, w);
    for (const i64 k : code.required) wanted &= bits_of(k)[w];
    for (const i64 k : code.forbidden) wanted &= ~bits_of(k)[w];
    return wanted;
  }

  // The figures of the direction rule, from samples where there are many entries.
  struct Count {
    double rows = -1, edges = 0;
  } pushed, pulled;

  i64 degree(bool side, i32 i) const {
    const Rows& rows = *matrix.sides[side];
    if (!rows.offsets) return 1 + matrix.nvals / maximum<i64>((side == code.is_transposed ? out : in).length(), 1);
    return offset_in(rows, code.left.is_wide, i + 1) - offset_in(rows, code.left.is_wide, i);
  }
  template <class Bits> Count sample(bool side, const AnyLanes& lanes, i64 size, const Bits& word) const {
    const i64 step = words_for(size) / 64 | 1;
    i64 rows = 0, edges = 0;
    for (i64 w = step / 2; w < words_for(size); w += step)
      for (Word rest = word(w); rest; rest &= rest - 1) {
        const i64 length = degree(side, lanes.index(i32(w * kWordBits + lowest_bit(rest))));
        rows += length > 0, edges += length;
      }
    return {double(rows * step), double(edges * step)};
  }
  double frontier_edges() {
    if (pushed.rows >= 0) return pushed.edges;
    if (input.nvals > list_limit(input.size))
      return (pushed = sample(!code.is_transposed, in, input.size, [&](i64 w) { return input.bits[w]; })).edges;
    ensure_list(input, control);
    i64 edges = 0;
    for (i64 n = 0; n < input.listed; ++n) edges += degree(!code.is_transposed, in.index(input.list[n]));
    return (pushed = {0, double(edges)}).edges;
  }
  const Count& wanted() {
    if (pulled.rows < 0) pulled = sample(code.is_transposed, out, product.size, [&](i64 w) { return wanted_word(w); });
    return pulled;
  }
  double wanted_edges() { return wanted().edges; }
  double figure(i64 which) {
    if (which <= kFrontier) return double(which == kRowCount ? product.size : which == kFrontier ? input.nvals : input.size);
    const double push_penalty = code.row_sums ? 2.5 : 1;  // the rule expects both directions to be compiled
    return which == kFrontierEdges ? push_penalty * frontier_edges() : which == kWantedRows ? wanted().rows : wanted_edges();
  }
  LAZYGB_CALL bool holds(const Formula& test) {
    LAZYGB_REGISTERS(registers, test, words, 1);
    registers.evaluate(1, [&](const Input& each, void* to) { save(to, 0, figure(each.which)); });
    return *registers.result(0);
  }

  // One thread's picked entries. A tag is a position of the input in a push, and of the product in a pull.
  struct Terms : Picks {
    const Matvec& of;
    const Registers &registers, &mask;
    const bool pulls;
    const Rows* rows = nullptr;
    i32* list = nullptr;  // of the product, if it gets one
    Bins* bins = nullptr;  // if set, they take the terms in place of the product
    i64 entries = 0, edges = 0;

    Terms(const Matvec& of, const Registers& registers, const Registers& mask, bool pulls)
        : of(of), registers(registers), mask(mask), pulls(pulls) {}
    LAZYGB_INLINE void pick(const Extent& extent, i32 tag) {
      if (extent.rows != rows) flush(), rows = extent.rows;
      add(extent.first, extent.end, tag, [&] { flush(); });
    }

    LAZYGB_CALL void flush() {
      if (!count) return;
      const ProductCode& code = of.code;
      const AnyLanes in = of.in, out = of.out;
      i32 others[kBlock], added[kBlock + 1];
      i32 *const targets = pulls ? tags : others, *const origins = pulls ? others : tags;
      int length = count;
      edges += length, count = 0;
      gather_values(sizeof(i32), length, others, rows->columns, places);
      for (int n = 0; n < length && code.batch != kOneLane; ++n)
        others[n] = pulls ? in.position(others[n], out.lane(tags[n])) : out.position(others[n], in.lane(tags[n]));
      const auto keep_if = [&](const auto& is_kept) {
        int kept = 0;
        for (int n = 0; n < length; ++n)
          others[kept] = others[n], tags[kept] = tags[n], places[kept] = places[n], kept += is_kept(n);
        length = kept;
      };
      const auto keep = [&](const Word* bits, bool is_wanted) { keep_if([&](int n) { return test(bits, others[n]) == is_wanted; }); };
      if (pulls && of.input.nvals < of.input.size) keep(of.input.bits, true);
      for (i64 k = 0; k < code.required.count && !pulls; ++k) keep(of.bits_of(code.required[k]), true);
      for (i64 k = 0; k < code.forbidden.count && !pulls; ++k) keep(of.bits_of(code.forbidden[k]), false);
      if (bins && code.is_iso) keep(of.product.bits, false);
      if (!pulls && code.mask.results.count) {
        Block{of.sweep, of.words, length, targets}.evaluate(mask);
        keep_if([admitted = mask.result(0)](int n) { return admitted[n]; });
      }

      for (int n = 0; n < length && !pulls && !code.is_iso && !bins; ++n)
        prefetch(static_cast<u8*>(of.product.values) + targets[n] * code.add.width);
      registers.evaluate(length, [&](const Input& each, u8* to) {
        if (each.origin == kLeft) gather_values(each.width, length, to, rows->values, places);
        else if (each.origin == kRight) gather_values(each.width, length, to, of.input.values, origins);
        else if (each.origin == kPresence || each.origin == kValue) Block{of.sweep, of.words, length, targets}.read(each, to);
        else
          for (int n = 0; n < length; ++n)
            save<i64>(to, n, each.origin == kRow ? out.index(targets[n]) : each.origin == kInner ? in.index(origins[n]) : in.lane(origins[n]));
      });
      u8* const terms = registers.result(0);
      if (code.is_filtered && !pulls) {
        keep_values(sizeof(i32), length, targets, targets, registers.result(1));
        length = keep_values(code.add.width, length, places, terms, registers.result(1));
      }
      i32* const to = list ? list + entries : added;
      const void* const kept = code.is_filtered && !pulls ? static_cast<void*>(places) : terms;
      if (!bins) return void(entries += of.merge(length, targets, kept, to));
      with_width(code.add.width, [&](auto type) {
        for (int n = 0; n < length; ++n) save(bins->terms, bins->add(targets[n]), load<decltype(type)>(kept, n));
      });
    }
  };

  i64 merge(int count, const i32* targets, const void* terms, i32* added) const {
    return code.is_iso ? mark(count, targets, product.bits, added) : code.add.merge(code.add, count, targets, terms, product.bits, product.values, added);
  }

  LAZYGB_CALL Scattered push_piece(Piece piece, Bins* bins, i32* list) const {
    LAZYGB_REGISTERS(registers, code.term, words, kBlock);
    LAZYGB_REGISTERS(mask, code.mask, words, kBlock);
    Terms terms(*this, registers, mask, false);
    terms.list = list, terms.bins = bins;
    const u8* offsets = static_cast<const u8*>(matrix.sides[!code.is_transposed]->offsets);
    for (i64 n = piece.column, length = input.listed; n < length && piece.length; ++n) {
      prefetch(offsets + (code.left.is_wide ? 8 : 4) * i64(in.index(input.list[minimum(n + kLookAhead, length - 1)])));
      Extent column = extent(!code.is_transposed, in.index(input.list[n]));
      piece.clip(column.first, column.end);
      prefetch(column.rows->columns + column.first);
      terms.pick(column, input.list[n]);
    }
    terms.flush();
    return {terms.edges, terms.entries};
  }

  LAZYGB_CALL i64 push() {
    const bool is_large = is_large_push(i64(frontier_edges()), product);
    ensure_list(input, control), clear(product, control);
    const auto length = [&](i64 n) {
      const Extent column = extent(!code.is_transposed, in.index(input.list[n]));
      return column.end - column.first;
    };
    const auto file = [&](Piece piece, Bins& bins) { push_piece(piece, &bins, nullptr); };
    const auto merge_block = [&](const Bins& bins, u32 first, int count) {
      i32 added[Bins::kBlock + 1];
      for (int n = 0; n < count && !code.is_iso; ++n) prefetch(static_cast<u8*>(product.values) + bins.rows[first + n] * code.add.width);
      return merge(count, bins.rows + first, reinterpret_cast<const u8*>(bins.terms) + first * code.add.width, added);
    };
    Scattered total;
    if (!is_large || control.threads < 2 || !push_in_pieces(input.listed, control.threads, length, file, merge_block, total))
      total = push_piece({}, nullptr, is_large ? nullptr : product.list);
    product.nvals = total.entries, product.listed = is_large ? kNoList : total.entries;
    control.visits += input.nvals;
    return total.edges;
  }

  // Fill `factors.values` at the input's entries.
  LAZYGB_CALL void compute_factors(const Vector& factors) const {
    const Chunks chunks(words_for(input.size), 256);
    in_parallel(chunks.count, control.threads, [&](int chunk) {
      LAZYGB_REGISTERS(registers, code.factor, words, kBlock);
      for (i64 w = chunks.begin(chunk); w < chunks.end(chunk); w += kBlockWords) {
        const i64 first = w * kWordBits;
        const int length = int(minimum<i64>(chunks.end(chunk) - w, kBlockWords) * kWordBits);
        registers.evaluate(length, [&](const Input& each, u8* to) {
          if (each.origin == kRight) __builtin_memcpy(to, static_cast<u8*>(input.values) + first * each.width, length * each.width);
          for (i32 n = 0; n < length && each.origin != kRight; ++n)
            save<i64>(to, n, each.origin == kInner ? in.index(i32(first + n)) : in.lane(i32(first + n)));
        });
        __builtin_memcpy(static_cast<u8*>(factors.values) + first * code.add.width, registers.result(0), length * code.add.width);
      }
    });
  }

  // The three ways to pull the `rows` of word `w`. Each returns those that it knows to have a sum.
  Word pull_by_factors(PulledRows& pulled, i64 w, Word rows, i64& edges) const {
    const i32* offsets = static_cast<const i32*>(matrix.sides[code.is_transposed]->offsets);
    int count = 0;
    for (; rows; rows &= rows - 1) {
      const i32 p = i32(w * kWordBits + lowest_bit(rows)), i = out.index(p);
      pulled.rows[count] = {offsets[i], offsets[i + 1], p, in.position(0, out.lane(p))};
      count += offsets[i] < offsets[i + 1], edges += offsets[i + 1] - offsets[i];
    }
    pulled.count = count;
    return code.row_sums(pulled, code.add.neutral);
  }

  Word pull_first_terms(Terms& terms, i64 w, Word rows, i64& edges) const {
    Word found = 0;
    for (; rows; rows &= rows - 1) {
      const i32 p = i32(w * kWordBits + lowest_bit(rows)), lane = out.lane(p);
      const Extent row = extent(code.is_transposed, out.index(p));
      const i32* columns = row.rows->columns;
      prefetch_stream(columns + row.first, 1024);
      i64 entry = row.first;
      while (entry < row.end && !test(input.bits, in.position(columns[entry], lane))) ++entry;
      edges += entry - row.first + (code.is_iso && entry < row.end);
      if (code.is_iso) found |= Word(entry < row.end) << place_of(p);
      else terms.pick({row.rows, entry, minimum(entry + 1, row.end)}, p);
    }
    return found;
  }

  Word pull_all_terms(Terms& terms, i64 w, Word rows) const {
    for (; rows; rows &= rows - 1) {
      const i32 p = i32(w * kWordBits + lowest_bit(rows));
      terms.pick(extent(code.is_transposed, out.index(p)), p);
    }
    return 0;
  }

  // `factors` is null unless the compiled loop is to sum the rows.
  LAZYGB_CALL i64 pull_with(const void* factors) const {
    const Rows& side = *matrix.sides[code.is_transposed];
    const Chunks chunks(words_for(product.size), 32);
    i64 edges = 0, entries = 0;
    in_parallel(chunks.count, matrix.nvals + product.size < kParallelWork ? 1 : control.threads, [&](int chunk) {
      LAZYGB_REGISTERS(registers, code.term, words, factors ? 0 : kBlock);
      LAZYGB_REGISTERS(mask, code.mask, words, kWordBits);
      Terms terms(*this, registers, mask, true);
      PulledRows pulled;
      pulled.columns = side.columns, pulled.values = side.values, pulled.factors = factors, pulled.sums = product.values;
      pulled.nvals = matrix.nvals, pulled.stride = in.position(1, 0), pulled.has_holes = input.nvals < input.size;
      i64 scanned = 0, found = 0;
      for (i64 w = chunks.begin(chunk); w < chunks.end(chunk); ++w) {
        Word rows = wanted_word(w);
        if (rows && code.mask.results.count) Block{sweep, words, kWordBits, nullptr, w}.evaluate(mask), rows &= pack_bits(mask.result(0));
        product.bits[w] = 0;
        const Word known = !rows ? 0
                           : factors ? pull_by_factors(pulled, w, rows, scanned)
                           : code.stops_at_first ? pull_first_terms(terms, w, rows, scanned)
                                                 : pull_all_terms(terms, w, rows);
        product.bits[w] |= known, found += count_bits(known);
      }
      terms.flush();
      __atomic_fetch_add(&edges, scanned + terms.edges, __ATOMIC_RELAXED);
      __atomic_fetch_add(&entries, found + terms.entries, __ATOMIC_RELAXED);
    });
    product.nvals = entries, product.listed = kNoList;
    return edges;
  }

  LAZYGB_CALL i64 pull() {
    const bool is_computed = code.factor.results.count, is_full = input.nvals == input.size;
    const bool is_free = is_full && !is_computed;
    if (!code.row_sums || matrix.patches[0] || !input.size || (!is_free && 2 * wanted_edges() < input.size))
      return pull_with(nullptr);
    Vector factors = input;
    if (is_computed && !(factors.values = __builtin_malloc(words_for(input.size) * kWordBits * code.add.width)))
      return pull_with(nullptr);
    if (is_computed) compute_factors(factors);
    const u64 first_value = bits_at(factors.values, code.add.width);  // see `pull` in cpu/pull.hpp
    const bool is_marked = is_full || (code.add.width == 8 ? mark_holes<u64> : mark_holes<u32>)(factors, control);
    const i64 edges = pull_with(is_marked ? factors.values : nullptr);
    if (is_computed) __builtin_free(factors.values);
    else fill_values(code.add.width, 1, factors.values, first_value);
    return edges;
  }

  // Returns false, having done nothing, if Python must first build the matrix's transpose.
  bool run(i64 resume) {
    bool pulls = true;
    for (const Formula& test : code.pull_tests) pulls = pulls && holds(test);
    const Course course(matrix, code.is_transposed, code.is_iso, pulls, code.is_direction_fixed, *this, control, resume);
    if (course.asks) return false;
    begin_new_version(product), product.is_iso = code.is_iso;
    const i64 edges = course.pulls ? pull() : push(), frontier = input.nvals;
    sweep_vectors(sweep, words);
    course.finish(edges, product.size, frontier, false);
    return true;
  }
};

}  // namespace lazygb
