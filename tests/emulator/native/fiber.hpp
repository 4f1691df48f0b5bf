// A fiber (a coroutine with its own stack), which runs one CUDA thread.
//
// ucontext is the portable way to start on a new stack, but each of its switches makes a system call
// for the signal mask. So it only starts a fiber, and later switches use _setjmp and _longjmp.
#pragma once

#include <setjmp.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include <cstddef>
#include <new>

// These are null unless AddressSanitizer is loaded, which must be told of every change of stack.
extern "C" {
[[gnu::weak]] void __sanitizer_start_switch_fiber(void** saved, const void* bottom, size_t size);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void* saved, const void** bottom, size_t* size);
}

namespace emulator {

class Fiber {
 public:
  // `body` must never return. `number` offsets the stack, so that the tops use different cache sets.
  Fiber(void (*body)(), size_t number) : body_(body) {
    void* memory = mmap(nullptr, stack_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) throw std::bad_alloc();
    stack_ = static_cast<char*>(memory);
    mprotect(stack_, sysconf(_SC_PAGESIZE), PROT_NONE);
    getcontext(&start_);
    start_.uc_stack.ss_sp = stack_;
    start_.uc_stack.ss_size = stack_size - number % 64 * 64;
    start_.uc_link = nullptr;
    makecontext(&start_, begin, 0);
  }

  Fiber(const Fiber&) = delete;
  ~Fiber() { munmap(stack_, stack_size); }

  // Runs the fiber until it suspends itself.
  void resume() {
    current_ = this;
    if (_setjmp(caller_) == 0) {
      announce_switch(stack_, stack_size);
      if (started_) _longjmp(suspended_, 1);
      started_ = true;
      setcontext(&start_);
    }
    confirm_switch(nullptr, nullptr);
  }

  static void suspend() {
    inside_ = false;
    if (_setjmp(current_->suspended_) == 0) {
      announce_switch(caller_stack_, caller_stack_size_);
      _longjmp(caller_, 1);
    }
    arrive();
  }

  static bool is_inside() { return inside_; }

  static bool is_local(const void* address) {
    return address >= current_->stack_ && address < current_->stack_ + stack_size;
  }

 private:
  static constexpr size_t stack_size = 256 << 10;

  static void begin() {
    arrive();
    current_->body_();
  }

  static void arrive() {
    confirm_switch(&caller_stack_, &caller_stack_size_);
    inside_ = true;
  }

  static void announce_switch(const void* stack, size_t size) {
    if (__sanitizer_start_switch_fiber) __sanitizer_start_switch_fiber(nullptr, stack, size);
  }

  static void confirm_switch(const void** old_stack, size_t* old_size) {
    if (__sanitizer_finish_switch_fiber) __sanitizer_finish_switch_fiber(nullptr, old_stack, old_size);
  }

  static inline Fiber* current_;
  static inline volatile bool inside_;
  static inline jmp_buf caller_;
  static inline const void* caller_stack_;
  static inline size_t caller_stack_size_;

  jmp_buf suspended_;
  bool started_ = false;
  char* stack_;
  void (*body_)();
  ucontext_t start_;
};

}  // namespace emulator
