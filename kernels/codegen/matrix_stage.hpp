// The base structs of a generated stage on matrices, with the meaning and the default of each member.

namespace lazygb {

template <int Sources, int Stores, class... Monoids> struct MatrixStage : StageBase<Sources, Stores, Monoids...> {
  static constexpr u64 kDrivers = 0;  // the merge visits the columns that these sources have; with none, all
  static constexpr int kFirstDriver = 0;
  static constexpr int kSoleSource = -1;  // the only stored source, if all the work is at its entries
  static constexpr bool kIsFlat = false;  // and it has no product, and its stores have all those entries
  static constexpr bool kNeedsRows = false;  // it reads the row's number, or sums each row
  static constexpr u64 kRequired = 0;  // if several sources must all have an entry wherever there is work, those
  static constexpr u64 kBulkSources = 0;  // where only one of these has entries, a store keeps all of them or none
  static constexpr u64 kMaskSources = 0;  // those that a product's mask reads
  static constexpr bool kIsIdle = false;  // its results are certain to be empty
  static constexpr bool kHasFloatSum = false;

  Matrix* sources[Sources + 1] = {};
  Matrix* stores[Stores + 1] = {};
  Vector* row_totals[sizeof...(Monoids) + 1] = {};

  static LAZYGB_INLINE bool is_wide(int source) { return false; }           // it has 64-bit offsets
  static LAZYGB_INLINE bool shares_structure(int store) { return false; }  // with the first driver
  static LAZYGB_INLINE int value_bytes(int store) { return 0; }             // 0 if it is iso
  // Whether a position that the drivers have is in the other covers too.
  template <class At> LAZYGB_INLINE bool is_candidate(const At&) const { return true; }
  template <class Sums> LAZYGB_INLINE void end_row(Sums&, i32) const {}
  template <class Sums> LAZYGB_INLINE void resume_row(Sums&, i32) const {}
};

template <class Sum, class Left, class Right> struct MatrixProduct : ProductBase<Sum, Left, Right> {
  static constexpr bool kIsMasked = false, kIsLeftWide = false, kIsRightWide = false;
  static constexpr u64 kMaskDrivers = 0;  // sources whose entries include all that the mask admits, if any do
  static constexpr bool kMaskOnlyExcludes = false;  // it admits every position at which its sources have no entry
  Matrix *left, *right;
};

}  // namespace lazygb
