// A sweep over matrices, in the phases of cpu/row_sweep.hpp. Rows are merged into a block, which lists each
// source's place at each position.

namespace lazygb {

struct RowSweeper {
  struct Cursor {
    const i32* columns;
    const u8* values;
    i64 place, end;
    i64 places[kBlock + Picks::kStride];  // -1 where it has no entry
    i64 entries;                          // in the whole matrix
  };

  const SweepCode& code;
  const Words words;
  const Job& job;
  const Registers& registers;
  const ChunkTotals& totals;
  RowMultiplier* const multiplier;
  Cursor* const cursors;
  i64* const out_places;
  const i64 product = code.product ? code.product->source : -1;
  i64 chunk = 0;
  int count = 0, run_count = 0;
  i32 columns[kBlock + Picks::kStride];
  Run runs[kBlock];
  u64 product_values[kBlock];  // a product's row is overwritten by the next, so its values are copied here

  const Rows& rows_of(i64 k) const { return *words.matrix(code.sources[k].word).sides[0]; }
  i64 offset(i64 k, i64 row) const { return offset_in(rows_of(k), code.sources[k].is_wide, row); }

  // If `first` is not -1, the block is the entries of every source from that place on.
  void read(const Input& input, u8* to, i64 first, const i32* at) const {
    const int length = count;
    if (input.origin == kColumn) {
      for (int n = 0; n < length; ++n) save<i64>(to, n, at[n]);
    } else if (input.origin == kRow) {
      int n = 0;
      for (const Run& run : List<Run>{runs, run_count})
        for (; n < run.end; ++n) save<i64>(to, n, run.row);
    } else if (const Cursor& source = cursors[input.which]; input.origin == kPresence) {
      for (int n = 0; n < length; ++n) to[n] = first >= 0 || source.places[n] >= 0;
    } else if (input.which == product) {
      __builtin_memcpy(to, product_values, length * input.width);
    } else if (first >= 0) {
      __builtin_memcpy(to, source.values + first * input.width, length * input.width);
    } else if (source.entries) {
      gather_values(input.width, length, to, source.values, source.places);
    }
  }

  LAZYGB_CALL void flush(i64 first = -1) {
    const int length = count;
    const i32* const at = first < 0 ? columns : cursors[0].columns + first;
    const List<Run> rows{runs, run_count};
    registers.evaluate(length, [&](const Input& input, u8* to) { read(input, to, first, at); });
    for (i64 k = 0; k < code.stores.count; ++k) {
      const StoreCode& store = code.stores[k];
      const Rows out = *words.matrix(store.word).sides[0];
      const u8 *present = registers.result(2 * k), *values = registers.result(2 * k + 1);
      u8* const to = static_cast<u8*>(out.values) + out_places[k] * store.width;
      i32 reached[kBlock + 1] = {0}, kept = length;
      if (!store.is_shared) {
        i32* const out_columns = out.columns + out_places[k];
        kept = 0;
        for (int n = 0; n < length; ++n) out_columns[kept] = at[n], reached[n + 1] = kept += present[n];
        for (const Run& run : rows) set_output_offset(out.offsets, job.is_wide, run.row + 1, out_places[k] + reached[run.end]);
      }
      if (kept == length) __builtin_memcpy(to, values, length * store.width);
      else if (store.width) keep_values(store.width, length, to, values, present);
      out_places[k] += kept;
    }
    for (i64 k = 0, result = 2 * code.stores.count; k < code.sums.count; ++k, result += 2) {
      const SumCode& sum = code.sums[k];
      const u8 *present = registers.result(result), *terms = registers.result(result + 1);
      if (!sum.is_by_row) totals.add(chunk, k, length, terms, present);
      else sum.add.fold(sum.add, rows, terms, present, words.vector(sum.word).values, reinterpret_cast<u8*>(words.vector(sum.word).bits));
    }
    count = run_count = 0;
  }

  // Whether all sources have one pair of index arrays, so that there is nothing to merge.
  bool are_aligned() const {
    bool is_same = product < 0 && code.covers.count && code.covers[0];
    for (i64 k = 1; is_same && k < code.sources.count; ++k)
      is_same = rows_of(k).offsets == rows_of(0).offsets && rows_of(k).columns == rows_of(0).columns;
    return is_same;
  }

  void sweep_aligned(i64 i, i64 end_row) {
    for (i64 first = offset(0, i), last = offset(0, end_row); code.needs_rows ? i < end_row : first < last;) {
      i64 end = minimum(first + kBlock, last);
      for (; code.needs_rows && i < end_row; ++i) {
        const i64 stop = offset(0, i + 1);
        runs[run_count++] = {i32(i), i32(minimum(stop, end) - first)};
        if (stop > end) break;
        if (run_count == kBlock) {
          end = stop, ++i;
          break;
        }
      }
      count = int(end - first), flush(first), first = end;
    }
  }

  // These three list up to `room` further columns of the row, and return how many.
  int take_one(Cursor& source, int room) {
    const int length = int(minimum<i64>(room, source.end - source.place)), start = count;
    const i64 first = source.place;
    const i32* const held = source.columns;
    for (int n = 0; n < length; ++n) columns[start + n] = held[first + n], source.places[start + n] = first + n;
    source.place += length;
    return length;
  }

  int take_two(Cursor& one, Cursor& other, int room) {
    i64 a = one.place, b = other.place;
    const i64 a_end = one.end, b_end = other.end;
    int n = count;
    for (const int end = count + room; n < end && a < a_end && b < b_end; ++n) {
      const i32 x = one.columns[a], y = other.columns[b];
      columns[n] = minimum(x, y), one.places[n] = a | -i64(x > y), other.places[n] = b | -i64(y > x);
      a += x <= y, b += y <= x;
    }
    one.place = a, other.place = b;
    return n - count;
  }

  int take_all(i64& next, int room) {
    const int length = int(minimum<i64>(room, job.columns - next));
    for (int n = 0; n < length; ++n) columns[count + n] = i32(next++);
    return length;
  }

  void locate(Cursor& source, int length) const {
    i64 place = source.place;
    const i64 end = source.end;
    const i32* const held = source.columns;
    const bool is_far_longer = end - place > 8 * length;
    for (int n = count, stop = count + length; n < stop; ++n) {
      if (is_far_longer) place = first_at_least(held, place, end, columns[n]);
      while (place < end && held[place] < columns[n]) ++place;
      const bool is_here = place < end && held[place] == columns[n];
      source.places[n] = is_here ? place : -1, place += is_here;
    }
    source.place = place;
  }

  // List more of the row. Where three drivers or more have entries left, that is one column at a time.
  int take(i64& next, u64& placed) {
    const int room = kBlock - count;
    if (!code.covers.count) return take_all(next, room);
    u64 active = 0;
    for (u64 rest = code.covers[0]; rest; rest &= rest - 1)
      active |= u64(cursors[lowest_bit(rest)].place < cursors[lowest_bit(rest)].end) << lowest_bit(rest);
    const u64 others = active & (active - 1);
    if (count_bits(active) <= 2) {
      placed = active;
      if (!others) return active ? take_one(cursors[lowest_bit(active)], room) : 0;
      return take_two(cursors[lowest_bit(active)], cursors[lowest_bit(others)], room);
    }
    columns[count] = kPastTheEnd;
    for (; active; active &= active - 1)
      columns[count] = minimum(columns[count], cursors[lowest_bit(active)].columns[cursors[lowest_bit(active)].place]);
    return 1;
  }

  void sweep_row(i32 i) {
    for (i64 k = 0; k < code.sources.count; ++k) {
      Cursor& source = cursors[k];
      if (k == product) source.place = 0, source.end = multiplier->compute_row(i), source.columns = multiplier->columns;
      else source.place = offset(k, i), source.end = offset(k, i + 1);
    }
    for (i64 next = 0;;) {
      u64 placed = 0;
      const int length = take(next, placed);
      if (!length) break;
      for (i64 k = 0; k < code.sources.count; ++k)
        if (k >= kWordBits || !(placed >> k & 1)) locate(cursors[k], length);
      if (const i64 width = product < 0 || code.product->is_iso ? 0 : code.product->add.width)
        gather_values(width, length, reinterpret_cast<u8*>(product_values) + count * width, multiplier->space.values, cursors[product].places + count);
      if ((count += length) == kBlock) runs[run_count++] = {i, count}, flush();
    }
    runs[run_count++] = {i, count};
    if (run_count == kBlock) flush();
  }

  void sweep_chunk(i64 first, i64 end) {
    for (i64 k = 0; k < code.sources.count; ++k) {
      if (k == product) continue;
      cursors[k].columns = rows_of(k).columns, cursors[k].values = static_cast<const u8*>(rows_of(k).values);
      cursors[k].entries = words.matrix(code.sources[k].word).nvals;
    }
    for (const SumCode& sum : code.sums)
      if (sum.is_by_row) __builtin_memset(reinterpret_cast<u8*>(words.vector(sum.word).bits) + first, 0, end - first);
    if (are_aligned()) return sweep_aligned(first, end);
    for (i64 i = first; i < end && !is_cancelled(job); ++i) sweep_row(i32(i));
    flush();
  }
};

struct MatrixSweep {
  const SweepCode& code;
  const Words words;
  Job& job;
  const u64 product = code.product ? 1ull << code.product->source : 0, drivers = code.covers.count ? code.covers[0] : 0;

  i64 offset(const Operand& of, i64 row) const { return offset_in(*words.matrix(of.word).sides[0], of.is_wide, row); }
  i64 entries_before(u64 sources, i64 row) const {
    i64 entries = 0;
    for (sources &= ~product; sources; sources &= sources - 1) entries += offset(code.sources[lowest_bit(sources)], row);
    return entries;
  }

  i64 bound_product(i64 first, i64 end) const {
    const ProductCode& of = *code.product;
    if (of.mask_cover) return entries_before(of.mask_cover, end) - entries_before(of.mask_cover, first);
    const Rows& right = *words.matrix(of.right.word).sides[of.is_transposed];
    const i32* const inner = words.matrix(of.left.word).sides[0]->columns;
    i64 terms = 0;
    for (i64 a = offset(of.left, first), stop = offset(of.left, end); a < stop; ++a)
      terms += offset_in(right, of.right.is_wide, inner[a] + 1) - offset_in(right, of.right.is_wide, inner[a]);
    __atomic_fetch_add(&job.terms, terms, __ATOMIC_RELAXED);
    return terms;
  }

  LAZYGB_CALL i64 count_product(int worker, i64 first, i64 end, i64 affordable) const {
    LAZYGB_REGISTERS(registers, code.product->term, words, kBlock);
    RowMultiplier multiplier(code, words, job, registers, worker);
    i64 count = 0;
    for (i64 i = first; i < end && count <= affordable && !is_cancelled(job); ++i) count += multiplier.compute_row(i32(i));
    return count;
  }

  void bound() const {
    if (job.phase == kBound)
      cut_rows(job, product, [&](i64 row) {
        const i64 weight = row + entries_before(drivers | (product ? code.product->mask_cover : 0), row);
        return weight + (product ? kLeftEntryWeight * offset(code.product->left, row) : 0) + (code.covers.count ? 0 : row * job.columns);
      });
    make_room(job, product ? job.workers : 1, [&](int worker, i64 first, i64 end, i64 affordable) {
      const i64 positions = (end - first) * job.columns;
      i64 room = entries_before(drivers, end) - entries_before(drivers, first);
      if (product && job.phase == kBound) room += bound_product(first, end) * bool(drivers & product);
      else if (drivers & product) room += count_product(worker, first, end, affordable);
      return code.covers.count ? minimum(room, positions) : positions;
    });
  }

  LAZYGB_CALL void fill_chunks(int worker, Claims& claims, const ChunkTotals& totals, i64* written_from, RowMultiplier* multiplier) const {
    LAZYGB_REGISTERS(registers, code.formula, words, kBlock);
    auto* const cursors = static_cast<RowSweeper::Cursor*>(__builtin_alloca(code.sources.count * sizeof(RowSweeper::Cursor)));
    i64* const places = static_cast<i64*>(__builtin_alloca(code.stores.count * sizeof(i64)));
    RowSweeper sweeper{code, words, job, registers, totals, multiplier, cursors, places};
    const int chunks = int(job.chunks);
    for (int next = -1, chunk = int(worker * chunks / job.workers); (chunk = claims.take(chunk, chunks)) >= 0; next = ++chunk) {
      for (i64 k = 0; k < code.stores.count; ++k)
        written_from[k * kMaxChunks + chunk] = places[k] = chunk == next ? places[k] : job.starts[chunk];
      sweeper.chunk = chunk, sweeper.sweep_chunk(job.cuts[chunk], job.cuts[chunk + 1]);
    }
  }

  void fill() const {
    LAZYGB_REGISTERS(uniform, code.iso_values, words, 1);
    void* const memory = __builtin_alloca(ChunkTotals::bytes(code.sums, job.chunks));
    const ChunkTotals totals(code.sums, job.chunks, memory);
    i64* const written_from = static_cast<i64*>(__builtin_alloca(code.stores.count * kMaxChunks * sizeof(i64)));
    Claims claims;
    in_parallel(int(job.workers), job.workers, [&](int worker) {
      if (!product) return fill_chunks(worker, claims, totals, written_from, nullptr);
      LAZYGB_REGISTERS(registers, code.product->term, words, kBlock);
      RowMultiplier multiplier(code, words, job, registers, worker);
      fill_chunks(worker, claims, totals, written_from, &multiplier);
      __atomic_fetch_add(&words.control().edges, multiplier.edges, __ATOMIC_RELAXED);
    });
    if (is_cancelled(job)) return;
    totals.write(job.chunks, words);
    for (i64 k = 0; k < code.iso_outputs.count; ++k)
      __builtin_memcpy(words.matrix(code.iso_outputs[k].word).sides[0]->values, uniform.result(k), code.iso_outputs[k].width);
    for (i64 k = 0; k < code.stores.count; ++k)
      if (const StoreCode& store = code.stores[k]; !store.is_shared)
        close_gaps(*words.matrix(store.word).sides[0], store.width, job, written_from + k * kMaxChunks);
  }
};

LAZYGB_EXPORT int lazygb_interpret_rows(const SweepCode* code, i64* arguments, Job* job) {
  const MatrixSweep sweep{*code, {arguments}, *job};
  job->phase == kFill ? sweep.fill() : sweep.bound();
  return kDone;
}

}  // namespace lazygb
