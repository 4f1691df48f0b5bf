// Gives each block its own `__shared__` variables.
//
// They are compiled as thread-locals, the only way to gather all of them, even those in templates, in a
// single range of memory. The scheduler swaps that range's contents when it changes block.
#pragma once

#include <link.h>

#include <algorithm>
#include <vector>

namespace emulator {

class SharedMemory {
 public:
  using Contents = std::vector<char>;

  explicit SharedMemory(void* anchor) : start_(static_cast<char*>(anchor)) {
    dl_iterate_phdr(widen_to_library, this);
  }

  void fill_with_garbage(Contents& contents) {
    contents.assign(size_, '\xA5');
    if (loaded_ == &contents) loaded_ = nullptr;
  }

  void switch_to(Contents& contents) {
    if (loaded_ == &contents) return;
    if (loaded_) std::copy_n(start_, size_, loaded_->begin());
    std::copy_n(contents.begin(), size_, start_);
    loaded_ = &contents;
  }

 private:
  static int widen_to_library(dl_phdr_info* library, size_t, void* self) {
    auto& memory = *static_cast<SharedMemory*>(self);
    char* start = static_cast<char*>(library->dlpi_tls_data);
    if (!start || start > memory.start_) return 0;
    for (int i = 0; i < library->dlpi_phnum; ++i) {
      const auto& segment = library->dlpi_phdr[i];
      if (segment.p_type == PT_TLS && memory.start_ < start + segment.p_memsz) {
        memory.start_ = start;
        memory.size_ = segment.p_memsz;
        return 1;
      }
    }
    return 0;
  }

  char* start_;
  size_t size_ = 0;
  Contents* loaded_ = nullptr;
};

}  // namespace emulator
