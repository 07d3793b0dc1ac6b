// Run-time choice of vector kernels. Each kernel has a scalar twin with identical results; mark the x86
// variants with the target macros, so that no file needs compiler flags of its own.
#pragma once

#include <cstdint>

#if defined(__x86_64__) || defined(_M_X64)
#define MESHLODE_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define MESHLODE_NEON 1
#endif

#if defined(MESHLODE_X86) && (defined(__GNUC__) || defined(__clang__))
#define MESHLODE_TARGET_SSE41 __attribute__((target("sse4.1,popcnt")))
#define MESHLODE_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#else
#define MESHLODE_TARGET_SSE41
#define MESHLODE_TARGET_AVX2
#endif

namespace meshlode {

enum class SimdLevel : uint8_t {
  Scalar,
  // SSE4.1 or NEON.
  Vector128,
  // AVX2.
  Vector256,
};

SimdLevel simdLevel();

// Uses no more than this level from now on; for holding kernels to their twins.
void capSimdLevel(SimdLevel cap);

}  // namespace meshlode
