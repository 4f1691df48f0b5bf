// Entering and leaving a kernel on vectors, and keeping a vector's bitmap and index list in step.
//
// Every phase has the same shape: all blocks read the vectors' headers and make the same decision; a grid
// barrier; the team works, and its leader updates the headers; a grid barrier.

namespace lazygb {

// `fill` sets up the arguments of a new call. A resumed kernel takes those that `leave` saved.
template <class Arguments, class Fill>
LAZYGB_INLINE void enter(Arguments& args, Arguments* saved, Grid* grid, i64* prefix, i64 resume, const Fill& fill) {
  once([&] {
    context() = {grid, prefix};
    if (resume) args = *saved;
    else fill(), args.control.edges = args.control.visits = args.control.bad_list = 0;
    args.control.resume = resume;
    if (is_leader()) grid->edges = grid->visits = 0;
  });
}

template <class Arguments> LAZYGB_INLINE void leave(Arguments& args, Arguments* saved) {
  sync_grid();
  if (!is_leader()) return;
  args.control.edges += context().grid->edges;
  args.control.visits += context().grid->visits;
  *saved = args;
}

LAZYGB_INLINE void begin(Control& control) {
  once([&] { control.logged = 0, control.status = kDone, control.clock = clock64(); });
}

// A loop returns to Python regularly, or when its log is full, so that Ctrl-C is noticed.
struct Timeslice {
  i64 end = clock64() + 300000000;  // about a fifth of a second
  int parity = 0;

  LAZYGB_INLINE bool is_over(Control& control, i64 resume, i64 log_records) {
    u64& is_late = context().grid->is_late[parity ^= 1];  // a slow block may still be reading the other
    if (is_leader()) is_late = clock64() > end || !control.is_cooperative;  // a lone block pauses at every iteration
    sync_grid();
    if (!is_late && (!control.log || control.logged + log_records <= control.log_capacity)) return false;
    once([&] { control.status = kPaused, control.resume = resume; });
    return true;
  }
};

LAZYGB_INLINE bool is_quick_to_clear(const Vector& v) {
  return !v.nvals || (v.listed != kNoList && v.listed <= kSmallWork);
}

LAZYGB_CALL void ensure_list(Vector& v, const Team& team) {
  if (v.listed != kNoList) return;
  team.sync();
  if (is_leader()) v.listed = 0, context().grid->visits += words_for(v.size);
  team.sync();
  for (i64 w = team.rank(); w < words_for(v.size); w += team.size()) {
    Word rest = v.bits[w];
    if (!rest) continue;
    for (i32* next = v.list + add_atomically(&v.listed, count_bits(rest)); rest; rest &= rest - 1)
      *next++ = i32(w * kWordBits + lowest_bit(rest));
  }
  team.sync();
}

// Empty a recycled buffer, in time proportional to what it held.
LAZYGB_CALL void clear(Vector& v, const Team& team) {
  const bool by_list = v.listed != kNoList && v.listed < words_for(v.size);
  const i64 count = !v.nvals ? 0 : by_list ? v.listed : words_for(v.size);
  for (i64 k = team.rank(); k < count; k += team.size()) v.bits[by_list ? word_of(v.list[k]) : k] = 0;
  team.sync();
  if (is_leader()) v.nvals = v.listed = 0, context().grid->visits += count;
}

// Write an iso vector's one value out at each position, for a kernel that reads values by position.
template <class T> LAZYGB_INLINE void expand_iso(Vector& v, Control&) {
  if (!v.is_iso) return;
  const Team team(false);
  for (i64 i = 1 + team.rank(); i < v.size; i += team.size()) save(v.values, i, load<T>(v.values, 0));
  sync_grid();
  if (is_leader()) v.is_iso = false;
  sync_grid();
}

}  // namespace lazygb
