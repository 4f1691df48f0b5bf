// Runs a grid on one host thread, with a fiber for each CUDA thread.
//
// A random resident block gets a turn, in which its warps run in shuffled order, each as far as it
// can, with its lanes shuffled too. So warps and blocks overtake one another wherever no barrier
// stops them. Memory is sequentially consistent: a missing fence goes unnoticed.
#include <algorithm>
#include <cstdarg>
#include <cstdint>
#include <cstdio>
#include <deque>
#include <numeric>
#include <vector>

#include "fiber.hpp"
#include "runtime.hpp"
#include "shared_memory.hpp"
#include "traps.hpp"

uint3 threadIdx, blockIdx, blockDim, gridDim;

namespace emulator {
namespace {

// A block is stuck if it has called __nanosleep in this many turns while nothing changed.
constexpr unsigned max_idle_turns = 10000;
// A block that goes more turns than this without __nanosleep is working, not spinning.
constexpr unsigned longest_spin = 64;
constexpr Bits garbage = 0xA5A5A5A5A5A5A5A5;

struct Thread {
  Fiber* fiber;
  int line;  // where it last waited
  Collective collective;
  unsigned mask;
  int source_lane;
  Bits offered, received;
};

// The first four fields are sets of lanes, as bits. A lane that is only in `live` waits at `__syncthreads`.
struct Warp {
  unsigned live, ready, paused, at_collective;
  unsigned first_thread;
  Thread* lanes;
};

struct Block {
  unsigned index;
  std::vector<Thread> threads;
  std::vector<Warp> warps;
  SharedMemory::Contents shared;
  unsigned idle_turns, busy_turns;
  int nap_line;
};

// The state of the launch. Python holds its global lock throughout, so there is only ever one.
const Kernel* kernel;
void** arguments;
std::deque<Fiber> fibers;
Warp* running_warp;
int running_lane;
int nap_line;
bool progressed;
Bits random_state;
long long ticks;
char failure[256];

// Knuth's linear congruential generator, whose low bits are too regular to use.
unsigned random_below(unsigned bound) {
  random_state = random_state * 6364136223846793005 + 1442695040888963407;
  return (random_state >> 32) * bound >> 32;
}

template <class T>
void shuffle(T* items, unsigned count) {
  for (; count > 1; --count) std::swap(items[count - 1], items[random_below(count)]);
}

unsigned bit(int lane) { return 1u << lane; }

template <class Visit>
void for_each_lane(unsigned lanes, Visit visit) {
  for (; lanes; lanes &= lanes - 1) visit(__builtin_ctz(lanes));
}

bool failed() { return failure[0]; }

// Records the first failure. A thread that fails is never resumed.
[[gnu::format(printf, 1, 2)]] void fail(const char* format, ...) {
  if (!failed()) {
    va_list values;
    va_start(values, format);
    vsnprintf(failure, sizeof failure, format, values);
    va_end(values);
  }
  if (Fiber::is_inside()) Fiber::suspend();
}

void on_trap(int signal) {
  if (signal == SIGVTALRM) {
    fail("time limit: an endless loop, or a spin without __nanosleep");
  } else if (Fiber::is_inside()) {
    const char* fault = signal == SIGFPE ? "integer division fault" : "illegal address";
    fail("%s in thread %u of block %u", fault, threadIdx.x, blockIdx.x);
  } else {
    Traps::restore_handlers();
  }
}

Thread& running_thread() { return running_warp->lanes[running_lane]; }

void pause_until_next_turn() {
  running_warp->paused |= bit(running_lane);
  Fiber::suspend();
}

// A fiber is reused for one CUDA thread after another, so that starting a thread costs only a switch.
void serve_threads() {
  for (;;) {
    kernel->run(arguments);
    running_warp->live &= ~bit(running_lane);
    progressed = true;
    Fiber::suspend();
  }
}

void run_ready_lanes(Warp& warp) {
  int order[warp_size];
  unsigned count = 0;
  for_each_lane(warp.ready, [&](int lane) { order[count++] = lane; });
  shuffle(order, count);
  warp.ready = 0;
  running_warp = &warp;
  for (unsigned i = 0; i < count && !failed(); ++i) {
    running_lane = order[i];
    threadIdx.x = warp.first_thread + running_lane;
    running_thread().fiber->resume();
  }
}

// Completes the collective that `leader` waits in, if every live lane of its mask has joined it.
void try_collective(Warp& warp, const Thread& leader) {
  const unsigned members = leader.mask & warp.live;
  if (members & ~warp.at_collective) return;
  bool agreed = true;
  unsigned votes = 0;
  for_each_lane(members, [&](int lane) {
    const Thread& member = warp.lanes[lane];
    agreed &= member.mask == leader.mask && member.collective == leader.collective;
    if (member.offered) votes |= bit(lane);
  });
  if (!agreed) return;
  for_each_lane(members, [&](int lane) {
    Thread& member = warp.lanes[lane];
    if (member.collective != Collective::shuffle) {
      member.received = votes;
    } else {
      const bool has_source = members & bit(member.source_lane);
      member.received = has_source ? warp.lanes[member.source_lane].offered : garbage;
    }
  });
  warp.at_collective &= ~members;
  warp.ready |= members;
}

void run_warp(Warp& warp) {
  warp.ready |= warp.paused;
  warp.paused = 0;
  while (warp.ready && !failed()) {
    run_ready_lanes(warp);
    for_each_lane(warp.at_collective, [&](int lane) {
      if (warp.at_collective & bit(lane)) try_collective(warp, warp.lanes[lane]);
    });
  }
  if (warp.at_collective && !warp.paused) {
    const Thread& stuck = warp.lanes[__builtin_ctz(warp.at_collective)];
    fail("divergent warp: in block %u, some lanes of mask %#x never join the call on line %d", blockIdx.x,
         stuck.mask, stuck.line);
  }
}

// All threads must wait at the same barrier. Hardware may tolerate less, but CUDA does not promise it.
void release_barrier(Block& block, unsigned live_threads) {
  const Warp& warp = *std::find_if(block.warps.begin(), block.warps.end(), [](auto& w) { return w.live; });
  const int line = warp.lanes[__builtin_ctz(warp.live)].line;
  if (live_threads != blockDim.x) {
    return fail("divergent barrier: in block %u, %u threads returned without the __syncthreads on line %d",
                block.index, blockDim.x - live_threads, line);
  }
  for (const Thread& thread : block.threads) {
    if (thread.line != line) {
      return fail("divergent barrier: block %u waits at the __syncthreads of both lines %d and %d",
                  block.index, line, thread.line);
    }
  }
  for (Warp& waiting : block.warps) waiting.ready = waiting.live;
}

// Returns whether the block has more to do.
bool take_turn(Block& block) {
  blockIdx.x = block.index;
  nap_line = 0;
  shuffle(block.warps.data(), block.warps.size());
  unsigned live_threads = 0;
  bool paused = false;
  for (Warp& warp : block.warps) {
    run_warp(warp);
    live_threads += __builtin_popcount(warp.live);
    paused |= warp.paused != 0;
  }
  if (nap_line) {
    block.nap_line = nap_line;
    block.busy_turns = 0;
    ++block.idle_turns;
  } else if (++block.busy_turns > longest_spin) {
    progressed = true;
  }
  if (live_threads && !paused) release_barrier(block, live_threads);
  return live_threads;
}

void start_block(Block& block, unsigned index, SharedMemory& shared) {
  block.index = index;
  block.idle_turns = block.busy_turns = 0;
  shared.fill_with_garbage(block.shared);
  block.warps.clear();
  for (unsigned first = 0; first < blockDim.x; first += warp_size) {
    const unsigned lanes = blockDim.x - first >= warp_size ? ~0u : bit(blockDim.x - first) - 1;
    block.warps.push_back({lanes, lanes, 0, 0, first, &block.threads[first]});
  }
}

void watch_for_deadlock(const std::vector<Block*>& resident, size_t not_started) {
  const auto is_stuck = [](const Block* block) { return block->idle_turns > max_idle_turns; };
  if (progressed) {
    for (Block* block : resident) block->idle_turns = 0;
    progressed = false;
  } else if (std::all_of(resident.begin(), resident.end(), is_stuck)) {
    fail("deadlock: every resident block spins (block %u on line %d), and %zu more cannot start",
         resident[0]->index, resident[0]->nap_line, not_started);
  }
}

void run_grid(unsigned resident_blocks, double cpu_seconds) {
  std::vector<unsigned> not_started(gridDim.x);
  std::iota(not_started.begin(), not_started.end(), 0);
  shuffle(not_started.data(), gridDim.x);

  SharedMemory shared(kernel->shared_anchor());
  const auto start_next = [&](Block& block) {
    start_block(block, not_started.back(), shared);
    not_started.pop_back();
  };

  std::vector<Block> blocks(resident_blocks);
  std::vector<Block*> resident;
  size_t fibers_used = 0;
  for (Block& block : blocks) {
    block.threads.resize(blockDim.x);
    for (Thread& thread : block.threads) {
      if (fibers_used == fibers.size()) fibers.emplace_back(serve_threads, fibers_used);
      thread.fiber = &fibers[fibers_used++];
    }
    start_next(block);
    resident.push_back(&block);
  }

  const Traps traps(on_trap, cpu_seconds);
  while (!resident.empty() && !failed()) {
    const auto drawn = resident.begin() + random_below(resident.size());
    Block& block = **drawn;
    shared.switch_to(block.shared);
    if (take_turn(block)) {
      watch_for_deadlock(resident, not_started.size());
    } else if (not_started.empty()) {
      resident.erase(drawn);
    } else {
      start_next(block);
    }
  }
}

}  // namespace

void wait_for_block(int line) {
  running_thread().line = line;
  Fiber::suspend();
}

Bits wait_for_warp(Collective collective, unsigned mask, Bits offered, int source_lane, int line) {
  if (!(mask & bit(running_lane))) fail("lane %d is not in its own mask on line %d", running_lane, line);
  Thread& thread = running_thread();
  thread = {thread.fiber, line, collective, mask, source_lane, offered, garbage};
  running_warp->at_collective |= bit(running_lane);
  Fiber::suspend();
  return thread.received;
}

void nap(int line) {
  nap_line = line;
  pause_until_next_turn();
}

// Without a pause here no compare-and-swap would ever fail, and its retry would go untested.
void before_atomic(const void* address, unsigned size) {
  if (reinterpret_cast<uintptr_t>(address) % size) fail("misaligned address in an atomic of %u bytes", size);
  if (random_below(4) == 0) pause_until_next_turn();
}

void note_progress() { progressed = true; }

long long next_tick() { return ++ticks; }

// Returns what went wrong, or null.
extern "C" const char* emulator_launch(const Kernel* launched, void** values, unsigned blocks,
                                       unsigned threads, unsigned resident_blocks, Bits seed,
                                       double cpu_seconds) {
  kernel = launched;
  arguments = values;
  gridDim = {blocks, 1, 1};
  blockDim = {threads, 1, 1};
  random_state = seed;
  failure[0] = '\0';
  try {
    run_grid(resident_blocks, cpu_seconds);
  } catch (const std::bad_alloc&) {
    fail("the host has no room for %u resident blocks of %u threads", resident_blocks, threads);
  }
  if (!failed()) return nullptr;
  fibers.clear();  // some are suspended inside the kernel, and cannot be reused
  return failure;
}

// A kernel built with -fsanitize=thread calls these around its memory accesses. In place of
// ThreadSanitizer, they let other threads in between a load and the store that depends on it.
extern "C" {

static void before_store(const void* address) {
  if (Fiber::is_inside() && !Fiber::is_local(address) && random_below(2) == 0) pause_until_next_turn();
}

#define ACCESS_HOOKS(suffix)                                          \
  void __tsan_read##suffix(void*) {}                                  \
  void __tsan_unaligned_read##suffix(void*) {}                        \
  void __tsan_write##suffix(void* address) { before_store(address); } \
  void __tsan_unaligned_write##suffix(void* address) { before_store(address); }

ACCESS_HOOKS(1)
ACCESS_HOOKS(2)
ACCESS_HOOKS(4)
ACCESS_HOOKS(8)
ACCESS_HOOKS(16)
ACCESS_HOOKS(_range)

void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
}

}  // namespace emulator
