// Runs one launch that test_platforms.py has saved: replay RUNTIME KERNEL IMAGE BASE ARGUMENT [ARGUMENT]
// The image is the kernel's memory, laid out for the address BASE, and is changed in place.

#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

using Task = void (*)(const void*, int);
using Runner = void (*)(int, long long, Task, const void*);

static Runner pool;
static int tasks_on_workers;

struct Loop {
  Task task;
  const void* context;
  pthread_t caller;
  int tasks_before;
};

// The caller holds back until a worker has joined in, so that every parallel loop really uses several threads.
static void run_task(const void* context, int k) {
  const Loop& loop = *static_cast<const Loop*>(context);
  if (!pthread_equal(pthread_self(), loop.caller)) __atomic_fetch_add(&tasks_on_workers, 1, __ATOMIC_SEQ_CST);
  while (__atomic_load_n(&tasks_on_workers, __ATOMIC_SEQ_CST) == loop.tasks_before) sched_yield();
  loop.task(loop.context, k);
}

static void run_tasks(int count, long long threads, Task task, const void* context) {
  const Loop loop{task, context, pthread_self(), tasks_on_workers};
  pool(count, threads, run_task, &loop);
}

template <class Function> static Function find(const char* path, const char* name) {
  void* library = dlopen(path, RTLD_NOW);
  void* found = library ? dlsym(library, name) : nullptr;
  if (!found) fprintf(stderr, "%s\n", dlerror()), exit(1);
  return reinterpret_cast<Function>(found);
}

int main(int count, char** words) {
  const auto address = [&](int k) { return k < count ? reinterpret_cast<void*>(atoll(words[k])) : nullptr; };
  const int image = open(words[3], O_RDWR);
  if (mmap(address(4), lseek(image, 0, SEEK_END), PROT_READ | PROT_WRITE, MAP_SHARED, image, 0) != address(4))
    return perror("mmap"), 1;
  pool = find<Runner>(words[1], "lazygb_run_tasks");
  find<void (*)(Runner)>(words[2], "lazygb_use_threads")(run_tasks);
  const int status = find<int (*)(void*, void*)>(words[2], "lazygb_kernel")(address(5), address(6));
  printf("%d %d\n", status, tasks_on_workers);
}
