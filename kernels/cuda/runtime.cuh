// Entering and leaving a kernel on vectors, and the upkeep of a vector's two forms.
//
// Every phase has the same shape: all blocks read the vectors' headers and decide alike; a grid
// barrier; the team works, and its leader updates the headers; a grid barrier.

namespace lazygb {

// A resumed kernel goes on from the frame that it left at `home`.
template <class Frame, class Fill>
LAZYGB_INLINE void enter(Frame& frame, Frame* home, Grid* grid, i64* prefix, i64 resume, const Fill& fill) {
  once([&] {
    context() = {grid, prefix};
    if (resume) frame = *home;
    else fill(), frame.control.edges = frame.control.visits = 0;
    frame.control.resume = resume;
    if (is_leader()) grid->edges = grid->visits = 0;
  });
}

template <class Frame> LAZYGB_INLINE void leave(Frame& frame, Frame* home) {
  sync_grid();
  if (!is_leader()) return;
  frame.control.edges += context().grid->edges;
  frame.control.visits += context().grid->visits;
  *home = frame;
}

LAZYGB_INLINE void begin(Control& control) {
  once([&] { control.logged = 0, control.status = kDone, control.clock = clock64(); });
}

// A loop goes back to Python now and then, which is when Ctrl-C is noticed and the log is read.
struct Timeslice {
  i64 end = clock64() + 300000000;  // about a fifth of a second
  int parity = 0;

  LAZYGB_INLINE bool is_over(Control& control, i64 resume, i64 products) {
    u64& is_late = context().grid->is_late[parity ^= 1];  // two, as a slow block may still be reading the last
    if (is_leader()) is_late = clock64() > end || !control.threads;  // one block alone yields at each iteration
    sync_grid();
    if (!is_late && (!control.log || control.logged + products <= control.log_capacity)) return false;
    once([&] { control.status = kPaused, control.resume = resume; });
    return true;
  }
};

// Up to this many entries, walking a list beats scanning the bitmap.
LAZYGB_INLINE i64 list_limit(i64 size) { return size / 64 + 16; }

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

// Empty a recycled buffer, at a cost that follows what it held.
LAZYGB_CALL void clear(Vector& v, const Team& team) {
  const bool by_list = v.listed != kNoList && v.listed < words_for(v.size);
  const i64 count = !v.nvals ? 0 : by_list ? v.listed : words_for(v.size);
  for (i64 k = team.rank(); k < count; k += team.size()) v.bits[by_list ? word_of(v.list[k]) : k] = 0;
  team.sync();
  if (is_leader()) v.nvals = v.listed = 0, context().grid->visits += count;
}

// Write an iso vector's one value out at each position, for a kernel that reads values by position.
template <class T> LAZYGB_INLINE void spread(Vector& v, Control&) {
  if (!v.is_compact) return;
  const Team team(false);
  for (i64 i = 1 + team.rank(); i < v.size; i += team.size()) save(v.values, i, load<T>(v.values, 0));
  sync_grid();
  if (is_leader()) v.is_compact = false;
  sync_grid();
}

}  // namespace lazygb
