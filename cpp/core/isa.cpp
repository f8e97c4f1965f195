#include "core/isa.hpp"

#include <atomic>
#include <stdexcept>

namespace mf {
namespace {

std::atomic<Isa>& choice() {
  static std::atomic<Isa> isa = is_supported(Isa::avx512) ? Isa::avx512
                                : is_supported(Isa::avx2) ? Isa::avx2
                                                          : Isa::baseline;
  return isa;
}

}  // namespace

bool is_supported(Isa isa) {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (isa == Isa::avx2) return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (isa == Isa::avx512)
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
#endif
  return isa == Isa::baseline;
}

Isa active_isa() { return choice().load(std::memory_order_relaxed); }

void set_isa(Isa isa) {
  if (!is_supported(isa)) throw std::invalid_argument("this processor lacks that instruction set");
  choice() = isa;
}

}  // namespace mf
