// What the host knows of each kind of patch: whether its textures are cut up, and where their texels lie.
#pragma once

#include <array>
#include <span>

#include "core/runtime/source.h"
#include "core/tiles/patch.h"

namespace meshlode::tiles {

// From UVs to texels: x = a u + c v + e, and y = b u + d v + f.
struct UvMatrix {
  double a, b, c, d, e, f;

  [[nodiscard]] Vec3 operator()(const float* uv) const {
    return {a * uv[0] + c * uv[1] + e, b * uv[0] + d * uv[1] + f, 0};
  }
  [[nodiscard]] double determinant() const { return std::abs(a * d - b * c); }
};

struct Kind {
  // The kind that stands for all that differ from it in their images alone. In a tile, they share an atlas.
  uint32_t family = 0;
  size_t uvStream = 0;
  UvMatrix toTexels{};
  // Of each of its images.
  size_t width = 0;
  size_t height = 0;
  // For each image, where its RGBA rows start in the file of texels. Empty if no atlas is made.
  std::span<const double> layers;
  // It has textures that all tiles share, so its own UVs must survive.
  bool sharesTextures = false;

  [[nodiscard]] bool hasAtlas() const { return !layers.empty(); }
  // Throws InvalidArgument if the patch has no such UVs.
  [[nodiscard]] mesh::FloatAttribute uvsOf(const Patch& patch) const {
    if (uvStream >= patch.streams.size() || patch.arity != 3 ||
        patch.streams[uvStream].data.elementBytes() != 8)
      fail(ErrorCode::InvalidArgument, "an atlas needs triangles with UVs of two floats");
    return mesh::FloatAttribute(patch.streams[uvStream].data, 2);
  }
};

// Reads the table that lib/native/tiles.ts makes, which is flat, so that no job pays for the kinds of others.
class Kinds {
 public:
  Kinds(std::span<const double> rows, std::span<const double> layers) : rows_(rows), layers_(layers) {}

  Kind operator[](size_t kind) const {
    if (kind >= rows_.size() / kRowLength) fail(ErrorCode::InvalidArgument, "there is no such kind of patch");
    const std::span<const double> row = rows_.subspan(kind * kRowLength, kRowLength);
    const auto count = [&](size_t at) { return static_cast<uint32_t>(row[at]); };
    if (size_t{count(4)} + count(5) > layers_.size())
      fail(ErrorCode::InvalidArgument, "there is no such image");
    return {count(0),    count(1), {row[6], row[7], row[8], row[9], row[10], row[11]},
            count(2),    count(3), layers_.subspan(count(4), count(5)),
            row[12] != 0};
  }

 private:
  static constexpr size_t kRowLength = 13;

  std::span<const double> rows_;
  std::span<const double> layers_;
};

// The area of a triangle in UV space.
inline double uvArea(const mesh::FloatAttribute& uvs, const uint32_t* corner) {
  const auto at = [&](size_t k) { return Vec3{uvs[corner[k]][0], uvs[corner[k]][1], 0}; };
  return std::abs(areaNormal(at(0), at(1), at(2)).z) / 2;
}

}  // namespace meshlode::tiles
