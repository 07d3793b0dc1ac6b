#include "core/image/relief.h"

#include <algorithm>
#include <array>

#include "core/mesh/vector.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::image {

Buffer normalsOfHeights(Bytes heights, size_t width) {
  if (width == 0 || heights.size() % width != 0)
    fail(ErrorCode::InvalidArgument, "the heights are no whole rows");
  const size_t height = heights.size() / width;
  const double texelsPerLevel = std::max(static_cast<double>(std::max(width, height)) / 100, 2.0) / 255;
  // Along a line of `size` texels that lie `stride` apart. One-sided at its ends.
  const auto slopeAt = [texelsPerLevel](const uint8_t* texel, size_t at, size_t size, size_t stride) {
    const size_t before = at > 0 ? 1 : 0;
    const size_t after = at + 1 < size ? 1 : 0;
    return texelsPerLevel * (texel[after * stride] - *(texel - before * stride)) /
           (before + after == 2 ? 2 : 1);
  };
  Buffer normals(3 * heights.size());
  parallelRanges(heights.size(), size_t{1} << 16, [&](size_t begin, size_t end) {
    for (size_t at = begin; at < end; ++at) {
      // Rows run downwards, and green upwards.
      const mesh::Vec3 normal = mesh::normalize({-slopeAt(&heights[at], at % width, width, 1),
                                                 slopeAt(&heights[at], at / width, height, width), 1});
      const auto byteOf = [](double value) { return static_cast<uint8_t>(128 + 127.5 * value); };
      store(normals.data() + 3 * at, std::array{byteOf(normal.x), byteOf(normal.y), byteOf(normal.z)});
    }
  });
  return normals;
}

bool isGrey(Bytes rgb) {
  constexpr int kNoise = 12;
  size_t colored = 0;
  for (size_t at = 0; at + 3 <= rgb.size(); at += 3) {
    const auto [low, high] = std::minmax({rgb[at], rgb[at + 1], rgb[at + 2]});
    if (high - low > kNoise) ++colored;
  }
  return 100 * colored <= rgb.size() / 3;
}

}  // namespace meshlode::image
