// The interface between a kernel and the scheduler. It includes nothing, so kernels compile quickly.
#pragma once

struct uint3 {
  unsigned x, y, z;
};

extern uint3 threadIdx, blockIdx, blockDim, gridDim;

namespace emulator {

constexpr int warp_size = 32;

using Bits = unsigned long long;

enum class Collective { sync, ballot, shuffle };

struct Kernel {
  void (*run)(void** arguments);
  // The address of a thread-local in the kernel's library, from which SharedMemory finds the others.
  void* (*shared_anchor)();
};

void wait_for_block(int line);
Bits wait_for_warp(Collective collective, unsigned mask, Bits offered, int source_lane, int line);
void nap(int line);
void before_atomic(const void* address, unsigned size);
void note_progress();
long long next_tick();

}  // namespace emulator
