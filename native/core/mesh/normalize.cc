#include "core/mesh/normalize.h"

#include <numeric>

#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {

Array<float> normalizeVectors(const Attribute& vectors) {
  Array<float> result(3 * vectors.count);
  parallelRanges(vectors.count, kGrain, [&](size_t begin, size_t end) {
    const FloatAttribute source(vectors.slice(begin, end), 3);
    for (size_t vertex = begin; vertex < end; ++vertex) {
      storeFloats(&result[3 * vertex], normalize(source.vec3(vertex - begin), {0, 0, 1}));
    }
  });
  return result;
}

std::vector<Array<float>> normalizeWeights(std::span<const Attribute> sets) {
  constexpr size_t kWidth = 4;
  std::vector<Array<float>> weights;
  for (const Attribute& set : sets) {
    if (set.components != kWidth || set.count != sets[0].count) {
      fail(ErrorCode::InvalidArgument, "the sets of weights differ in shape");
    }
    weights.push_back(dequantize(set));
  }
  parallelRanges(sets.empty() ? 0 : sets[0].count, kGrain, [&](size_t begin, size_t end) {
    for (size_t at = kWidth * begin; at < kWidth * end; at += kWidth) {
      double sum = 0;
      for (const Array<float>& set : weights) sum = std::accumulate(&set[at], &set[at] + kWidth, sum);
      if (!(sum > 0)) continue;
      for (const Array<float>& set : weights) {
        for (float& weight : set.span().subspan(at, kWidth)) weight = static_cast<float>(weight / sum);
      }
    }
  });
  return weights;
}

}  // namespace meshlode::mesh
