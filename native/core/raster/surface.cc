#include "core/raster/surface.h"

#include <numbers>

namespace meshlode::raster {
namespace {

using mesh::Vec3;

constexpr double kFullTurn = 2 * std::numbers::pi;

// What a rough surface reflects of even light after one bounce: `headOn` times its reflectance head on, plus
// `grazing` times that at a grazing angle. This is the second half of Karis's split sum.
struct Albedo {
  float headOn = 0;
  float grazing = 0;
};

// Draws halfway vectors from GGX at the points of a Fibonacci lattice, with Heitz's height-correlated
// masking.
Albedo integrateAlbedo(double view, double roughness) {
  constexpr size_t kPoints = 144;
  constexpr size_t kStride = 89;
  const double square = std::max(std::pow(roughness, 4), 1e-6);
  Albedo sum;
  for (size_t i = 0; i < kPoints; ++i) {
    const double share = (static_cast<double>(i) + 0.5) / kPoints;
    const double turn = (static_cast<double>(i * kStride % kPoints) + 0.25) / kPoints;
    // The cosines from the normal to the halfway vector, from that to the eye, and from the normal to the
    // light.
    const double half = std::sqrt((1 - share) / (1 + (square - 1) * share));
    const double facing =
        std::sqrt((1 - view * view) * (1 - half * half)) * std::cos(kFullTurn * turn) + view * half;
    const double light = 2 * facing * half - view;
    if (light <= 0) continue;
    const double masking = light * std::sqrt(square + (1 - square) * view * view) +
                           view * std::sqrt(square + (1 - square) * light * light);
    const double reflected = 2 * light * facing / (half * masking * kPoints);
    const double away = (1 - facing) * (1 - facing);
    const double fresnel = away * away * (1 - facing);
    sum.headOn += static_cast<float>(reflected * (1 - fresnel));
    sum.grazing += static_cast<float>(reflected * fresnel);
  }
  return sum;
}

class AlbedoTable {
 public:
  AlbedoTable() {
    for (size_t i = 0; i < cells_.size(); ++i) {
      const size_t row = i / kSide;
      const Albedo albedo = integrateAlbedo(std::max(static_cast<double>(i % kSide) / (kSide - 1), 0.02),
                                            static_cast<double>(row) / (kSide - 1));
      cells_[i] = saturate(Color{albedo.headOn, albedo.grazing, 0, 0});
    }
  }

  // `view` is the cosine of the angle between the normal and the eye.
  [[nodiscard]] Albedo at(float view, float roughness) const {
    constexpr float kScale = kSide - 1.001F;
    const auto column = static_cast<uint32_t>(view * kScale);
    const auto row = static_cast<uint32_t>(roughness * kScale);
    const auto along = [&](size_t first) {
      return mix(cells_[first], cells_[first + 1], view * kScale - static_cast<float>(column));
    };
    const size_t first = row * kSide + column;
    const Color mean = mix(along(first), along(first + kSide), roughness * kScale - static_cast<float>(row));
    return {mean.r, mean.g};
  }

 private:
  static constexpr size_t kSide = 16;
  std::array<Color, kSide * kSide> cells_;
};

// Light that leaves after one bounce, and after several, without which rough metal would be too dark
// (Fdez-Agüera, "A Multiple-Scattering Microfacet Model for Real-Time Image-based Lighting", 2019).
struct Bounces {
  Bounces(Color headOn, float grazing, Albedo albedo)
      : one(headOn * albedo.headOn + grey(grazing * albedo.grazing)) {
    const Color again = mix(headOn, grey(grazing), 1.0F / 21) * saturate(1 - albedo.headOn - albedo.grazing);
    several = one * Color{again.r / (1 - again.r), again.g / (1 - again.g), again.b / (1 - again.b), 0};
  }

  Color one;
  Color several;
};

// Of the "Charlie" sheen of Estevez and Kulla, 2017. Renderers differ on it; these are the fitted figures of
// three.js.
float sheenAlbedo(float view, float roughness) {
  const auto fit = [&](float constant, float linear, float square, float inverse) {
    return constant + (linear + square * roughness) * roughness + inverse / (roughness + 0.1F);
  };
  return saturate(
      std::exp(view * fit(-1.936F, 1.068F, 0.457F, -0.847F) + fit(-0.601F, 0.554F, -0.467F, -0.126F)));
}

// Lagarde and de Rousiers, "Moving Frostbite to Physically Based Rendering", 2014.
float specularOpenness(float view, float openness, float roughness) {
  if (openness >= 1) return 1;
  return saturate(std::pow(view + openness, std::exp2(-16 * roughness - 1)) - 1 + openness);
}

}  // namespace

Response illuminate(const Surface& surface, Vec3 toEye, const Environment& environment,
                    const mesh::Matrix& toRoom) {
  static const AlbedoTable kAlbedos;
  const auto facing = [&](Vec3 normal) { return saturate(static_cast<float>(dot(normal, toEye))); };
  const auto reflection = [&](Vec3 normal, float roughness) {
    // The rougher a surface is, the more its lobe leans towards the normal.
    const float alpha = roughness * roughness;
    const Vec3 lobe = mix(normal * (2 * dot(normal, toEye)) - toEye, normal, alpha * alpha);
    return environment.reflection(toRoom.direction(dot(lobe, lobe) > 1e-12 ? lobe : normal), roughness);
  };

  const float view = facing(surface.normal);
  const Albedo albedo = kAlbedos.at(view, surface.roughness);
  const Bounces plain(surface.specular, surface.grazing, albedo);
  const Bounces metal(surface.base, 1, albedo);
  const float diffuse = environment.diffuse(toRoom.direction(surface.normal));
  const Color gloss =
      mix(plain.one, metal.one, surface.metalness) * reflection(surface.normal, surface.roughness) +
      mix(plain.several, metal.several, surface.metalness) * diffuse;
  const Color inside =
      surface.base * ((1 - surface.metalness) * saturate(1 - brightest(plain.one + plain.several)));
  Response response{gloss * specularOpenness(view, surface.openness, surface.roughness) +
                        inside * ((1 - surface.transmission) * diffuse * surface.openness),
                    inside * surface.transmission};

  const auto cover = [&](float taken, Color added) {
    response = {response.light * (1 - taken) + added * surface.openness, response.passed * (1 - taken)};
  };
  if (brightest(surface.sheen) > 0) {
    const Color sheen = surface.sheen * sheenAlbedo(view, surface.sheenRoughness);
    cover(brightest(sheen), sheen * diffuse);
  }
  response.light += surface.emission;
  if (surface.clearcoat > 0) {
    const Albedo coat = kAlbedos.at(facing(surface.clearcoatNormal), surface.clearcoatRoughness);
    const float share = surface.clearcoat * (0.04F * coat.headOn + coat.grazing);
    cover(share, grey(share * reflection(surface.clearcoatNormal, surface.clearcoatRoughness)));
  }
  return response;
}

}  // namespace meshlode::raster
