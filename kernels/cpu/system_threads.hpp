// What the thread pool needs of the system, on Win32 and on POSIX: a lock with a condition, and threads.

#ifdef _WIN32
extern "C" {  // see runtime.hpp for why <windows.h> is not included
__declspec(dllimport) void AcquireSRWLockExclusive(void** lock);
__declspec(dllimport) void ReleaseSRWLockExclusive(void** lock);
__declspec(dllimport) int SleepConditionVariableSRW(void** condition, void** lock, unsigned long milliseconds, unsigned long flags);
__declspec(dllimport) void WakeAllConditionVariable(void** condition);
__declspec(dllimport) int SwitchToThread();
__declspec(dllimport) void* CreateThread(void* security, unsigned long long stack_bytes, unsigned long (*run)(void*),
                                         void* argument, unsigned long flags, unsigned long* id);
__declspec(dllimport) int CloseHandle(void* handle);
}
#else
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#endif

namespace lazygb {

constexpr i64 kWorkerStackBytes = 4 << 20;

#ifdef _WIN32

struct Monitor {
  void *mutex = nullptr, *condition = nullptr;  // SRWLOCK and CONDITION_VARIABLE are each one pointer

  void lock() { AcquireSRWLockExclusive(&mutex); }
  void unlock() { ReleaseSRWLockExclusive(&mutex); }
  void wait() { SleepConditionVariableSRW(&condition, &mutex, /* INFINITE */ 0xffffffff, 0); }
  void wake_all() { WakeAllConditionVariable(&condition); }
};

inline void yield_core() { SwitchToThread(); }
inline bool call_in_forked_child(void (*)()) { return true; }  // there is no fork

template <void (*run)(void*)> bool start_thread(void* argument) {
  constexpr unsigned long kStackSizeIsAReservation = 0x10000;
  const auto enter = [](void* given) -> unsigned long { return run(given), 0; };
  void* thread = CreateThread(nullptr, kWorkerStackBytes, enter, argument, kStackSizeIsAReservation, nullptr);
  if (thread) CloseHandle(thread);
  return thread;
}

#else

struct Monitor {
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_cond_t condition = PTHREAD_COND_INITIALIZER;

  void lock() { pthread_mutex_lock(&mutex); }
  void unlock() { pthread_mutex_unlock(&mutex); }
  void wait() { pthread_cond_wait(&condition, &mutex); }
  void wake_all() { pthread_cond_broadcast(&condition); }
};

inline void yield_core() { sched_yield(); }
inline bool call_in_forked_child(void (*handler)()) { return !pthread_atfork(nullptr, nullptr, handler); }

template <void (*run)(void*)> bool start_thread(void* argument) {
  pthread_attr_t attributes;
  if (pthread_attr_init(&attributes)) return false;
  pthread_attr_setstacksize(&attributes, kWorkerStackBytes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  sigset_t all, before;  // the thread inherits a mask that leaves signals to Python's threads
  sigfillset(&all), pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_t thread;
  const auto enter = [](void* given) -> void* { return run(given), nullptr; };
  const bool has_started = !pthread_create(&thread, &attributes, enter, argument);
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  pthread_attr_destroy(&attributes);
  return has_started;
}

#endif

}  // namespace lazygb
