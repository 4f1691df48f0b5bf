// A sweep over vectors. As in cpu/sweep.hpp, one thread walks index lists, or many walk the bitmaps.

namespace lazygb {

constexpr int kBlockWords = kBlock / kWordBits;

// The positions of a block: whole words from `first_word` on, or else a list.
struct Block {
  const SweepCode& code;
  const Words words;
  int count = 0;
  const i32* at = nullptr;
  i64 first_word = 0;
  const Word* todo = nullptr;  // the candidates among whole words

  const Vector& source(i64 k) const { return words.vector(code.sources[k].word); }

  LAZYGB_CALL void read(const Input& input, u8* to) const {
    if (input.origin == kCandidate) return unpack(todo, 0, to);
    if (input.origin == kRow || input.origin == kColumn) {
      const Width width = words.vector(code.shape_word).width;
      const bool is_shorter = (input.origin == kRow) == bool(code.is_column_major);
      for (int n = 0; n < count; ++n) {
        const i32 p = at ? at[n] : i32(first_word * kWordBits + n);
        save<i64>(to, n, is_shorter ? short_index(width, p) : long_index(width, p));
      }
      return;
    }
    const Vector& v = source(input.which);
    const Word* const bits = v.bits;
    if (input.origin == kValue && at) gather_values(input.width, count, to, v.values, at);
    else if (input.origin == kValue)
      __builtin_memcpy(to, static_cast<u8*>(v.values) + first_word * kWordBits * input.width, count * input.width);
    else if (!at || v.nvals == v.size) unpack(v.nvals == v.size ? nullptr : bits, first_word, to);
    else
      for (int n = 0, length = count; n < length; ++n) to[n] = test(bits, at[n]);
  }

  // Null stands for all ones.
  void unpack(const Word* bits, i64 first, u8* to) const {
    if (!bits) __builtin_memset(to, 1, count);
    for (int w = 0; bits && w < count / kWordBits; ++w) unpack_bits(bits[first + w], to + w * kWordBits);
  }

  void evaluate(const Registers& registers) const {
    registers.evaluate(count, [&](const Input& input, u8* to) { read(input, to); });
  }

  // `word(bitmap)` gives a source's bits at the positions in question.
  template <class Bits> LAZYGB_INLINE Word candidates(const Bits& word) const {
    Word found = kAllBits;
    for (const u64 cover : code.covers) {
      Word in_cover = 0;
      for (u64 rest = cover; rest; rest &= rest - 1) in_cover |= word(source(lowest_bit(rest)).bits);
      found &= in_cover;
    }
    for (const i64 k : code.excluded) found &= ~word(source(k).bits);
    return found;
  }
};

// What some blocks have done to one store.
struct Change {
  i64 added, deleted;
  i32* list;  // where to append new positions, if anywhere
};

struct VectorSweeper {
  const SweepCode& code;
  const Words words;
  const Registers& registers;
  const ChunkTotals& totals;
  const i64 chunk;
  Change* const changes;
  i32 listed[kBlock + kWordBits];
  int count = 0;

  void add_up(int length) const {
    for (i64 k = 0, result = 2 * code.stores.count; k < code.sums.count; ++k, result += 2)
      totals.add(chunk, k, length, registers.result(result + 1), registers.result(result));
  }

  LAZYGB_CALL void visit_words(i64 first, int length, const Word* todo) const {
    Block{code, words, length * kWordBits, nullptr, first, todo}.evaluate(registers);
    for (i64 k = 0; k < code.stores.count; ++k) {
      const StoreCode& store = code.stores[k];
      const Vector& v = words.vector(store.word);
      for (int w = 0; w < length; ++w) {
        const Word before = store.is_shared ? v.bits[first + w] : 0;
        v.bits[first + w] = (before & ~todo[w]) | (pack_bits(registers.result(2 * k) + w * kWordBits) & todo[w]);
        changes[k].added += count_bits(v.bits[first + w]) - count_bits(before);
      }
      u8* const values = static_cast<u8*>(v.values) + first * kWordBits * store.width;
      __builtin_memcpy(values, registers.result(2 * k + 1), length * kWordBits * store.width);
    }
    add_up(length * kWordBits);
  }

  LAZYGB_CALL void visit_listed() {
    const int length = count;
    if (!length) return;
    Block{code, words, length, listed}.evaluate(registers);
    for (i64 k = 0; k < code.stores.count; ++k) {
      const StoreCode& store = code.stores[k];
      const Vector v = words.vector(store.word);
      const u8 *present = registers.result(2 * k), *values = registers.result(2 * k + 1);
      i32 unused[kBlock + 1];
      i32* const list = changes[k].list ? changes[k].list + changes[k].added : unused;
      i64 added = 0, deleted = 0;
      for (int n = 0; n < length; ++n) {
        const i32 i = list[added] = listed[n];
        const bool was_present = test(v.bits, i);
        v.bits[word_of(i)] ^= Word(present[n] != was_present) << place_of(i);
        added += present[n] > was_present, deleted += present[n] < was_present;
      }
      changes[k].added += added, changes[k].deleted += deleted;
      if (store.width)
        with_width(store.width, [&](auto type) {
          for (int n = 0; n < length; ++n) save_if(present[n], v.values, listed[n], load<decltype(type)>(values, n));
        });
    }
    add_up(length), count = 0;
  }

  // Returns the number of candidates.
  i64 walk_words(i64 first, i64 end, i64 size) {
    const Block block{code, words};
    i64 visits = 0;
    for (; first < end; first += kBlockWords) {
      const int length = int(minimum<i64>(end - first, kBlockWords));
      Word todo[kBlockWords];
      int found = 0;
      for (int w = 0; w < length; ++w) {
        todo[w] = block.candidates([&](const Word* bits) { return bits[first + w]; }) & within(size, first + w);
        found += count_bits(todo[w]);
      }
      visits += found;
      // Computing at every position costs about a quarter as much for each as gathering the candidates does.
      if (found * (code.is_costly ? 1 : 4) >= length * kWordBits) {
        visit_words(first, length, todo);
        continue;
      }
      for (int w = 0; w < length; ++w) {
        for (const StoreCode& store : code.stores)
          if (!store.is_shared) words.vector(store.word).bits[first + w] = 0;
        if (count > kBlock - kWordBits) visit_listed();
        count = int(list_bits<2>(todo[w], i32((first + w) * kWordBits), listed + count) - listed);
      }
    }
    visit_listed();
    return visits;
  }

  // Those of the positions that are candidates, and that none of the sources `done` has.
  void walk_list(Span span, u64 done) {
    const Block block{code, words};
    const bool is_plain = code.covers.count == 1 && !done;
    for (i64 n = 0; n < span.length; ++n) {
      const i32 i = listed[count] = span.list[n];
      bool is_new = is_plain || block.candidates([&](const Word* bits) { return Word(test(bits, i)); }) & 1;
      for (u64 rest = done; rest; rest &= rest - 1) is_new &= !test(block.source(lowest_bit(rest)).bits, i);
      if ((count += is_new) == kBlock) visit_listed();
    }
    visit_listed();
  }
};

LAZYGB_CALL inline void sweep_by_words(const SweepCode& code, Words words, i64 work) {
  Control& control = words.control();
  const i64 size = words.vector(code.shape_word).size, stores = code.stores.count;
  const Chunks chunks(words_for(size), 64);
  void* const memory = __builtin_alloca(ChunkTotals::bytes(code.sums, chunks.count));
  const ChunkTotals totals(code.sums, chunks.count, memory);
  i64* const growth = static_cast<i64*>(__builtin_alloca(stores * sizeof(i64)));
  for (i64 k = 0; k < stores; ++k) growth[k] = 0;
  in_parallel(chunks.count, work + words_for(size) < kParallelWork ? 1 : control.threads, [&](int chunk) {
    LAZYGB_REGISTERS(registers, code.formula, words, kBlock);
    Change* const changes = static_cast<Change*>(__builtin_alloca(stores * sizeof(Change)));
    for (i64 k = 0; k < stores; ++k) changes[k] = {};
    VectorSweeper sweeper{code, words, registers, totals, chunk, changes};
    const i64 visits = sweeper.walk_words(chunks.begin(chunk), chunks.end(chunk), size);
    __atomic_fetch_add(&control.visits, visits + chunks.end(chunk) - chunks.begin(chunk), __ATOMIC_RELAXED);
    for (i64 k = 0; k < stores; ++k) __atomic_fetch_add(growth + k, changes[k].added - changes[k].deleted, __ATOMIC_RELAXED);
  });
  for (i64 k = 0; k < stores; ++k) {
    Vector& v = words.vector(code.stores[k].word);
    v.nvals = (code.stores[k].is_shared ? v.nvals : 0) + growth[k], v.listed = kNoList;
  }
  totals.write(chunks.count, words);
}

// If `found.list` is set, the cover is one source, and a lookup has narrowed its list to `found`.
LAZYGB_CALL inline void sweep_by_lists(const SweepCode& code, Words words, u64 cover, Span found, i64 work) {
  Control& control = words.control();
  Span spans[kWordBits];
  for (u64 rest = cover; rest; rest &= rest - 1) {
    Vector& source = words.vector(code.sources[lowest_bit(rest)].word);
    ensure_list(source, control);
    spans[lowest_bit(rest)] = found.list ? found : Span{source.list, source.listed};
  }
  Change* const changes = static_cast<Change*>(__builtin_alloca(code.stores.count * sizeof(Change)));
  for (i64 k = 0; k < code.stores.count; ++k) {
    Vector& v = words.vector(code.stores[k].word);
    if (!code.stores[k].is_shared) clear(v, control);
    if (v.listed > 2 * list_limit(v.size)) v.listed = kNoList;
    changes[k] = {0, 0, v.listed == kNoList ? nullptr : v.list + v.listed};
  }
  LAZYGB_REGISTERS(registers, code.formula, words, work);
  void* const memory = __builtin_alloca(ChunkTotals::bytes(code.sums, 1));
  const ChunkTotals totals(code.sums, 1, memory);
  VectorSweeper sweeper{code, words, registers, totals, 0, changes};
  for (u64 rest = cover; rest; rest &= rest - 1) sweeper.walk_list(spans[lowest_bit(rest)], cover & ~rest);

  for (i64 k = 0; k < code.stores.count; ++k) {
    Vector& v = words.vector(code.stores[k].word);
    v.nvals += changes[k].added - changes[k].deleted;
    v.is_list_stale |= changes[k].deleted > 0;
    if (v.listed != kNoList) v.listed += changes[k].added;
  }
  control.visits += work;
  totals.write(1, words);
}

inline void sweep_vectors(const SweepCode& code, Words words) {
  LAZYGB_REGISTERS(uniform, code.iso_values, words, 1);
  for (const StoreCode& store : code.stores) begin_new_version(words.vector(store.word)), words.vector(store.word).is_iso = !store.width;
  const i64 size = words.vector(code.shape_word).size;
  u64 cheapest = 0;
  i64 work = size + list_limit(size) + 1;
  for (const u64 cover : code.walkable) {
    i64 entries = 0;
    for (u64 rest = cover; rest; rest &= rest - 1) entries += words.vector(code.sources[lowest_bit(rest)].word).nvals;
    if (entries < work) cheapest = cover, work = entries;
  }
  Span found{nullptr, 0};
  if (code.lookup_source >= 0) {
    const Operand& source = code.sources[code.lookup_source];
    const i64 key = load<i64>(uniform.result(code.iso_outputs.count), 0);
    found = (source.width == 8 ? look_up<i64> : look_up<i32>)(words.vector(source.word), key, words.control());
    if (found.list && found.length < work) cheapest = 1ull << code.lookup_source, work = found.length;
    else found.list = nullptr;
  }
  if (work <= list_limit(size)) sweep_by_lists(code, words, cheapest, found, work);
  else sweep_by_words(code, words, work);
  for (i64 k = 0; k < code.iso_outputs.count; ++k)
    __builtin_memcpy(words.vector(code.iso_outputs[k].word).values, uniform.result(k), code.iso_outputs[k].width);
}

}  // namespace lazygb
