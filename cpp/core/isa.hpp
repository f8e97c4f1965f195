// Run-time choice among the copies of each kernel table.
#pragma once

namespace mf {

enum class Isa { baseline, avx2, avx512 };

bool is_supported(Isa isa);
// The widest supported set, unless set_isa chose another.
Isa active_isa();
void set_isa(Isa isa);

}  // namespace mf

// Declares the tables that a folder's kernels.cpp defines, and `kernels()`, the active one.
#if defined(__x86_64__)
#define MARKOVFIELD_DECLARE_KERNELS(Table)                                   \
  extern const Table baseline, avx2, avx512;                                 \
  static inline const Table& kernels() {                                     \
    const Isa isa = active_isa();                                            \
    return isa == Isa::avx512 ? avx512 : isa == Isa::avx2 ? avx2 : baseline; \
  }
#else
#define MARKOVFIELD_DECLARE_KERNELS(Table) \
  extern const Table baseline;             \
  static inline const Table& kernels() { return baseline; }
#endif
