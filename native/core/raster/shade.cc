#include "core/raster/shade.h"

#include <cmath>

namespace meshlode::raster {
namespace {

using mesh::Vec3;

// Unit vectors in the camera's space: a key light from the upper left, and a weak fill from the right.
constexpr Vec3 kKey{-0.4996, 0.5496, 0.6695};
constexpr Vec3 kFill{0.8305, -0.0923, 0.5493};
// Halfway between the key light and the camera.
constexpr Vec3 kHighlight{-0.2734, 0.3008, 0.9137};

// The part of a pixel that one sample stands for.
constexpr double kSampleSize = 0.35;

// The strengths add up to about 1 at most, so that bright colours keep their hue and their shading.
Color lit(Color base, Vec3 normal, float roughness) {
  const auto facing = [&](Vec3 light) { return saturate(static_cast<float>(dot(normal, light))); };
  const float sky = 0.2F + 0.07F * static_cast<float>(normal.y);
  const float diffuse = sky + 0.68F * facing(kKey) + 0.14F * facing(kFill);

  // The bell of the GGX distribution, with a peak of 1.
  const float width = std::max(roughness * roughness * 0.6F, 0.08F);
  const float cosine = facing(kHighlight);
  const float bell = width * width / (1 + cosine * cosine * (width * width - 1));
  const float gleam = bell * bell * (0.02F + 0.3F * (1 - roughness) * (1 - roughness));
  return {base.r * diffuse + gleam, base.g * diffuse + gleam, base.b * diffuse + gleam, base.a};
}

template <typename T, typename Share = double>
T blend(const std::array<T, 3>& values, const std::array<double, 3>& shares) {
  return values[0] * static_cast<Share>(shares[0]) + values[1] * static_cast<Share>(shares[1]) +
         values[2] * static_cast<Share>(shares[2]);
}

}  // namespace

Shader::Shader(const Triangle& triangle, const Edges& edges, const Camera& camera)
    : material_(*triangle.run->model->material),
      camera_(camera),
      size_(std::abs(triangle.signedSize())),
      base_(mappingOf(triangle, material_.baseMap, triangle.run->model->baseUvs)),
      emissive_(mappingOf(triangle, material_.emissiveMap, triangle.run->model->emissiveUvs)) {
  const Model& model = *triangle.run->model;
  for (size_t i = 0; i < 3; ++i) {
    const Corner& corner = triangle.corners[i];
    planes_[i] = {edges[i].perX * corner.nearness, edges[i].perY * corner.nearness,
                  edges[i].atOrigin * corner.nearness};
    colors_[i] = material_.baseColor;
    if (!model.colors) continue;
    const float* const color = (*model.colors)[corner.vertex];
    colors_[i] =
        colors_[i] * Color{color[0], color[1], color[2], model.colors->components() > 3 ? color[3] : 1};
  }
  if (material_.unlit) return;
  if (model.normals || model.topology.hasTriangles()) {
    lighting_ = Lighting::ByNormal;
    findNormals(triangle);
  } else if (!model.colors && base_.texture == nullptr) {
    // A cloud of one colour would be a mere silhouette.
    lighting_ = Lighting::ByDistance;
  }
}

Shader::Mapping Shader::mappingOf(const Triangle& triangle, const std::optional<TextureMap>& map,
                                  const std::optional<mesh::FloatAttribute>& uvs) {
  if (!map) return {};
  Mapping mapping{&map->texture};
  const auto& [a, b, c, d, e, f] = map->transform;
  for (size_t i = 0; uvs && i < 3; ++i) {
    const float* const uv = (*uvs)[triangle.corners[i].vertex];
    mapping.uvs[i] = {a * uv[0] + c * uv[1] + e, b * uv[0] + d * uv[1] + f};
  }
  return mapping;
}

void Shader::findNormals(const Triangle& triangle) {
  const Model& model = *triangle.run->model;
  const mesh::Matrix& toView = triangle.run->toView;
  const auto point = [&](size_t i) { return toView.point(model.positions.vec3(triangle.corners[i].vertex)); };
  Vec3 face{0, 0, 1};
  if (model.topology.hasTriangles()) {
    const Vec3 first = point(0);
    face = normalize(areaNormal(first, point(1), point(2)), face);
    if (dot(face, first) > 0) face = face * -1;
  }
  normals_.fill(face);
  if (!model.normals && model.cornerNormals.empty()) return;

  const mesh::Matrix forNormals = toView.forNormals();
  for (size_t i = 0; i < 3; ++i) {
    const float* const normal = model.normals ? (*model.normals)[triangle.corners[i].vertex]
                                              : &model.cornerNormals[9 * triangle.element + 3 * i];
    normals_[i] = normalize(forNormals.direction({normal[0], normal[1], normal[2]}), face);
  }
  // Whichever side is seen is lit, even if the file's normals and winding disagree.
  if (dot(normals_[0] + normals_[1] + normals_[2], face) < 0)
    for (Vec3& normal : normals_) normal = normal * -1;
}

Shader::Weights Shader::weightsAt(double x, double y) const {
  const std::array<double, 3> values{planes_[0].at(x, y), planes_[1].at(x, y), planes_[2].at(x, y)};
  const double sum = values[0] + values[1] + values[2];
  const double scale = 1 / sum;
  return {{values[0] * scale, values[1] * scale, values[2] * scale}, sum / size_};
}

Color Shader::sample(const Mapping& mapping, const Weights& weights, double size) const {
  if (mapping.texture == nullptr) return {1, 1, 1, 1};
  const Uv centre = blend(mapping.uvs, weights.shares);
  // The derivatives of a quotient of two planes.
  Uv across;
  Uv down;
  for (size_t i = 0; i < 3; ++i) {
    across = across + (mapping.uvs[i] - centre) * planes_[i].perX;
    down = down + (mapping.uvs[i] - centre) * planes_[i].perY;
  }
  const double scale = size / (weights.nearness * size_);
  return mapping.texture->average(centre, across * scale, down * scale);
}

Color Shader::baseColor(const Weights& weights, double size) const {
  const Color color = blend<Color, float>(colors_, weights.shares) * sample(base_, weights, size);
  return {saturate(color.r), saturate(color.g), saturate(color.b), saturate(color.a)};
}

Color Shader::colorAt(double x, double y) const {
  const Weights weights = weightsAt(x, y);
  Color color = baseColor(weights, 1);
  if (lighting_ == Lighting::ByNormal) {
    color = lit(color, normalize(blend(normals_, weights.shares), normals_[0]), material_.roughness);
  } else if (lighting_ == Lighting::ByDistance) {
    const double depth = (1 / weights.nearness - camera_.nearest) / (camera_.farthest - camera_.nearest);
    const float light = 1 - 0.5F * saturate(static_cast<float>(depth));
    color = color * Color{light * light, light * light, light * light, 1};
  }
  const Color glow = material_.emissive * sample(emissive_, weights, 1);
  return {saturate(color.r + glow.r), saturate(color.g + glow.g), saturate(color.b + glow.b),
          material_.alphaMode == AlphaMode::Blend ? color.a : 1};
}

Coverage Shader::unmasked(double x, double y, Coverage samples) const {
  if (material_.alphaMode != AlphaMode::Mask) return samples;
  for (size_t s = 0; s < kSamples; ++s) {
    if ((samples >> s & 1) == 0) continue;
    const float alpha = baseColor(weightsAt(x + kSampleX[s], y + kSampleY[s]), kSampleSize).a;
    // The slack keeps an alpha that equals the cutoff, whatever interpolation did to its last bit.
    if (alpha + 1e-5F < material_.alphaCutoff) samples &= ~(Coverage{1} << s);
  }
  return samples;
}

}  // namespace meshlode::raster
