#include "core/raster/shade.h"

#include <cmath>

#include "core/raster/glass.h"

namespace meshlode::raster {
namespace {

using mesh::Vec3;

// The part of a pixel that one sample stands for.
constexpr double kSampleSize = 0.35;
constexpr float kLeastRoughness = 0.045F;
// In the camera's space.
constexpr Vec3 kKeyLight{-0.35, 0.75, 0.56};

template <typename T, typename Share = double>
T blend(const std::array<T, 3>& values, const std::array<double, 3>& shares) {
  return values[0] * static_cast<Share>(shares[0]) + values[1] * static_cast<Share>(shares[1]) +
         values[2] * static_cast<Share>(shares[2]);
}

double largestComponent(Vec3 a) { return std::max(std::abs(a.x), std::max(std::abs(a.y), std::abs(a.z))); }

}  // namespace

Shader::Shader(const Triangle& triangle, const Edges& edges, const Stage& stage)
    : triangle_(triangle),
      model_(*triangle.run->model),
      material_(*model_.material),
      stage_(stage),
      size_(std::abs(triangle.signedSize())) {
  for (size_t i = 0; i < 3; ++i) {
    const Corner& corner = triangle.corners[i];
    planes_[i] = {edges[i].perX * corner.nearness, edges[i].perY * corner.nearness,
                  edges[i].atOrigin * corner.nearness};
    colors_[i] = grey(1);
    if (!model_.colors) continue;
    const float* const color = (*model_.colors)[corner.vertex];
    colors_[i] = {color[0], color[1], color[2], model_.colors->components() > 3 ? color[3] : 1};
  }
  if (material_.unlit) return;
  if (model_.normals || model_.topology.hasTriangles()) {
    lighting_ = Lighting::ByNormal;
    findNormals();
    if (material_.normal.map) frame_ = frameOf(*material_.normal.map);
    if (material_.clearcoatNormal.map) clearcoatFrame_ = frameOf(*material_.clearcoatNormal.map);
  } else if (!model_.colors && !material_.base.map) {
    // A cloud of one colour would be a mere silhouette.
    lighting_ = Lighting::ByDistance;
  }
}

std::array<Vec3, 3> Shader::cornerPoints() const {
  std::array<Vec3, 3> points;
  for (size_t i = 0; i < 3; ++i)
    points[i] = triangle_.run->toView.point(model_.positions.vec3(triangle_.corners[i].vertex));
  return points;
}

void Shader::findNormals() {
  const mesh::Matrix& toView = triangle_.run->toView;
  Vec3 face{0, 0, 1};
  if (model_.topology.hasTriangles()) {
    const auto [a, b, c] = cornerPoints();
    face = normalize(areaNormal(a, b, c), face);
    const bool facesAway = dot(face, a) > 0;
    if (facesAway) face = face * -1;
    side_ = facesAway == toView.mirrors() ? 1 : -1;
  }
  normals_.fill(face);
  if (!model_.normals && model_.cornerNormals.empty()) return;

  const mesh::Matrix forNormals = toView.forNormals();
  for (size_t i = 0; i < 3; ++i) {
    const float* const normal = model_.normals ? (*model_.normals)[triangle_.corners[i].vertex]
                                               : &model_.cornerNormals[9 * triangle_.element + 3 * i];
    normals_[i] = normalize(forNormals.direction({normal[0], normal[1], normal[2]}), face);
  }
  // Whichever side is seen is lit, even if the file's normals and winding disagree.
  side_ = dot(normals_[0] + normals_[1] + normals_[2], face) < 0 ? -1 : 1;
  for (Vec3& normal : normals_) normal = normal * side_;
}

std::array<Uv, 3> Shader::cornerUvs(const TextureMap& map) const {
  std::array<Uv, 3> uvs{};
  if (map.uvSet >= model_.uvs.size()) return uvs;
  const std::optional<mesh::FloatAttribute>& set = model_.uvs[map.uvSet];
  const auto& [a, b, c, d, e, f] = map.transform;
  for (size_t i = 0; set && i < 3; ++i) {
    const float* const uv = (*set)[triangle_.corners[i].vertex];
    uvs[i] = {a * uv[0] + c * uv[1] + e, b * uv[0] + d * uv[1] + f};
  }
  return uvs;
}

// From behind, the whole frame is turned round, so that a bump becomes a dent.
Shader::Frame Shader::frameOf(const TextureMap& map) const {
  Frame frame;
  if (model_.tangents && model_.normals) {
    const mesh::Matrix& toView = triangle_.run->toView;
    for (size_t i = 0; i < 3; ++i) {
      const uint32_t vertex = triangle_.corners[i].vertex;
      const Vec3 tangent = normalize(toView.direction(model_.tangents->vec3(vertex)));
      const bool leftHanded = ((*model_.tangents)[vertex][3] < 0) != toView.mirrors();
      frame.tangents[i] = tangent * side_;
      frame.bitangents[i] = normalize(cross(normals_[i], tangent)) * (leftHanded ? -1 : 1);
    }
    return frame;
  }
  // Red is where U grows, and green where V, which runs down the image, shrinks.
  const auto [a, b, c] = cornerPoints();
  const std::array<Uv, 3> uvs = cornerUvs(map);
  const Uv first = uvs[1] - uvs[0];
  const Uv second = uvs[2] - uvs[0];
  const double sign = first.u * second.v < first.v * second.u ? -side_ : side_;
  const Vec3 tangent = ((b - a) * second.v - (c - a) * first.v) * sign;
  const Vec3 bitangent = ((b - a) * second.u - (c - a) * first.u) * sign;
  for (size_t i = 0; i < 3; ++i) {
    frame.tangents[i] = normalize(tangent - normals_[i] * dot(tangent, normals_[i]));
    frame.bitangents[i] = normalize(bitangent - normals_[i] * dot(bitangent, normals_[i]));
  }
  return frame;
}

Shader::Weights Shader::weightsAt(double x, double y, double size) const {
  const Shares values{planes_[0].at(x, y), planes_[1].at(x, y), planes_[2].at(x, y)};
  const double sum = values[0] + values[1] + values[2];
  const double sumPerX = planes_[0].perX + planes_[1].perX + planes_[2].perX;
  const double sumPerY = planes_[0].perY + planes_[1].perY + planes_[2].perY;
  const double scale = 1 / sum;
  Weights weights{{}, {}, {}, sum / size_};
  for (size_t i = 0; i < 3; ++i) {
    weights.centre[i] = values[i] * scale;
    // The derivatives of a quotient of two planes.
    weights.across[i] = (planes_[i].perX - weights.centre[i] * sumPerX) * scale * size;
    weights.down[i] = (planes_[i].perY - weights.centre[i] * sumPerY) * scale * size;
  }
  return weights;
}

Color Shader::texel(const TextureMap& map, const Weights& weights) const {
  const std::array<Uv, 3> uvs = cornerUvs(map);
  return map.texture.average(
      {blend(uvs, weights.centre), blend(uvs, weights.across), blend(uvs, weights.down)});
}

Color Shader::baseColor(const Weights& weights) const {
  return saturate(blend<Color, float>(colors_, weights.centre) * read(material_.base, weights));
}

Vec3 Shader::bumped(Vec3 normal, const Input& input, const std::optional<Frame>& frame,
                    const Weights& weights) const {
  if (!frame || !input.map) return normal;
  const Color bump = texel(*input.map, weights) * 2 - grey(1);
  const Vec3 aside =
      blend(frame->tangents, weights.centre) * bump.r + blend(frame->bitangents, weights.centre) * bump.g;
  return normalize(aside * input.factor.r + normal * bump.b, normal);
}

Surface Shader::surfaceAt(const Weights& weights, Color base) const {
  const Material& material = material_;
  const auto value = [&](const Input& input) { return saturate(read(input, weights)); };
  const Vec3 normal = normalize(blend(normals_, weights.centre), normals_[0]);
  // Where the normal turns within a pixel, a sharp reflection would sparkle.
  const auto curvature =
      static_cast<float>(std::min(1.0, std::max(largestComponent(blend(normals_, weights.across)),
                                                largestComponent(blend(normals_, weights.down)))));
  const auto widened = [&](float roughness) {
    return saturate(std::max(roughness, kLeastRoughness) + curvature);
  };

  Surface surface{.normal = bumped(normal, material.normal, frame_, weights), .base = base};
  if (material.specularGlossiness) {
    surface.specular = value(*material.specularGlossiness);
    surface.roughness = widened(1 - surface.specular.a);
  } else {
    const Color packed = value(material.metallicRoughness);
    const float amplitude = (material.ior - 1) / (material.ior + 1);
    surface.metalness = packed.b;
    surface.roughness = widened(packed.g);
    surface.grazing = value(material.specular).a;
    surface.specular =
        saturate(read(material.specularColor, weights) * (amplitude * amplitude)) * surface.grazing;
  }
  if (material.occlusion.map)
    surface.openness =
        saturate(mix(1.0F, texel(*material.occlusion.map, weights).r, material.occlusion.factor.r));
  if (material.keyLight) surface.base = base * static_cast<float>(0.72 + 0.42 * dot(normal, kKeyLight));
  surface.emission = read(material.emissive, weights);
  if (stage_.backdrop) surface.transmission = value(material.transmission).r;
  if (brightest(material.sheenColor.factor) > 0) {
    surface.sheen = value(material.sheenColor);
    surface.sheenRoughness = value(material.sheenRoughness).a;
  }
  if (material.clearcoat.factor.r > 0) {
    surface.clearcoat = value(material.clearcoat).r;
    surface.clearcoatRoughness = widened(value(material.clearcoatRoughness).g);
    surface.clearcoatNormal = bumped(normal, material.clearcoatNormal, clearcoatFrame_, weights);
  }
  return surface;
}

Color Shader::lit(Vec3 ray, const Weights& weights, Color base) const {
  const Surface surface = surfaceAt(weights, base);
  const Response response =
      illuminate(surface, normalize(ray * -1, {0, 0, 1}), *stage_.environment, stage_.camera.toRoom);
  if (!(surface.transmission > 0)) return toneMap(withAlpha(response.light, 1));
  const mesh::Matrix& toView = triangle_.run->toView;
  const double scale = (length(toView.x) + length(toView.y) + length(toView.z)) / 3;
  const Pane pane{ray * (1 / weights.nearness), read(material_.thickness, weights).g * scale};
  return toneMap(seeThrough(pane, surface, response, material_, stage_));
}

Fragment Shader::fragmentAt(double x, double y) const {
  const Weights weights = weightsAt(x, y, 1);
  Color color = baseColor(weights);
  const float opacity = material_.alphaMode == AlphaMode::Blend ? color.a : 1;
  if (lighting_ == Lighting::ByNormal) {
    const float creases = model_.topology.hasTriangles() ? material_.creases : 0;
    return {lit(stage_.rayThrough(x, y), weights, color), opacity, creases};
  }
  if (lighting_ == Lighting::ByDistance) {
    const Camera& camera = stage_.camera;
    const double depth = (1 / weights.nearness - camera.nearest) / (camera.farthest - camera.nearest);
    const float light = 1 - 0.5F * saturate(static_cast<float>(depth));
    color = color * (light * light);
  }
  return {withAlpha(color + read(material_.emissive, weights), 1), opacity};
}

Coverage Shader::unmasked(double x, double y, Coverage samples) const {
  if (material_.alphaMode != AlphaMode::Mask) return samples;
  for (size_t s = 0; s < kSamples; ++s) {
    if ((samples >> s & 1) == 0) continue;
    const float alpha = baseColor(weightsAt(x + kSampleX[s], y + kSampleY[s], kSampleSize)).a;
    // The slack keeps an alpha that equals the cutoff, whatever interpolation did to its last bit.
    if (alpha + 1e-5F < material_.alphaCutoff) samples &= ~(Coverage{1} << s);
  }
  return samples;
}

}  // namespace meshlode::raster
