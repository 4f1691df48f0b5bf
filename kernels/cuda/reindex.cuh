// Gather, out[k] = source[indices[k]], and scatter, out[indices[k]] = source[k].

namespace lazygb {

// Runs `work` on the team. That calls `locate(k, size)` for the k-th index, and returns its thread's entries.
template <class T, bool IsIso, class Indices, class Work>
LAZYGB_INLINE void reindex(Vector& out, const Vector& source, const Indices& indices, i64 length, Control& control,
                           const Work& work) {
  const Team team(length <= kSmallWork && is_quick_to_clear(out));
  u64& bad_place = context().grid->cells[0];
  sync_grid();
  if (team.has_this_block()) {
    clear(out, team);
    if (is_leader()) {
      begin_new_version(out);
      out.is_iso = IsIso, out.listed = kNoList, bad_place = ~0ull, context().grid->visits += length;
      if (IsIso) save(out.values, 0, load<T>(source.values, 0));
    }
    team.sync();
    const auto locate = [&](i64 k, i64 size) {
      if (!has_index(indices, i32(k))) return i64(-1);
      const i64 i = indices.at(k, size);
      if (i < 0 && indices.number) atomicMin(&bad_place, u64(k));
      return i;
    };
    if (!indices.has_gaps()) add_from_block(&out.nvals, work(team, locate));
  }
  sync_grid();
  once([&] { report(indices, i64(bad_place), control); });
}

template <class T, bool IsIso, class Indices>
LAZYGB_INLINE void gather(Vector& out, Vector& source, const Indices indices, Control& control) {
  reindex<T, IsIso>(out, source, indices, out.size, control, [&](const Team& team, const auto& locate) {
    i64 count = 0;
    for (i64 w = team.rank() / 32; w < words_for(out.size); w += team.size() / 32) {
      const i64 k = w * kWordBits + lane(), i = k < out.size ? locate(k, source.size) : -1;
      const bool present = i >= 0 && test(source.bits, i32(i));
      if (!IsIso && present) save(out.values, k, load<T>(source.values, source.is_iso ? 0 : i));
      const Word word = __ballot_sync(kWholeWarp, present);
      if (lane() == 0) out.bits[w] = word;
      count += present;
    }
    return count;
  });
}

// The last occurrence of a repeated index decides. The output's index list is borrowed to find it.
template <class T, bool IsIso, class Indices>
LAZYGB_INLINE void scatter(Vector& out, Vector& source, const Indices indices, Control& control) {
  reindex<T, IsIso>(out, source, indices, source.size, control, [&](const Team& team, const auto& locate) {
    const auto for_each_index = [&](const auto& visit) {
      for (i64 k = team.rank(); k < source.size; k += team.size())
        if (const i64 i = locate(k, out.size); i >= 0) visit(i32(k), i32(i));
      team.sync();
    };
    constexpr bool may_repeat = !is_same<Indices, Stride>;
    if (may_repeat) {
      for_each_index([&](i32 k, i32 i) { atomicExch(out.list + i, k); });
      for_each_index([&](i32 k, i32 i) { atomicMax(out.list + i, k); });
    }
    i64 count = 0;
    for_each_index([&](i32 k, i32 i) {
      if ((may_repeat && out.list[i] != k) || !test(source.bits, k)) return;
      atomicOr(out.bits + word_of(i), bit_of(i));
      if (!IsIso) save(out.values, i, load<T>(source.values, source.is_iso ? 0 : k));
      ++count;
    });
    return count;
  });
}

// A scatter that sums. The thread that sets a position's bit starts its sum, and a second loop adds all terms.
template <class Add, class Indices>
LAZYGB_INLINE void reduce_by(Vector& out, Vector& source, const Indices labels, Control& control) {
  using T = typename Add::T;
  reindex<T, kValuesByPosition>(out, source, labels, source.size, control, [&](const Team& team, const auto& locate) {
    const auto for_each_term = [&](const auto& visit) {
      for (i64 k = team.rank(); k < source.size; k += team.size())
        if (const i64 i = test(source.bits, i32(k)) ? locate(k, out.size) : -1; i >= 0)
          visit(i32(i), load<T>(source.values, source.is_iso ? 0 : k));
      team.sync();
    };
    i64 count = 0;
    for_each_term([&](i32 i, T term) {
      if (atomicOr(out.bits + word_of(i), bit_of(i)) & bit_of(i)) return;
      save(out.values, i, Add::kCombine == kAny ? term : Add::neutral()), ++count;
    });
    if constexpr (Add::kCombine != kAny) for_each_term([&](i32 i, T term) { combine_atomically<Add>(out.values, i, term); });
    return count;
  });
}

}  // namespace lazygb
