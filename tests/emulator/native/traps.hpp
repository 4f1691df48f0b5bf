// Catches a kernel's faults and endless loops during one launch, so that the test process survives them.
#pragma once

#include <pthread.h>
#include <signal.h>
#include <sys/time.h>

#include <iterator>

namespace emulator {

class Traps {
 public:
  // `on_trap` need not return.
  Traps(void (*on_trap)(int signal), double cpu_seconds) {
    on_trap_ = on_trap;
    launcher_ = pthread_self();
    struct sigaction action = {};
    action.sa_handler = handle;
    action.sa_flags = SA_NODEFER | SA_ONSTACK | SA_RESTART;  // _longjmp would not unblock the signal
    for (size_t i = 0; i < std::size(signals); ++i) sigaction(signals[i], &action, &previous_[i]);

    const long microseconds = static_cast<long>(cpu_seconds * 1e6);
    const timeval limit = {microseconds / 1000000, microseconds % 1000000};
    const itimerval timer = {limit, limit};
    setitimer(ITIMER_VIRTUAL, &timer, nullptr);
  }

  Traps(const Traps&) = delete;

  ~Traps() {
    const itimerval never = {};
    setitimer(ITIMER_VIRTUAL, &never, nullptr);
    restore_handlers();
  }

  // For a fault outside the kernel: the instruction faults again, and the previous handler reports it.
  static void restore_handlers() {
    for (size_t i = 0; i < std::size(signals); ++i) sigaction(signals[i], &previous_[i], nullptr);
  }

 private:
  static constexpr int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGVTALRM};

  static void handle(int signal) {
    if (pthread_equal(pthread_self(), launcher_)) {
      on_trap_(signal);
    } else if (signal == SIGVTALRM) {
      pthread_kill(launcher_, signal);  // the timer belongs to the whole process
    } else {
      restore_handlers();
    }
  }

  static inline void (*on_trap_)(int);
  static inline pthread_t launcher_;
  static inline struct sigaction previous_[std::size(signals)];
};

}  // namespace emulator
