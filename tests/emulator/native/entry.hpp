// Exports a kernel with a description of its parameters, which Python compares with the arguments.
#pragma once

#include "runtime.hpp"

namespace emulator {

// The kinds are 'p' for a pointer, 'f' for a float, 's' for a struct and 'i' for any other scalar.
struct Parameter {
  int kind, size;
};

template <class T>
constexpr int kind_of = __is_class(T) ? 's' : 'i';
template <class T>
constexpr int kind_of<T*> = 'p';
template <>
inline constexpr int kind_of<float> = 'f';
template <>
inline constexpr int kind_of<double> = 'f';

template <int... positions>
struct Positions {};

template <int count, int... positions>
struct CountUp : CountUp<count - 1, count - 1, positions...> {};
template <int... positions>
struct CountUp<0, positions...> : Positions<positions...> {};

template <auto kernel>
struct Entry;

template <class... Parameters, void (*kernel)(Parameters...)>
struct Entry<kernel> {
  static constexpr Parameter parameters[] = {{kind_of<Parameters>, sizeof(Parameters)}..., {0, 0}};

  template <int... positions>
  static void call(void** arguments, Positions<positions...>) {
    kernel(*static_cast<Parameters*>(arguments[positions])...);
  }

  static void run(void** arguments) { call(arguments, CountUp<sizeof...(Parameters)>()); }
};

static void* shared_anchor() {
  static thread_local char anchor;
  return &anchor;
}

}  // namespace emulator

#define EMULATOR_EXPORT(name)                                                                          \
  extern "C" {                                                                                         \
  __global__ emulator::Kernel emulator_kernel = {emulator::Entry<name>::run, emulator::shared_anchor}; \
  __global__ const emulator::Parameter* emulator_parameters = emulator::Entry<name>::parameters;       \
  }
