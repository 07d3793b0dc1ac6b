// The colour of a triangle at a place in the picture, under studio lights that move with the camera.
#pragma once

#include <array>

#include "core/raster/project.h"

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
  Shader(const Triangle& triangle, const Edges& edges, const Camera& camera);

  [[nodiscard]] Color colorAt(double x, double y) const;

  // Those of the samples of the pixel at x, y that the material's alpha cutoff lets through.
  [[nodiscard]] Coverage unmasked(double x, double y, Coverage samples) const;

 private:
  // Of the three corners, corrected for perspective.
  struct Weights {
    std::array<double, 3> shares;
    double nearness;
  };

  struct Mapping {
    const Texture* texture = nullptr;
    std::array<Uv, 3> uvs{};
  };

  [[nodiscard]] static Mapping mappingOf(const Triangle& triangle, const std::optional<TextureMap>& map,
                                         const std::optional<mesh::FloatAttribute>& uvs);
  void findNormals(const Triangle& triangle);

  [[nodiscard]] Weights weightsAt(double x, double y) const;
  // `size` is that of the area to average, in pixels.
  [[nodiscard]] Color sample(const Mapping& mapping, const Weights& weights, double size) const;
  [[nodiscard]] Color baseColor(const Weights& weights, double size) const;

  const Material& material_;
  const Camera& camera_;
  // The edge functions, each times its corner's nearness.
  Edges planes_;
  double size_;
  std::array<Color, 3> colors_;
  Mapping base_;
  Mapping emissive_;
  std::array<mesh::Vec3, 3> normals_;
  enum class Lighting : uint8_t { None, ByNormal, ByDistance } lighting_ = Lighting::None;
};

}  // namespace meshlode::raster
