// One instance of a shape.
#pragma once

#include "core/formats/color.h"
#include "core/formats/model.h"
#include "core/formats/write/encode.h"

namespace meshlode::formats {

using Floats3 = std::array<float, 3>;

inline Floats3 toFloats(Vec3 vector) {
  Floats3 floats{};
  storeFloats(floats.data(), vector);
  return floats;
}

inline Vec3 toVec3(std::span<const float> floats) { return {floats[0], floats[1], floats[2]}; }

inline size_t cornersOf(const mesh::Topology& topology) {
  return topology.hasTriangles() ? 3 : topology.mode == mesh::Mode::Points ? 1 : 2;
}

// The values of a section as the file needs them: in world space, V upwards, colours in sRGB.
class Instance {
 public:
  explicit Instance(const Section& section)
      : section_(section),
        shape_(*section.shape),
        normalMatrix_(section.matrix.forNormals()),
        moves_(!(section.matrix == mesh::Matrix{})),
        origin_{section.matrix.translation.x, section.matrix.translation.y, section.matrix.translation.z},
        isFarOff_(reachOf(origin_) >= kFarOff) {}

  [[nodiscard]] bool isFarOff() const { return isFarOff_; }

  // From the instance's own origin.
  [[nodiscard]] Vec3 offset(size_t vertex) const {
    return section_.matrix.direction(toVec3(elementOf(shape_.positions, vertex)));
  }

  [[nodiscard]] Coordinates exactPosition(size_t vertex) const {
    const auto [x, y, z] = offset(vertex);
    return {shortestSum(origin_[0], x), shortestSum(origin_[1], y), shortestSum(origin_[2], z)};
  }

  [[nodiscard]] Floats3 position(size_t vertex) const {
    const std::span<const float> local = elementOf(shape_.positions, vertex);
    return moves_ ? toFloats(section_.matrix.point(toVec3(local))) : Floats3{local[0], local[1], local[2]};
  }

  [[nodiscard]] Floats3 normal(size_t vertex) const {
    if (!shape_.normals) return {};
    const Vec3 local = toVec3(elementOf(*shape_.normals, vertex));
    return toFloats(moves_ ? normalize(normalMatrix_.direction(local), local) : local);
  }

  [[nodiscard]] std::array<float, 2> uv(size_t vertex) const {
    if (!shape_.uvs) return {};
    const std::span<const float> uv = elementOf(*shape_.uvs, vertex);
    const auto& [a, b, c, d, e, f] = shape_.uvMatrix;
    return {static_cast<float>(a * uv[0] + c * uv[1] + e),
            static_cast<float>(1 - (b * uv[0] + d * uv[1] + f))};
  }

  [[nodiscard]] float color(size_t vertex, size_t channel) const {
    if (!shape_.colors || channel >= shape_.colors->components) return 1;
    const float value = elementOf(*shape_.colors, vertex)[channel];
    return channel < 3 ? linearToSrgb(value) : clampToUnit(value);
  }

  [[nodiscard]] std::span<const float> storedSplats() const { return shape_.storedSplats; }

  [[nodiscard]] float other(size_t slot, size_t vertex, size_t component) const {
    if (slot >= shape_.others.size()) return 0;
    const std::optional<mesh::Attribute>& attribute = shape_.others[slot];
    return attribute && component < attribute->components ? elementOf(*attribute, vertex)[component] : 0;
  }

  // The checked vertex numbers of the section's elements.
  [[nodiscard]] Array<uint32_t> corners() const {
    const mesh::Topology& topology = shape_.topology;
    Array<uint32_t> corners(cornersOf(topology) * section_.count);
    if (topology.hasTriangles()) {
      topology.readTriangles(section_.first, corners.span());
      if (section_.matrix.mirrors()) mesh::flipWinding(corners.span());
    } else if (topology.mode <= mesh::Mode::Lines) {
      topology.readIndices(cornersOf(topology) * section_.first, corners.span());
    } else {
      for (size_t i = 0; i < corners.size(); ++i) {
        topology.readIndices((section_.first + (i + 1) / 2) % topology.indexCount(),
                             corners.span().subspan(i, 1));
      }
    }
    return corners;
  }

 private:
  // With no more decimals than the offset has as float32, so that a file gets back the digits that it had.
  static double shortestSum(double origin, double offset) {
    for (const double scale : {1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}) {
      const double rounded = std::rint((origin + offset) * scale) / scale;
      if (static_cast<float>(rounded - origin) == static_cast<float>(offset)) return rounded;
    }
    return origin + offset;
  }

  static std::span<const float> elementOf(const mesh::Attribute& attribute, size_t vertex) {
    return {reinterpret_cast<const float*>(attribute.data) + vertex * attribute.components,
            attribute.components};
  }

  const Section& section_;
  const Shape& shape_;
  mesh::Matrix normalMatrix_;
  bool moves_;
  Coordinates origin_;
  bool isFarOff_;
};

}  // namespace meshlode::formats
