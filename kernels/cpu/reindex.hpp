// Gather, out[k] = source[indices[k]], and scatter, out[indices[k]] = source[k].

namespace lazygb {

template <class T> LAZYGB_INLINE void begin_reindex(Vector& out, const Vector& source, bool is_iso) {
  begin_new_version(out);
  out.is_iso = is_iso;
  if (is_iso) save(out.values, 0, load<T>(source.values, 0));
}

// Set or clear one position of `out`, which lists its entries unless `out.listed` is kNoList.
template <class T, bool IsIso> LAZYGB_INLINE void write_at(Vector& out, i32 i, bool present, T value) {
  const bool was_present = test(out.bits, i);
  out.bits[word_of(i)] ^= Word(present != was_present) << place_of(i);
  out.nvals += int(present) - int(was_present);
  if (!IsIso) save(out.values, i, value);
  if (out.listed == kNoList) return;
  out.list[out.listed] = i, out.listed += present && !was_present;
  out.is_list_stale |= was_present && !present;
}

// For a stride and a source of few entries: move each entry to `target(its position)`, unless that is -1.
template <class T, bool IsIso, class Target>
LAZYGB_INLINE void move_entries(Vector& shared, Vector& source, Control& control, const Target& target) {
  ensure_list(source, control), clear(shared, control);
  Vector out = shared;  // a copy, whose counts stay in registers
  for (i64 n = 0; n < source.listed; ++n) {
    const i32 from = source.list[n];
    if (const i64 to = target(from); to >= 0)
      write_at<T, IsIso>(out, i32(to), true, load<T>(source.values, source.is_iso ? 0 : from));
  }
  control.visits += source.listed;
  shared = out;
}

template <class T, bool IsIso, class Indices>
LAZYGB_INLINE void gather_few(Vector& shared, const Vector source, const Indices& indices, Control& control) {
  ensure_list(indices.vector, control), clear(shared, control);
  Vector out = shared;
  for (i64 n = 0, length = indices.vector.listed; n < length; ++n) {
    const i32 k = indices.vector.list[n];
    const i64 i = indices.at(k, source.size);
    if (i < 0) report(indices, k, control);
    else write_at<T, IsIso>(out, k, test(source.bits, i32(i)), load<T>(source.values, source.is_iso ? 0 : i));
  }
  control.visits += indices.vector.listed;
  shared = out;
}

template <class T, bool IsIso, class Indices>
LAZYGB_CALL void gather(Vector& out, Vector& source, const Indices indices, Control& control) {
  begin_reindex<T>(out, source, IsIso);
  if (indices.has_gaps()) return clear(out, control), report(indices, -1, control);
  if constexpr (is_same<Indices, Stride>) {
    if (source.nvals <= minimum(list_limit(source.size), out.size / 8))
      return move_entries<T, IsIso>(out, source, control, [&](i64 from) {
        const i64 k = (from - indices.start) / indices.step;
        return k >= 0 && k < out.size && indices.given(k) == from ? k : -1;
      });
  } else if (indices.vector.nvals <= list_limit(out.size)) {
    return gather_few<T, IsIso>(out, source, indices, control);
  }
  const Chunks chunks(words_for(out.size), 32);
  i64 counts[kMaxChunks], bad_places[kMaxChunks];
  in_parallel(chunks.count, out.size < kParallelWork ? 1 : control.threads, [&](int chunk) {
    const Vector from = source, to = out;
    const bool is_full = from.nvals == from.size;
    const i64 mask = from.is_iso ? 0 : -1;
    i64 count = 0, bad_place = -1;
    for (i64 w = chunks.begin(chunk); w < chunks.end(chunk); ++w) {
      const i64 first = w * kWordBits, length = minimum<i64>(kWordBits, to.size - first);
      Word word = 0;
      bool is_run = false;
      if constexpr (is_same<Indices, Stride>)
        is_run = indices.step == 1 && mask && minimum(indices.at(first, from.size), indices.at(first + length - 1, from.size)) >= 0;
      if (is_run) {
        const i32 i = i32(indices.given(first));
        word = bits_from(from.bits, i, int(length));
        if (!IsIso && word)
          __builtin_memcpy(static_cast<T*>(to.values) + first, static_cast<T*>(from.values) + i, length * sizeof(T));
      }
      for (Word rest = is_run ? 0 : indices.word(w) & within(to.size, w); rest; rest &= rest - 1) {
        const i64 bit = lowest_bit(rest), i = indices.at(first + bit, from.size);
        if (i < 0) {
          bad_place = bad_place < 0 ? first + bit : bad_place;
          continue;
        }
        const bool present = is_full || test(from.bits, i32(i));
        word |= Word(present) << bit;
        // An absent entry reads the first value, which avoids both a branch and a cache miss.
        if (!IsIso) save(to.values, first + bit, load<T>(from.values, i & mask & -i64(present)));
      }
      to.bits[w] = word, count += count_bits(word);
    }
    counts[chunk] = count, bad_places[chunk] = bad_place;
  });
  out.nvals = 0, out.listed = kNoList;
  for (int chunk = 0; chunk < chunks.count; ++chunk)
    out.nvals += counts[chunk], report(indices, bad_places[chunk], control);
  control.visits += out.size;
}

// One thread goes through the indices in order, so the last occurrence of a repeated one decides.
template <class T, bool IsIso, class Indices>
LAZYGB_CALL void scatter(Vector& shared, Vector& source, const Indices indices, Control& control) {
  begin_reindex<T>(shared, source, IsIso);
  if constexpr (is_same<Indices, Stride>) {
    if (source.nvals <= list_limit(source.size))
      return move_entries<T, IsIso>(shared, source, control, [&](i64 from) { return indices.at(from, shared.size); });
  }
  clear(shared, control);
  if (indices.has_gaps()) return report(indices, -1, control);
  const Vector from = source;
  Vector out = shared;
  if (from.size > list_limit(out.size)) out.listed = kNoList;
  for (i64 k = 0; k < from.size; ++k) {
    const i64 i = indices.at(k, out.size);
    if (i < 0) report(indices, k, control);
    else write_at<T, IsIso>(out, i32(i), test(from.bits, i32(k)), load<T>(from.values, from.is_iso ? 0 : k));
  }
  control.visits += from.size;
  shared = out;
}

}  // namespace lazygb
