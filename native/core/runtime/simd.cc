#include "core/runtime/simd.h"

#include <algorithm>
#include <atomic>

#if defined(MESHLODE_X86) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace meshlode {
namespace {

SimdLevel supportedLevel() {
#if defined(MESHLODE_X86) && defined(_MSC_VER)
  int basic[4];
  int extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const auto has = [](int flags, int bit) { return ((flags >> bit) & 1) != 0; };
  const bool systemSavesYmm = has(basic[2], 27) && (_xgetbv(0) & 6) == 6;
  if (systemSavesYmm && has(extended[1], 5) && has(extended[1], 8)) return SimdLevel::Vector256;
  return has(basic[2], 19) && has(basic[2], 23) ? SimdLevel::Vector128 : SimdLevel::Scalar;
#elif defined(MESHLODE_X86)
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) return SimdLevel::Vector256;
  if (__builtin_cpu_supports("sse4.1") && __builtin_cpu_supports("popcnt")) return SimdLevel::Vector128;
  return SimdLevel::Scalar;
#elif defined(MESHLODE_NEON)
  return SimdLevel::Vector128;
#else
  return SimdLevel::Scalar;
#endif
}

std::atomic<SimdLevel> level{supportedLevel()};

}  // namespace

SimdLevel simdLevel() { return level.load(std::memory_order_relaxed); }

void capSimdLevel(SimdLevel cap) { level.store(std::min(cap, supportedLevel()), std::memory_order_relaxed); }

}  // namespace meshlode
