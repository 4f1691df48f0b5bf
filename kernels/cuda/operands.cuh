// The operands of a matvec, as push and pull read them.

namespace lazygb {

template <class Stage> struct Operands : Sweeper<Stage> {
  using Offset = typename Stage::Offset;
  using Add = typename Stage::Add;
  using T = typename Add::T;
  using X = typename Stage::X;
  using Y = typename Stage::Y;
  static constexpr bool kIsOneTermEnough = Stage::kIsIso || Stage::kStopsAtFirst || Add::kCombine == kAny;

  const Lanes<Stage::kBatch> in{*this->stage.input}, out{*this->stage.sources[Stage::kProduct]};
  Arrays input;
  // The matrix, by rows or by columns as the direction needs it.
  const Offset* offsets;
  const i32* columns;
  const void* values;

  using Sweeper<Stage>::Sweeper;

  LAZYGB_INLINE SplitRows& side(bool pulls) const {
    return *reinterpret_cast<SplitRows*>(this->stage.matrix->sides[pulls == Stage::kTransposed]);
  }
  LAZYGB_INLINE void read_operands(bool pulls) {
    const Rows& rows = side(pulls).rows;
    offsets = static_cast<const Offset*>(rows.offsets), columns = rows.columns, values = rows.values;
    read_arrays(input, *this->stage.input);
    this->read_sources();
  }
  LAZYGB_INLINE Vector& product_header() const { return *this->stage.sources[Stage::kProduct]; }
  LAZYGB_INLINE const Arrays& product() const { return this->sources[Stage::kProduct]; }
  LAZYGB_INLINE Y input_value(i32 position) const { return load_if<Stage::kReadsY, Y>(input.values, position); }
  LAZYGB_INLINE T term(i64 entry, Y y, i32 row, i32 inner, i32 lane) const {
    return this->stage.term(load_if<Stage::kReadsX, X>(values, entry), y, row, inner, lane);
  }
};

}  // namespace lazygb
