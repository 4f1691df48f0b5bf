// The base structs of a generated stage on vectors, with the meaning and the default of each member.

namespace lazygb {

// Up to this many entries, walking a vector's index list beats scanning its bitmap.
LAZYGB_INLINE i64 list_limit(i64 size) { return size / kListDivisor + kListSlack; }

LAZYGB_INLINE void swap(Vector*& a, Vector*& b) {
  Vector* const first = a;
  a = b, b = first;
}

constexpr bool kIsoValues = true, kValuesByPosition = false;

// A vector that a stage writes.
struct Store {
  Vector* vector;
  bool is_iso;
  Vector* union_of[2];  // null unless its positions are exactly those of these two together
};

// A cover is a set of sources whose entries, taken together, include every position where a stage has work.
// A skeleton may walk the index lists of any one cover, in place of all positions.
template <u64... Sets> struct CoverList {
  static constexpr int kCount = sizeof...(Sets);
  static constexpr u64 kOverlapping = (u64(0) | ... | (Sets & (Sets - 1) ? Sets : 0));  // in covers of two or more
  static LAZYGB_INLINE u64 at(int k) {
    u64 found = 0;
    ((found = k-- == 0 ? Sets : found), ...);
    return found;
  }
};

template <int Sources, int Stores, class... Monoids> struct VectorStage : StageBase<Sources, Stores, Monoids...> {
  using Covers = CoverList<>;
  static constexpr bool kHasOneCover = false;    // so every position of that cover is a candidate
  static constexpr bool kIsStructural = false;   // it needs only bitmaps, and has `visit_word(at, todo, sums)`
  static constexpr int kCountedSource = -1;      // or it needs only this source's count: `visit_many(count, sums)`
  static constexpr int kLookupSource = -1;       // it has work only where this source, of type `Key`, equals `key()`
  static constexpr bool kIsInListOrder = false;  // a push may store its values in the order of its index list
  static constexpr bool kIsFlat = false;         // its vectors are matrices, and `width` is set
  static constexpr bool kIsColumnMajor = false;

  i64 size = 0;
  Width width = {};
  Vector* sources[Sources + 1] = {};
  Store stores[Stores + 1] = {};

  static LAZYGB_INLINE bool is_in_place(int store) { return false; }
  // Of a word of positions, those at which it may have work.
  template <class At> LAZYGB_INLINE Word candidates(const At&) const { return kAllBits; }
  // Call `use` on each array of values that `visit` touches, for prefetching.
  template <class At, class Use> LAZYGB_INLINE void for_each_array(At&, const Use&) const {}
};

enum Batch { kOneLane, kLanesApart, kLanesAdjacent };  // see lanes.hpp

// A stage that begins with a matvec adds `should_pull(sizes)`.
template <class Sum, class Left, class Right> struct VectorProduct : ProductBase<Sum, Left, Right> {
  using Offset = i32;
  static constexpr Batch kBatch = kOneLane;
  static constexpr bool kIsStored = false;         // the result is summed straight into an output
  static constexpr bool kIsFiltered = false;       // it has its own `wanted` or `improves`
  static constexpr bool kMaskReadsValues = false;  // so `wanted_word` may admit rows that `wanted` does not
  static constexpr bool kUsesIndexes = false;      // those of cpu/indexes.hpp
  static constexpr int kReusableMask = -1;         // the source that pull may probe in place of the input

  Matrix* matrix;
  Vector* input;
  Policy policy;

  template <class At> LAZYGB_INLINE Word wanted_word(const At&) const { return kAllBits; }
  // False for a term that cannot affect any result.
  template <class At> LAZYGB_INLINE bool improves(const At&, typename Sum::T) const { return true; }
};

}  // namespace lazygb
