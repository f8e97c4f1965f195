// What the benchmark binaries share.
#pragma once

#include <benchmark/benchmark.h>

#include "core/isa.hpp"

namespace mf::bench {

inline const std::vector<std::int64_t> every_isa{0, 1, 2};

// Takes the instruction set from the first argument; false if this processor lacks it.
inline bool choose_isa(benchmark::State& state) {
  const char* names[] = {"baseline", "avx2", "avx512"};
  if (!is_supported(Isa(state.range(0)))) {
    state.SkipWithError("this processor lacks the instruction set");
    return false;
  }
  set_isa(Isa(state.range(0)));
  state.SetLabel(names[state.range(0)]);
  return true;
}

inline void report_time_per(benchmark::State& state, const char* item, double count) {
  using benchmark::Counter;
  state.counters[item] = Counter(count, Counter::kIsIterationInvariantRate | Counter::kInvert);
}

}  // namespace mf::bench
