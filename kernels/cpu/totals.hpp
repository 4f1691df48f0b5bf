// Sums by group: of a vector's entries by their labels, and of a flat matrix's lanes at each index.
//
// `merge(count, targets, terms, added)` adds a batch of terms to the result. It lists the targets that had no sum
// yet, and returns their number. The interpreter has its own.

namespace lazygb {

template <class Add> struct MergeInto {
  using T = typename Add::T;
  const Vector& out;

  LAZYGB_INLINE i64 operator()(int count, const i32* targets, const InMemory<T>* terms, i32* added) const {
    Word* const bits = out.bits;
    void* const sums = out.values;
    i64 length = 0;
    for (int n = 0; n < count; ++n) {
      const i32 i = added[length] = targets[n];
      if (test(bits, i)) save(sums, i, Add::combine(load<T>(sums, i), T(terms[n])));
      else save(sums, i, T(terms[n])), bits[word_of(i)] |= bit_of(i), ++length;
    }
    return length;
  }
};

// Terms on their way to `merge`.
template <class T, class Merge> struct TermBatch {
  static constexpr int kLength = 256;
  const Merge& merge;
  i32* const list;  // of the result, if it gets one
  i64 entries = 0;
  int count = 0;
  i32 targets[kLength], unlisted[kLength + 1];
  InMemory<T> terms[kLength];

  TermBatch(const Merge& merge, i32* list) : merge(merge), list(list) {}
  LAZYGB_INLINE void add(i32 target, T term) {
    targets[count] = target, terms[count] = term;
    if (++count == kLength) flush();
  }
  LAZYGB_INLINE i64 flush() { return entries += merge(count, targets, terms, list ? list + entries : unlisted), count = 0, entries; }
};

// Add each entry of `source` to the sum at `target(its position)`, unless that is -1. One thread does, in order.
template <class T, class Merge, class Target>
LAZYGB_INLINE void sum_entries(Vector& out, Vector& shared, const Merge& merge, Control& control, const Target& target) {
  const bool is_sparse = shared.nvals <= list_limit(shared.size);
  if (is_sparse) ensure_list(shared, control);
  const Vector source = shared;
  TermBatch<T, Merge> batch(merge, source.nvals <= list_limit(out.size) ? out.list : nullptr);
  const auto add = [&](i32 k) {
    if (const i64 i = target(k); i >= 0) batch.add(i32(i), load<T>(source.values, source.is_iso ? 0 : k));
  };
  if (is_sparse)
    for (i64 n = 0; n < source.listed; ++n) add(source.list[n]);
  else
    for (i64 w = 0; w < words_for(source.size); ++w)
      for (Word rest = source.bits[w]; rest; rest &= rest - 1) add(i32(w * kWordBits + lowest_bit(rest)));
  out.nvals = batch.flush(), out.listed = batch.list ? out.nvals : kNoList;
  control.visits += source.nvals + (is_sparse ? 0 : words_for(source.size));
}

LAZYGB_INLINE void begin_totals(Vector& out, Control& control) { begin_new_version(out), clear(out, control), out.is_iso = false; }

template <class T, class Merge, class Indices>
LAZYGB_CALL void sum_by_label(Vector& out, Vector& source, const Indices labels, const Merge& merge, Control& control) {
  begin_totals(out, control);
  sum_entries<T>(out, source, merge, control, [&, size = out.size](i32 k) -> i64 {
    if (!has_index(labels, k)) return -1;
    const i64 i = labels.at(k, size);
    if (i < 0) report(labels, k, control);
    return i;
  });
}

// `counts` says that the monoid adds integers, so that the sum of an iso matrix's lanes follows from their number.
template <class T, class Merge>
LAZYGB_CALL void sum_across_lanes(Vector& out, Vector& source, bool counts, const Merge& merge, Control& control) {
  begin_totals(out, control);
  if (source.nvals <= list_limit(source.size) && source.nvals <= out.size)
    return sum_entries<T>(out, source, merge, control, [width = source.width](i32 p) { return long_index(width, p); });
  const Chunks chunks(words_for(out.size), 8);
  i64 entries = 0;
  in_parallel(chunks.count, source.size < 16 * kParallelWork ? 1 : control.threads, [&](int chunk) {
    const Vector from = source;
    const i32 lanes = i32(from.width.length);
    TermBatch<T, Merge> batch(merge, nullptr);
    for (i32 i = i32(chunks.begin(chunk) * kWordBits), end = i32(minimum(chunks.end(chunk) * kWordBits, out.size)); i < end; ++i) {
      int count = 0;
      for (i32 first = i * lanes; first < (i + 1) * lanes; first += kWordBits) {
        Word present = lanes % kWordBits ? bits_from(from.bits, first, minimum(kWordBits, (i + 1) * lanes - first)) : from.bits[word_of(first)];
        if (counts && from.is_iso) count += count_bits(present);
        else
          for (; present; present &= present - 1) batch.add(i, load<T>(from.values, from.is_iso ? 0 : first + lowest_bit(present)));
      }
      if constexpr (!is_compound<T>)
        if (count) batch.add(i, multiply(load<T>(from.values, 0), T(count)));
    }
    __atomic_fetch_add(&entries, batch.flush(), __ATOMIC_RELAXED);
  });
  out.nvals = entries, out.listed = kNoList;
  control.visits += words_for(source.size) + (counts && source.is_iso ? 0 : source.nvals);
}

// What generated kernels call.
template <class Add, class Indices> LAZYGB_INLINE void reduce_by(Vector& out, Vector& source, const Indices labels, Control& control) {
  sum_by_label<typename Add::T>(out, source, labels, MergeInto<Add>{out}, control);
}
template <class Add> LAZYGB_INLINE void reduce_lanes(Vector& out, Vector& source, Control& control) {
  sum_across_lanes<typename Add::T>(out, source, Add::kCombine == kAdd && !is_float<typename Add::T>, MergeInto<Add>{out}, control);
}

}  // namespace lazygb
