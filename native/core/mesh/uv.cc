#include "core/mesh/uv.h"

#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {

Array<float> transformUvs(const Attribute& uvs, std::span<const double, 6> matrix) {
  Array<float> result(2 * uvs.count);
  parallelRanges(uvs.count, kGrain, [&](size_t begin, size_t end) {
    const FloatAttribute source(uvs.slice(begin, end), 2);
    for (size_t vertex = begin; vertex < end; ++vertex) {
      const float* const uv = source[vertex - begin];
      for (size_t row = 0; row < 2; ++row) {
        result[2 * vertex + row] =
            static_cast<float>(matrix[row] * uv[0] + matrix[2 + row] * uv[1] + matrix[4 + row]);
      }
    }
  });
  return result;
}

}  // namespace meshlode::mesh
