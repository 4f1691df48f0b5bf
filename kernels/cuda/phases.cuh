// How a kernel on vectors uses the grid: one thread leads, and hands each parallel phase to as many blocks as it needs.
//
// The leader runs the generated function `run`, and alone reads and writes the vectors' headers. When a stage has
// parallel work, it posts an order and `run` returns, to be resumed at that stage once the phase is over. A small
// phase stays in the leader's block, so a search on a long path meets no barrier across the grid. For a larger one
// the other blocks wake, copy the order, work, and report back. The launch is cooperative, so they are all resident.
//
// A stage's runner has two methods. The leader calls `next(control)` until it returns false; true means that it has
// posted a phase, or needs Python. The team calls `work(phase, team)`. `Order` and `Grid` are in `layouts.py`.

namespace lazygb {

// A block's state, in shared memory.
struct Board {
  Order order;
  Grid* grid;
  Control* control;  // this and the rest are the leader's
  i64 small_work, deadline;
  u64 signal;  // the last one sent or seen
  bool is_within_stage;
};

LAZYGB_INLINE Board& board() {
  __shared__ Board shared;
  return shared;
}

// For counts that only a profile reads.
LAZYGB_INLINE i64* if_profiled(i64& counter) { return board().order.is_profiled ? &counter : nullptr; }

// `work` is the number of threads that the phase could use.
LAZYGB_CALL bool post(int phase, i64 work) {
  board().order.phase = phase;
  board().order.blocks = work <= board().small_work ? 1 : minimum(i64(gridDim.x), (work - 1) / kBlock + 1);
  return true;
}

template <class Runner, class... Given> LAZYGB_INLINE bool is_finished(Control& control, i64 stage, Given&&... given) {
  if (!board().is_within_stage) new Runner(given...);
  board().order.stage = control.resume = stage, board().order.words = words_for_any<Runner>();
  return !(board().is_within_stage = current<Runner>().next(control));
}

template <class Update> LAZYGB_INLINE void once(const Update& update) { update(); }

// A loop returns to Python regularly, or when its log is full, so that Ctrl-C is noticed and no watchdog objects.
struct Timeslice {
  LAZYGB_INLINE bool is_over(Control& control, i64 resume, i64 log_records) const {
    const bool is_late = clock64() > board().deadline || !control.is_cooperative;  // a lone block is slow
    if (!is_late && (!control.log || control.logged + log_records <= control.log_capacity)) return false;
    control.status = kPaused, control.resume = resume;
    return true;
  }
};

// A signal holds the launch's number, a count of its signals, and the number of blocks to wake, or 0 to end them all.
constexpr u64 kSignalStep = 2 * kMaxBlocks, kLaunchStep = 1ull << 40;

LAZYGB_INLINE u64 peek(const u64& word) { return *static_cast<const volatile u64*>(&word); }
LAZYGB_INLINE void nap() {
#if __CUDA_ARCH__ >= 700
  __nanosleep(32);
#endif
}

LAZYGB_INLINE void wake_blocks() {
  u64& signal = board().signal;
  const u64 count = (signal / kSignalStep + 1) * kSignalStep % kLaunchStep;
  signal = signal / kLaunchStep * kLaunchStep + count + board().order.blocks;
  __threadfence();
  *static_cast<volatile u64*>(&board().grid->signal) = signal;
}

LAZYGB_INLINE void wait_to_be_woken() {
  for (u64& seen = board().signal;; nap()) {
    const u64 signal = peek(board().grid->signal), blocks = signal % kSignalStep;
    if (signal == seen || signal / kLaunchStep != seen / kLaunchStep || (blocks && blocks <= blockIdx.x)) continue;
    seen = signal, board().order.blocks = blocks;
    return __threadfence();
  }
}

LAZYGB_INLINE void join_blocks() {
  u64& finished = board().grid->finished;
  if (blockIdx.x) {
    __threadfence();
    atomicAdd(&finished, 1ull);
  } else {
    while (peek(finished) != u64(board().order.blocks - 1)) nap();
    finished = 0;
    __threadfence();
  }
}

// A whole block calls this.
LAZYGB_INLINE void copy_words(void* to, const void* from, u32 words) {
  __syncthreads();
  LAZYGB_ROLLED
  for (u32 k = threadIdx.x; k < words; k += kBlock) static_cast<u64*>(to)[k] = static_cast<const u64*>(from)[k];
  __syncthreads();
}

// Copy the order and the stage's runner, from the leader's block to the grid or from there to this block.
LAZYGB_INLINE void pass_order() {
  const auto pass = [](void* own, void* posted, u32 words) { copy_words(blockIdx.x ? own : posted, blockIdx.x ? posted : own, words); };
  pass(&board().order, &board().grid->order, sizeof(Order) / 8);
  pass(stage_memory(), board().grid->runner, board().order.stage ? u32(board().order.words) : 0);
}

LAZYGB_INLINE bool is_leader() { return blockIdx.x == 0 && threadIdx.x == 0; }

// The first thread of each block calls this as the kernel starts.
LAZYGB_INLINE void begin(Grid* grid, u64 launch_number, i64 small_work, Control& control) {
  Board& own = board();
  own.grid = grid, own.signal = launch_number * kLaunchStep;
  if (!is_leader()) return;
  own.order.blocks = 0, own.control = &control, own.small_work = small_work, own.is_within_stage = false, own.order.is_profiled = control.log != nullptr;
  own.deadline = (control.clock = clock64()) + 300000000;  // about a fifth of a second
  control.logged = 0, control.status = kDone, grid->last_launch = launch_number, grid->edges = grid->visits = 0;
  if (!control.resume) control.edges = control.visits = control.bad_list = 0;
}

LAZYGB_INLINE void end(Control& control) {
  if (control.log) control.visits += board().grid->visits;
}

// All threads call these two around each phase. The first returns false once the leader has nothing more to post.
LAZYGB_CALL bool begin_phase() {
  if (threadIdx.x == 0 && blockIdx.x) wait_to_be_woken();
  __syncthreads();
  const i64 blocks = board().order.blocks;
  if (blocks > 1) pass_order();
  if (blocks != 1 && is_leader()) wake_blocks();
  return blocks;
}

LAZYGB_CALL void end_phase() {
  __syncthreads();
  if (threadIdx.x == 0 && board().order.blocks > 1) join_blocks();
  if (is_leader()) board().order.blocks = 0;
}

// Not inlined, so that no phase holds registers for another.
template <class Runner> LAZYGB_CALL void work_for() { current<Runner>().work(int(board().order.phase), Team{u32(board().order.blocks)}); }

}  // namespace lazygb
