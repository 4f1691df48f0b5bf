// The threads that all kernels share. Python gives each library that it loads the address of `lazygb_run_tasks`.
//
// Each thread starts on its own stretch of the tasks, so that from one loop to the next it meets the same data
// in its cache, and then helps with the others'. The caller never waits for a worker that has not yet started,
// so a sleeping or descheduled one costs nothing.

#include <pthread.h>
#include <sched.h>
#include <signal.h>

namespace lazygb {

constexpr i64 kSpinNanoseconds = 500'000;  // before a worker sleeps: long enough for Python to launch again
constexpr i64 kWorkerStackBytes = 4 << 20;

template <class T> LAZYGB_INLINE T read_shared(const T& x) { return __atomic_load_n(&x, __ATOMIC_SEQ_CST); }
template <class T> LAZYGB_INLINE void write_shared(T& x, T value) { __atomic_store_n(&x, value, __ATOMIC_SEQ_CST); }
template <class T> LAZYGB_INLINE T add_shared(T& x, T value) { return __atomic_fetch_add(&x, value, __ATOMIC_SEQ_CST); }

struct Pool {
  struct alignas(64) Member {
    int next = 0, end = 0;  // its stretch of the tasks
    i64 invited = 0;        // the last round that it was asked to join
  };

  bool is_in_use = false;
  int started = 1;  // the caller is member 0
  int size = 0;     // the members in this round
  i64 round = 0;
  TaskFunction task = nullptr;
  const void* context = nullptr;
  alignas(64) i64 open_round = 0;
  int working = 0, sleeping = 0;
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_cond_t wake = PTHREAD_COND_INITIALIZER;
  Member members[kMaxChunks];

  void work(int self) {
    for (int k = 0; k < size; ++k) {
      Member& owner = members[(self + k) % size];
      for (int claimed; read_shared(owner.next) < owner.end && (claimed = add_shared(owner.next, 1)) < owner.end;)
        task(context, claimed);
    }
  }

  i64 await_invitation(const Member& self, i64 last) {
    for (const i64 end = nanoseconds() + kSpinNanoseconds; nanoseconds() < end; sched_yield())
      for (int k = 0; k < 2000; ++k)
        if (const i64 invited = read_shared(self.invited); invited != last) return invited;
    pthread_mutex_lock(&mutex);
    add_shared(sleeping, 1);
    while (read_shared(self.invited) == last) pthread_cond_wait(&wake, &mutex);
    add_shared(sleeping, -1);
    pthread_mutex_unlock(&mutex);
    return read_shared(self.invited);
  }

  void serve(int self) {
    for (i64 last = 0;;) {
      last = await_invitation(members[self], last);
      add_shared(working, 1);  // before the test, so that the caller either waits for it or has closed the round
      if (read_shared(open_round) == last) work(self);
      add_shared(working, -1);
    }
  }

  // If the system refuses a thread, those that exist do the work.
  void start_workers(int wanted);

  void run(int count, int threads) {
    if (started < threads) start_workers(threads);
    size = minimum(threads, started), ++round;
    for (int k = 0; k < size; ++k)
      members[k].next = int(i64(count) * k / size), members[k].end = int(i64(count) * (k + 1) / size);
    write_shared(open_round, round);
    for (int k = 1; k < size; ++k) write_shared(members[k].invited, round);
    if (read_shared(sleeping)) pthread_mutex_lock(&mutex), pthread_cond_broadcast(&wake), pthread_mutex_unlock(&mutex);
    work(0);
    write_shared(open_round, i64(0));
    for (int spins = 0; read_shared(working); ++spins)
      if (spins > 4000) sched_yield();
  }
};

static Pool pool;

inline void Pool::start_workers(int wanted) {
  static bool handles_forks = false;
  if (!handles_forks) handles_forks = !pthread_atfork(nullptr, nullptr, [] { pool = Pool(); });  // a child has no workers
  pthread_attr_t attributes;
  if (!handles_forks || pthread_attr_init(&attributes)) return;
  pthread_attr_setstacksize(&attributes, kWorkerStackBytes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  sigset_t all, before;  // workers inherit a mask that leaves signals to Python's threads
  sigfillset(&all), pthread_sigmask(SIG_SETMASK, &all, &before);
  const auto serve = [](void* member) -> void* { return pool.serve(int(static_cast<Member*>(member) - pool.members)), nullptr; };
  for (pthread_t thread; started < wanted && !pthread_create(&thread, &attributes, serve, members + started);) ++started;
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  pthread_attr_destroy(&attributes);
}

}  // namespace lazygb

LAZYGB_EXPORT void lazygb_run_tasks(int count, lazygb::i64 threads, lazygb::TaskFunction task, const void* context) {
  using namespace lazygb;
  if (__atomic_exchange_n(&pool.is_in_use, true, __ATOMIC_ACQUIRE)) {  // by another of Python's threads
    for (int k = 0; k < count; ++k) task(context, k);
    return;
  }
  pool.task = task, pool.context = context;
  pool.run(count, int(minimum<i64>(minimum(count, kMaxChunks), threads)));
  __atomic_store_n(&pool.is_in_use, false, __ATOMIC_RELEASE);
}
