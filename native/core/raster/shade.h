// The colour of a triangle at a place in the picture: its attributes and textures there, lit and tone mapped.
#pragma once

#include <array>

#include "core/raster/project.h"
#include "core/raster/surface.h"

namespace meshlode::raster {

// A linear function of the place in the picture.
struct Plane {
  double perX = 0;
  double perY = 0;
  double atOrigin = 0;

  [[nodiscard]] double at(double x, double y) const { return perX * x + perY * y + atOrigin; }
};

// For each corner, a function that is zero along the opposite edge, and positive inside.
using Edges = std::array<Plane, 3>;

class Shader {
 public:
  Shader(const Triangle& triangle, const Edges& edges, const Stage& stage);

  [[nodiscard]] Fragment fragmentAt(double x, double y) const;

  // Those of the samples of the pixel at x, y that the material's alpha cutoff lets through.
  [[nodiscard]] Coverage unmasked(double x, double y, Coverage samples) const;

 private:
  using Shares = std::array<double, 3>;

  // Of the three corners, corrected for perspective, and how they change over the area to average.
  struct Weights {
    Shares centre;
    Shares across;
    Shares down;
    double nearness;
  };

  // The directions of a normal map's red and green at each corner.
  struct Frame {
    std::array<mesh::Vec3, 3> tangents;
    std::array<mesh::Vec3, 3> bitangents;
  };

  void findNormals();
  [[nodiscard]] std::array<mesh::Vec3, 3> cornerPoints() const;
  [[nodiscard]] std::array<Uv, 3> cornerUvs(const TextureMap& map) const;
  [[nodiscard]] Frame frameOf(const TextureMap& map) const;

  // `size` is that of the area to average, in pixels.
  [[nodiscard]] Weights weightsAt(double x, double y, double size) const;
  [[nodiscard]] Color texel(const TextureMap& map, const Weights& weights) const;
  [[nodiscard]] Color read(const Input& input, const Weights& weights) const {
    return input.map ? input.factor * texel(*input.map, weights) : input.factor;
  }
  [[nodiscard]] Color baseColor(const Weights& weights) const;
  [[nodiscard]] mesh::Vec3 bumped(mesh::Vec3 normal, const Input& input, const std::optional<Frame>& frame,
                                  const Weights& weights) const;
  [[nodiscard]] Surface surfaceAt(const Weights& weights, Color base) const;
  [[nodiscard]] Color lit(mesh::Vec3 ray, const Weights& weights, Color base) const;

  const Triangle& triangle_;
  const Model& model_;
  const Material& material_;
  const Stage& stage_;
  // The edge functions, each times its corner's nearness.
  Edges planes_;
  double size_;
  std::array<Color, 3> colors_;
  std::array<mesh::Vec3, 3> normals_;
  // -1 if the normals were turned round to face the camera.
  double side_ = 1;
  std::optional<Frame> frame_;
  std::optional<Frame> clearcoatFrame_;
  enum class Lighting : uint8_t { None, ByNormal, ByDistance } lighting_ = Lighting::None;
};

}  // namespace meshlode::raster
