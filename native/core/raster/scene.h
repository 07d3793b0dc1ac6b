// What the rasteriser is given to draw.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "core/mesh/topology.h"
#include "core/raster/texture.h"

namespace meshlode::raster {

// It has the whole scene in view, so nothing is clipped.
struct Camera {
  // To a space in which the camera is at the origin and looks along -Z, with +Y up.
  mesh::Matrix view;
  // In pixels.
  double focalLength = 1;
  double pointSize = 1;
  double lineWidth = 1;
  // The share of points to draw.
  double pointShare = 1;
  // The distances between which the scene lies.
  double nearest = 0;
  double farthest = 1;
};

struct TextureMap {
  Texture texture;
  // As a, b, c, d, e, f: u' = a u + c v + e, and v' = b u + d v + f.
  std::array<double, 6> transform;
};

enum class AlphaMode : uint8_t { Opaque, Mask, Blend };

struct Material {
  Color baseColor{1, 1, 1, 1};
  Color emissive{};
  std::optional<TextureMap> baseMap{};
  std::optional<TextureMap> emissiveMap{};
  float roughness = 1;
  AlphaMode alphaMode = AlphaMode::Opaque;
  float alphaCutoff = 0;
  bool unlit = false;
  bool doubleSided = false;
};

// A primitive and its instances. Each attribute has `topology.vertexCount` elements.
struct Model {
  const Material* material = nullptr;
  mesh::Topology topology;
  // 16 column-major numbers for each instance.
  std::span<const double> matrices;
  mesh::FloatAttribute positions;
  std::optional<mesh::FloatAttribute> normals{};
  // Linear, with or without alpha.
  std::optional<mesh::FloatAttribute> colors{};
  std::optional<mesh::FloatAttribute> baseUvs{};
  std::optional<mesh::FloatAttribute> emissiveUvs{};
  // Three floats for each corner, in place of `normals`.
  Array<float> cornerNormals{};

  [[nodiscard]] size_t instanceCount() const { return matrices.size() / mesh::kMatrixSize; }
};

}  // namespace meshlode::raster
