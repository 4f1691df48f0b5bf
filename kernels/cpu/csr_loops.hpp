// Loops that move the entries of CSR matrices. They never compute with a value, so one library serves every
// type. `formats/loops.py` allocates the arrays and calls them. Offsets have 32 bits.

#include <stdlib.h>
#include <string.h>

// A function that Python calls. It returns false if it ran out of memory.
#define LAZYGB_LOOP(name) LAZYGB_EXPORT bool lazygb_##name

namespace lazygb {

constexpr i64 kBlock = 1 << 14;  // entries that a thread takes at a time, and can sort within its cache
constexpr int kDigitBits = 11;   // at most, in a pass of a radix sort or a partition
constexpr int kSlices = 32;      // of the input of a partition

// An array of any type. The branches on its width always go the same way. Width 0 stands for no array.
struct Items {
  void* data;
  i64 width;

  u64 operator[](i64 k) const {
    if (width == 8) return static_cast<u64*>(data)[k];
    if (width == 0) return 0;
    if (width == 4) return static_cast<u32*>(data)[k];
    return width == 2 ? static_cast<u16*>(data)[k] : static_cast<u8*>(data)[k];
  }
  void set(i64 k, u64 bits) const {
    if (width == 8) static_cast<u64*>(data)[k] = bits;
    else if (width == 0) return;
    else if (width == 4) static_cast<u32*>(data)[k] = u32(bits);
    else if (width == 2) static_cast<u16*>(data)[k] = u16(bits);
    else static_cast<u8*>(data)[k] = u8(bits);
  }
  Items from(i64 k) const { return {static_cast<char*>(data) + k * width, width}; }
};

// A thread's temporary memory, which it keeps from one task to the next.
struct Scratch {
  void* memory = nullptr;
  i64 size = 0;
  bool has_failed = false;

  ~Scratch() { free(memory); }
  void* reserve(i64 bytes) {
    if (bytes > size) free(memory), memory = malloc(size = bytes + bytes / 2);
    has_failed |= !memory;
    return memory;
  }
};

static int bits_for(i64 count) { return count > 1 ? 64 - __builtin_clzll(count - 1) : 0; }

// How many of the sorted items are less than `wanted`.
static i64 count_below(const i32* items, i64 count, i64 wanted) {
  i64 first = 0;
  for (; count > 1; count -= count / 2) first += items[first + count / 2 - 1] < wanted ? count / 2 : 0;
  return first + (count && items[first] < wanted);
}

template <class Task> static bool with_scratch(i64 threads, i64 count, const Task& shared) {
  const int workers = count > 2 ? int(minimum(threads, count)) : 1;
  bool has_failed = false;
  i64 next = 0;
  in_parallel(workers, workers, [&](int) {
    const Task task = shared;  // a copy, which the compiler knows that no store can change
    Scratch scratch;
    for (i64 k; (k = __atomic_fetch_add(&next, 1, __ATOMIC_RELAXED)) < count;) task(k, scratch);
    if (scratch.has_failed) __atomic_store_n(&has_failed, true, __ATOMIC_RELAXED);
  });
  return !has_failed;
}

// Run `task(first, end, scratch)` on ranges of rows that have about a block of entries each.
template <class Task> static bool over_rows(i64 threads, const i32* offsets, i64 nrows, const Task& task) {
  return with_scratch(threads, (offsets[nrows] - offsets[0]) / kBlock + 1, [=](i64 k, Scratch& scratch) {
    const i64 start = offsets[0] + k * kBlock;
    task(count_below(offsets, nrows, start), count_below(offsets, nrows, start + kBlock), scratch);
  });
}

// Write the row of each entry of the rows `first` to `end`. Short rows take no branch that depends on them.
template <class Row> static void list_rows(const i32* offsets, i64 first, i64 end, Row* rows) {
  const i64 base = offsets[first], count = offsets[end] - base;
  for (i64 i = first; i < end; ++i) {
    i64 k = offsets[i] - base;
    const i64 stop = offsets[i + 1] - base;
    if (stop + 8 <= count) {
      do {
        for (int lane = 0; lane < 8; ++lane) rows[k + lane] = Row(i);
      } while ((k += 8) < stop);
    }
    for (; k < stop; ++k) rows[k] = Row(i);
  }
}

constexpr i64 kSortBytes = 24;  // of scratch memory, for each entry

// Sort a block stably by row and column: by radix passes over the columns, then one that places each entry.
// The block is at `start` in `columns` and `values`. `next[i]` starts as the place of row i, and ends as its end.
static void sort_block(i64 start, i64 count, const i32* rows, i32* columns, Items values, i32* next, void* memory) {
  u64 *keys = static_cast<u64*>(memory), *spare = keys + count;  // a column, above the entry's old place
  const Items old_values = {spare + count, values.width};
  const i32* old_columns = columns + start;
  if (values.width) memcpy(old_values.data, values.from(start).data, count * values.width);
  i32 any_bits = 0, falls = 0;
  for (i64 k = 0; k < count; ++k) keys[k] = u64(old_columns[k]) << 32 | k, any_bits |= old_columns[k];
  for (i64 k = 1; k < count; ++k) falls |= old_columns[k] < old_columns[k - 1];

  const int bits = falls ? bits_for(any_bits + i64(1)) : 0, passes = (bits + kDigitBits - 1) / kDigitBits;
  for (int pass = 0; pass < passes; ++pass) {
    const int digit_bits = (bits + passes - 1) / passes, shift = 32 + pass * digit_bits;
    const u64 mask = (1 << digit_bits) - 1;
    i32 places[(1 << kDigitBits) + 1] = {};
    for (i64 k = 0; k < count; ++k) ++places[(keys[k] >> shift & mask) + 1];
    for (u64 digit = 0; digit < mask; ++digit) places[digit + 1] += places[digit];
    for (i64 k = 0; k < count; ++k) spare[places[keys[k] >> shift & mask]++] = keys[k];
    u64* sorted = spare;
    spare = keys, keys = sorted;
  }
  for (i64 k = 0; k < count; ++k) {
    const u32 origin = u32(keys[k]);
    const i64 place = next[rows[origin]]++;
    columns[place] = i32(keys[k] >> 32);
    values.set(place, old_values[origin]);
  }
}

LAZYGB_LOOP(sort_rows)(i64 threads, i64 nrows, const i32* offsets, i32* next, i32* columns, void* data, i64 width) {
  return over_rows(threads, offsets, nrows, [=](i64 first, i64 end, Scratch& scratch) {
    const i64 count = offsets[end] - offsets[first];
    if (!count || !scratch.reserve(count * (kSortBytes + 4))) return;
    i32* rows = static_cast<i32*>(scratch.memory) + count * kSortBytes / 4;
    list_rows(offsets, first, end, rows);
    sort_block(offsets[first], count, rows, columns, {data, width}, next, scratch.memory);
  });
}

// Sort coordinates into CSR, stably, keeping repeats. Sending each entry straight to its row would miss the
// cache every time, so they are first partitioned into bands of rows. `offsets` must be zeroed.
// If `runs` is not 0, the columns are 0 to `runs` - 1 in order, and `column_data` has the offsets of their runs.
LAZYGB_LOOP(compress)(i64 threads, i64 nrows, i64 count, i64 runs, void* row_data, i64 row_width, void* column_data,
                        i64 column_width, void* value_data, i64 width, i32* offsets, i32* rows, i32* columns,
                        void* data) {
  const Items old_rows = {row_data, row_width}, old_columns = {column_data, column_width};
  const Items old_values = {value_data, width}, values = {data, width};
  const int band_bits = int(minimum<i64>(minimum<i64>(bits_for(count / kBlock), kDigitBits), bits_for(nrows)));
  const int shift = bits_for(nrows) - band_bits;
  const i64 bands = ((nrows - 1) >> shift) + 1, slice = count / kSlices + 1;
  Scratch table;  // for each slice and band: first a count, then where its next entry goes
  i32* const places = static_cast<i32*>(table.reserve(kSlices * bands * sizeof(i32)));
  if (!places) return false;

  with_scratch(threads, kSlices, [=](i64 s, Scratch&) {
    i32 counts[1 << kDigitBits] = {};
    for (i64 k = s * slice, end = minimum<i64>(k + slice, count); k < end; ++k) ++counts[old_rows[k] >> shift];
    memcpy(places + s * bands, counts, bands * sizeof(i32));
  });
  i32 total = 0;
  for (i64 band = 0; band < bands; ++band)
    for (i64 s = 0; s < kSlices; ++s) {
      const i32 length = places[s * bands + band];
      places[s * bands + band] = total, total += length;
    }
  with_scratch(threads, kSlices, [=](i64 s, Scratch&) {
    i32 next[1 << kDigitBits];
    memcpy(next, places + s * bands, bands * sizeof(i32));
    const auto move = [&](i64 k, i32 column) {
      const i32 row = i32(old_rows[k]), place = next[row >> shift]++;
      rows[place] = row, columns[place] = column;
      values.set(place, old_values[k]);
    };
    i64 k = s * slice;
    const i64 end = minimum<i64>(k + slice, count);
    if (!runs) {
      for (; k < end; ++k) move(k, i32(old_columns[k]));
      return;
    }
    const i32* starts = static_cast<const i32*>(column_data);
    for (i64 run = count_below(starts, runs, k + 1) - 1; k < end; ++run)
      for (const i64 stop = minimum<i64>(starts[run + 1], end); k < stop; ++k) move(k, i32(run));
  });

  return with_scratch(threads, bands, [=](i64 band, Scratch& scratch) {
    const i64 start = places[band], end = band + 1 < bands ? places[band + 1] : count;
    i32 *next = offsets + 1, falls = 0;
    for (i64 k = start + 1; k < end; ++k)
      falls |= (rows[k] < rows[k - 1]) | ((rows[k] == rows[k - 1]) & (columns[k] < columns[k - 1]));
    for (i64 k = start; k < end; ++k) ++next[rows[k]];
    for (i64 i = band << shift, stop = minimum<i64>((band + 1) << shift, nrows), place = start; i < stop; ++i) {
      const i32 length = next[i];
      place += length, next[i] = i32(falls ? place - length : place);
    }
    if (falls && scratch.reserve((end - start) * kSortBytes))
      sort_block(start, end - start, rows + start, columns, values, next, scratch.memory);
  });
}

LAZYGB_LOOP(expand_rows)(i64 threads, i64 nrows, const i32* offsets, i64* rows) {
  return over_rows(threads, offsets, nrows, [=](i64 first, i64 end, Scratch&) {
    list_rows(offsets, first, end, rows + offsets[first]);
  });
}

// Copy columns, and find whether they rise within each row and lie between 0 and `ncols`.
LAZYGB_LOOP(copy_columns)(i64 threads, i64 nrows, const i32* offsets, const i32* given, i64 ncols, i32* columns,
                          bool* is_canonical) {
  *is_canonical = true;
  return over_rows(threads, offsets, nrows, [=](i64 first, i64 end, Scratch&) {
    const i64 start = offsets[first], stop = offsets[end];
    if (start == stop) return;
    u32 falls = 0, highest = columns[start] = given[start];
    for (i64 k = start + 1; k < stop; ++k)
      columns[k] = given[k], falls += given[k] <= given[k - 1], highest = maximum(highest, u32(given[k]));
    for (i64 i = first + 1; i < end; ++i) {  // a fall is allowed where a row starts
      const i64 k = minimum<i64>(maximum<i64>(offsets[i], start + 1), stop - 1);
      falls -= (offsets[i] > start) & (offsets[i] < offsets[i + 1]) & (columns[k] <= columns[maximum(k - 1, start)]);
    }
    if (falls || highest >= ncols) __atomic_store_n(is_canonical, false, __ATOMIC_RELAXED);
  });
}

// Whether a square matrix equals its transpose, bit for bit. Going down the rows, the entries above the diagonal
// in column j must meet those of row j in order. Each task checks a range of columns. `next` starts as the offsets.
LAZYGB_LOOP(is_symmetric)(i64 threads, i64 size, const i32* offsets, const i32* columns, void* data, i64 width,
                          i32* next, bool* is_symmetric) {
  const Items values = {data, width};
  const i64 parts = offsets[size] > 4 * size ? minimum<i64>(threads, kSlices) : 1;  // each reads all the offsets
  *is_symmetric = true;
  in_parallel(int(parts), parts, [=](int part) {
    const i64 low = size * part / parts, high = size * (part + 1) / parts, last = offsets[size] - 1;
    constexpr int kBatch = 256;  // entries that are listed first, so that their cache misses overlap
    i32 rows[kBatch], places[kBatch], mirrors[kBatch];
    int count = 0;
    const auto check_batch = [&] {
      bool agree = true;
      for (int n = 0; n < count; ++n) {
        mirrors[n] = i32(minimum<i64>(next[columns[places[n]]]++, last));
        prefetch(columns + mirrors[n]), prefetch(values.from(mirrors[n]).data);
      }
      for (int n = 0; n < count; ++n) agree &= columns[mirrors[n]] == rows[n] && values[mirrors[n]] == values[places[n]];
      if (!agree) __atomic_store_n(is_symmetric, false, __ATOMIC_RELAXED);
      return count = 0, __atomic_load_n(is_symmetric, __ATOMIC_RELAXED);
    };
    for (i64 i = 0; i < high; ++i) {
      const i64 end = offsets[i + 1];
      for (i64 k = first_at_least(columns, offsets[i], end, i32(maximum(low, i + 1))); k < end && columns[k] < high; ++k) {
        rows[count] = i32(i), places[count] = i32(k);
        if (++count == kBatch && !check_batch()) return;
      }
    }
    bool agree = check_batch();  // and the mirror images must be exactly the entries below the diagonal
    for (i64 j = low; j < high && agree; ++j)
      agree = next[j] <= offsets[j + 1] && (next[j] == offsets[j + 1] || columns[next[j]] >= j);
    if (!agree) __atomic_store_n(is_symmetric, false, __ATOMIC_RELAXED);
  });
  return true;
}

// Copy `lengths[i]` entries from `starts[i]` to `bounds[i]`.
LAZYGB_LOOP(copy_runs)(i64 threads, i64 runs, const i32* starts, const i32* lengths, const i32* bounds,
                         const i32* old_columns, void* old_data, i64 width, i32* columns, void* data) {
  const Items old_values = {old_data, width}, values = {data, width};
  return over_rows(threads, bounds, runs, [=](i64 first, i64 end, Scratch&) {
    for (i64 i = first; i < end; ++i) {
      memcpy(columns + bounds[i], old_columns + starts[i], lengths[i] * sizeof(i32));
      if (width) memcpy(values.from(bounds[i]).data, old_values.from(starts[i]).data, lengths[i] * width);
    }
  });
}

// For each row i: the place of column `first_column + i`, or where it would go, and whether it is there.
LAZYGB_LOOP(find_diagonal)(i64 threads, i64 nrows, const i32* offsets, const i32* columns, i64 first_column,
                             i64* places, bool* found) {
  return over_rows(threads, offsets, nrows, [=](i64 first, i64 end, Scratch&) {
    for (i64 i = first; i < end; ++i) {
      const i64 place = offsets[i] + count_below(columns + offsets[i], offsets[i + 1] - offsets[i], first_column + i);
      places[i] = place, found[i] = place < offsets[i + 1] && columns[place] == first_column + i;
    }
  });
}

// A submatrix takes two passes. Its row i comes from `bounds[i + 1] - bounds[i]` entries at `starts[i]`.
// A column's new number, counted from 1, is `table[column]`, or else `column - before`. Those in 1..ncols stay.
struct Renumbering {
  const i32* table;
  i64 before, ncols;

  u32 operator()(i32 column) const { return (table ? u32(table[column]) : u32(column) - u32(before)) - 1; }
  bool keeps(u32 number) const { return number < u32(ncols); }
};

LAZYGB_LOOP(count_submatrix)(i64 threads, i64 nrows, const i32* starts, const i32* bounds, const i32* columns,
                               const i32* table, i64 before, i64 ncols, i32* lengths) {
  const Renumbering renumber = {table, before, ncols};
  return over_rows(threads, bounds, nrows, [=](i64 first, i64 end, Scratch&) {
    for (i64 i = first; i < end; ++i) {
      if (i + 8 < end) __builtin_prefetch(columns + starts[i + 8]);
      const i32* row = columns + starts[i];
      i32 length = 0;
      for (i64 k = 0, count = bounds[i + 1] - bounds[i]; k < count; ++k) length += renumber.keeps(renumber(row[k]));
      lengths[i] = length;
    }
  });
}

LAZYGB_LOOP(fill_submatrix)(i64 threads, i64 nrows, const i32* starts, const i32* bounds, const i32* old_columns,
                              const i32* table, i64 before, i64 ncols, void* old_data, i64 width, const i32* offsets,
                              i32* columns, void* data) {
  const Renumbering renumber = {table, before, ncols};
  const Items old_values = {old_data, width}, values = {data, width};
  return over_rows(threads, bounds, nrows, [=](i64 first, i64 end, Scratch&) {
    for (i64 i = first; i < end; ++i) {
      if (i + 8 < end) {
        __builtin_prefetch(old_columns + starts[i + 8]);
        __builtin_prefetch(old_values.from(starts[i + 8]).data);
      }
      // An entry that does not stay is overwritten by the next, which avoids a branch.
      for (i64 k = starts[i], place = offsets[i], stop = offsets[i + 1]; place < stop; ++k) {
        const u32 number = renumber(old_columns[k]);
        columns[place] = i32(number);
        values.set(place, old_values[k]);
        place += renumber.keeps(number);
      }
    }
  });
}

}  // namespace lazygb
