// The threads that all kernels share. Python gives each library that it loads the address of `lazygb_run_tasks`.
//
// Each thread starts on its own stretch of the tasks, so that from one loop to the next it meets the same data
// in its cache, and then helps with the others'. The caller never waits for a worker that has not yet started,
// so a sleeping or descheduled one costs nothing. It needs `system_threads.hpp` in front.

namespace lazygb {

constexpr i64 kSpinNanoseconds = 500'000;  // before a worker sleeps: long enough for Python to launch again

template <class T> LAZYGB_INLINE T read_shared(const T& x) { return __atomic_load_n(&x, __ATOMIC_SEQ_CST); }
template <class T> LAZYGB_INLINE void write_shared(T& x, T value) { __atomic_store_n(&x, value, __ATOMIC_SEQ_CST); }
template <class T> LAZYGB_INLINE T add_shared(T& x, T value) { return __atomic_fetch_add(&x, value, __ATOMIC_SEQ_CST); }

static int cores = kMaxChunks;  // with more threads than these, one that spins would keep another from its work

struct Pool {
  struct alignas(64) Member {
    int next = 0, end = 0;  // its stretch of the tasks
    i64 invited = 0;        // the last round that it was asked to join
  };

  bool is_in_use = false, is_crowded = false;
  int started = 1;  // the caller is member 0
  int size = 0;     // the members in this round
  i64 round = 0;
  TaskFunction task = nullptr;
  const void* context = nullptr;
  alignas(64) i64 open_round = 0;
  int working = 0, sleeping = 0;
  Monitor monitor;
  Member members[kMaxChunks];

  void work(int self) {
    for (int k = 0; k < size; ++k) {
      Member& owner = members[(self + k) % size];
      for (int claimed; read_shared(owner.next) < owner.end && (claimed = add_shared(owner.next, 1)) < owner.end;)
        task(context, claimed);
    }
  }

  i64 await_invitation(const Member& self, i64 last) {
    const bool may_spin = !read_shared(is_crowded);
    for (const i64 end = nanoseconds() + kSpinNanoseconds; may_spin && nanoseconds() < end; yield_core())
      for (int k = 0; k < 2000; ++k)
        if (const i64 invited = read_shared(self.invited); invited != last) return invited;
    monitor.lock();
    add_shared(sleeping, 1);
    while (read_shared(self.invited) == last) monitor.wait();
    add_shared(sleeping, -1);
    monitor.unlock();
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
    if (read_shared(sleeping)) monitor.lock(), monitor.wake_all(), monitor.unlock();
    work(0);
    write_shared(open_round, i64(0));
    for (int spins = 0; read_shared(working); ++spins)
      if (spins > 4000) yield_core();
  }
};

static Pool pool;

inline void serve_pool(void* member) { pool.serve(int(static_cast<Pool::Member*>(member) - pool.members)); }

inline void Pool::start_workers(int wanted) {
  static bool handles_forks = false;
  if (!handles_forks) handles_forks = call_in_forked_child([] { pool = Pool(); });  // a child has no workers
  while (handles_forks && started < wanted && start_thread<serve_pool>(members + started)) ++started;
}

}  // namespace lazygb

LAZYGB_EXPORT void lazygb_set_cores(int count) { lazygb::cores = count; }

LAZYGB_EXPORT void lazygb_run_tasks(int count, lazygb::i64 threads, lazygb::TaskFunction task, const void* context) {
  using namespace lazygb;
  if (__atomic_exchange_n(&pool.is_in_use, true, __ATOMIC_ACQUIRE)) {  // by another of Python's threads
    for (int k = 0; k < count; ++k) task(context, k);
    return;
  }
  pool.task = task, pool.context = context;
  write_shared(pool.is_crowded, threads > cores);
  pool.run(count, int(minimum<i64>(minimum(count, kMaxChunks), threads)));
  __atomic_store_n(&pool.is_in_use, false, __ATOMIC_RELEASE);
}
