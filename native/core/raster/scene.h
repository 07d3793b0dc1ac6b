// What the rasteriser is given to draw.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/mesh/topology.h"
#include "core/raster/canvas.h"
#include "core/raster/environment.h"
#include "core/raster/texture.h"

namespace meshlode::raster {

// It has the whole scene in view, so nothing is clipped.
struct Camera {
  // To a space in which the camera is at the origin and looks along -Z, with +Y up.
  mesh::Matrix view;
  // Turns directions of that space into those of the environment.
  mesh::Matrix toRoom{};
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

// What glass shows.
struct Backdrop {
  // The picture as it was before the glass.
  Texture picture;
  // The colour that the picture will lie on; white if that is not known.
  Color page;
};

// All that the models of one drawing share.
struct Stage {
  // The point at distance 1 that a place in the picture shows.
  [[nodiscard]] mesh::Vec3 rayThrough(double x, double y) const {
    const double scale = 1 / camera.focalLength;
    return {(x - width() / 2) * scale, (height() / 2 - y) * scale, -1};
  }
  [[nodiscard]] double width() const { return static_cast<double>(canvas.width()); }
  [[nodiscard]] double height() const { return static_cast<double>(canvas.height()); }

  Camera camera;
  Canvas canvas;
  const Environment* environment = nullptr;
  std::optional<Backdrop> backdrop{};
};

struct TextureMap {
  Texture texture;
  // As a, b, c, d, e, f: u' = a u + c v + e, and v' = b u + d v + f.
  std::array<double, 6> transform{1, 0, 0, 1, 0, 0};
  // In the model's `uvs`.
  size_t uvSet = 0;
};

// A factor times a texture, channel by channel. Each number is in the channel that glTF's texture has it in.
struct Input {
  Color factor{};
  std::optional<TextureMap> map{};
};

enum class AlphaMode : uint8_t { Opaque, Mask, Blend };
enum class Sides : uint8_t { Front, Back, Both };

struct Material {
  Input base{grey(1)};
  Input emissive{};
  Input metallicRoughness{{0, 1, 0, 0}};
  // The factor's red is the scale of a normal map, and the strength of occlusion.
  Input normal{};
  Input occlusion{};
  Input specular{grey(1)};
  Input specularColor{grey(1)};
  Input clearcoat{};
  Input clearcoatRoughness{};
  Input clearcoatNormal{};
  Input sheenColor{};
  Input sheenRoughness{};
  Input transmission{};
  Input thickness{};
  // In place of metalness, roughness and the specular inputs.
  std::optional<Input> specularGlossiness{};
  float ior = 1.5F;
  // Over a distance d in the scene, glass lets exp(-d * absorption) through.
  Color absorption{};
  // How much its creases are darkened, from 0 to 1.
  float creases = 0;
  // Adds a light from the camera's upper left, as the even studio leaves the faces of a plain part too alike.
  bool keyLight = false;
  AlphaMode alphaMode = AlphaMode::Opaque;
  float alphaCutoff = 0;
  bool unlit = false;
  Sides sides = Sides::Front;
};

// The attributes of KHR_gaussian_splatting.
struct Splats {
  mesh::FloatAttribute rotations;
  mesh::FloatAttribute scales;
  mesh::FloatAttribute opacities;
  // Of degree 0.
  mesh::FloatAttribute harmonics;
  bool linear = false;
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
  std::optional<mesh::FloatAttribute> tangents{};
  std::vector<std::optional<mesh::FloatAttribute>> uvs{};
  // Makes splats of points.
  std::optional<Splats> splats{};
  // Three floats for each corner, in place of `normals`.
  Array<float> cornerNormals{};

  [[nodiscard]] size_t instanceCount() const { return matrices.size() / mesh::kMatrixSize; }
};

}  // namespace meshlode::raster
