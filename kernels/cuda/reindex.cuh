// Gather, out[k] = source[indices[k]], and scatter, out[indices[k]] = source[k].

namespace lazygb {

// What they share. Each phase goes through the places k that have an index, and skips words that have none.
template <class T, bool IsIso, class Indices> struct Reindexer : InSharedMemory {
  Vector& header;  // of the output
  const Vector source;
  const Indices indices;
  const i64 out_size = header.size;
  Arrays out;
  int phase = -1;

  LAZYGB_INLINE Reindexer(Vector& out, const Vector& source, Indices indices) : header(out), source(source), indices(indices) {}

  LAZYGB_INLINE bool post_phases(int first, int end, i64 length, Control& control) {
    i64& bad_place = board().grid->bad_place;
    if (phase < 0) {
      if (post_clearing(header)) return true;
      begin_new_version(header), read_arrays(out, header);
      header.is_iso = IsIso, header.listed = kNoList, bad_place = -1, control.visits += length, phase = first;
      if (IsIso) set_iso_value(header, iso_value<T>(source));
    }
    if (phase < end && !indices.has_gaps()) return post(phase++, length);
    return report(indices, bad_place, control), false;
  }

  LAZYGB_INLINE T source_value(i32 k) const { return load<T>(source.values, source.is_iso ? 0 : k); }

  // Whole warps call `use(k, i)`, where i is the index at place k, or -1. It says whether it added an entry.
  // If `only` is a bitmap, other places are skipped.
  template <class Use> LAZYGB_INLINE void for_each_index(Team team, i64 length, i64 size, const Word* only, const Use& use) const {
    const Span span(length, team);
    i32 added = 0;
    for (i32 first = team.warp() * span.length; first < span.words; first += team.warps() * span.length) {
      const i32 w = first + lane();
      const Word places = span.has_lane(first) ? indices.word(w) & within(length, w) & (only ? only[w] : kAllBits) : 0;
      LAZYGB_ROLLED
      for (u32 rest = ballot(places); rest; rest &= rest - 1) {
        const i32 k = (first + lowest_bit(rest)) * kWordBits + lane();
        const bool has_index = from_lane(places, lowest_bit(rest)) >> lane() & 1;
        const i32 i = has_index ? i32(indices.at(k, size)) : -1;
        if (has_index && i < 0 && indices.number) atomicMin(reinterpret_cast<u64*>(&board().grid->bad_place), u64(k));
        added += use(k, i);
      }
    }
    add_from_warp(&header.nvals, added);
  }
};

template <class T, bool IsIso, class Indices> struct Gatherer : Reindexer<T, IsIso, Indices> {
  using Reindexer<T, IsIso, Indices>::Reindexer;

  LAZYGB_INLINE bool next(Control& control) { return this->post_phases(0, 1, this->out_size, control); }
  LAZYGB_INLINE void work(int, Team team) const {
    this->for_each_index(team, this->out_size, this->source.size, nullptr, [&](i32 k, i32 i) {
      const bool present = i >= 0 && test(this->source.bits, i);
      if (!IsIso && present) save(this->out.values, k, this->source_value(i));
      if (const Word word = ballot(present); lane() == 0) this->out.bits[word_of(k)] = word;
      return present;
    });
  }
};

// The last occurrence of a repeated index decides. The output's index list is borrowed to find it.
template <class T, bool IsIso, class Indices> struct Scatterer : Reindexer<T, IsIso, Indices> {
  using Reindexer<T, IsIso, Indices>::Reindexer;
  enum { kResetLast, kFindLast, kMove };
  static constexpr bool kMayRepeat = !is_same<Indices, Stride>;

  LAZYGB_INLINE bool next(Control& control) { return this->post_phases(kMayRepeat ? kResetLast : kMove, kMove + 1, this->source.size, control); }
  LAZYGB_INLINE void work(int phase, Team team) const {
    const Arrays& out = this->out;
    this->for_each_index(team, this->source.size, this->out_size, phase == kMove ? this->source.bits : nullptr, [&](i32 k, i32 i) {
      if (i < 0) return false;
      if (kMayRepeat && phase == kResetLast) return out.list[i] = 0, false;
      if (kMayRepeat && phase == kFindLast) return atomicMax(out.list + i, k), false;
      if (kMayRepeat && out.list[i] != k) return false;
      if (!IsIso) save(out.values, i, this->source_value(k));
      return atomicOr(out.bits + word_of(i), bit_of(i)), true;
    });
  }
};

// A scatter that sums. One phase starts each sum at the neutral value, and the next adds the terms.
template <class Add, class Indices> struct LabelSummer : Reindexer<typename Add::T, kValuesByPosition, Indices> {
  using T = typename Add::T;
  using Reindexer<T, kValuesByPosition, Indices>::Reindexer;
  enum { kReset, kAddTerms };

  LAZYGB_INLINE bool next(Control& control) { return this->post_phases(kReset, kAddTerms + 1, this->source.size, control); }
  LAZYGB_INLINE void work(int phase, Team team) const {
    const Arrays& out = this->out;
    this->for_each_index(team, this->source.size, this->out_size, this->source.bits, [&](i32 k, i32 i) {
      if (phase == kReset) return i >= 0 && claim(out.bits, i) && (save(out.values, i, Add::neutral()), true);
      T sum = i >= 0 ? this->source_value(k) : T();
      if (combine_runs<Add>(i, i >= 0, sum)) combine_atomically<Add>(out.values, i, sum);
      return false;
    });
  }
};

// Labels each position of a flat matrix by its index along the longer side.
struct AcrossLanes : Stride {
  Width width;

  LAZYGB_INLINE i64 at(i64 k, i64) const { return long_index(width, i32(k)); }
};

template <class Add> struct LaneSummer : LabelSummer<Add, AcrossLanes> {
  LAZYGB_INLINE LaneSummer(Vector& out, const Vector& source) : LabelSummer<Add, AcrossLanes>(out, source, {{}, source.width}) {}
};

}  // namespace lazygb
