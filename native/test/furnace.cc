// The white furnace: in light that is the same from all sides, a surface that absorbs nothing must vanish.
#include <cstdio>
#include <cstdlib>
#include <numbers>

#include "core/raster/surface.h"

using namespace meshlode;
using raster::Surface;

namespace {

void expectNear(double value, double expected, double tolerance, const char* what) {
  if (std::abs(value - expected) <= tolerance) return;
  std::fprintf(stderr, "failed: %s is %f, not %f\n", what, value, expected);
  std::abort();
}

void checkFurnace(Surface surface, const char* what) {
  static const raster::Environment kFurnace([](mesh::Vec3) { return 1.0F; });
  for (const float roughness : {0.0F, 0.1F, 0.3F, 0.55F, 0.8F, 1.0F}) {
    surface.roughness = surface.sheenRoughness = surface.clearcoatRoughness = roughness;
    for (const double angle : {0.0, 0.5, 1.0, 1.3, 1.55}) {
      const auto [light, passed] = illuminate(surface, {std::sin(angle), 0, std::cos(angle)}, kFurnace, {});
      expectNear(darkest(light + passed), 1, 0.005, what);
      expectNear(brightest(light + passed), 1, 0.005, what);
    }
  }
}

// Under an evenly bright sky and over a black ground, a matte surface gets (1 + cos tilt) / 2.
void checkHalfSky() {
  const raster::Environment sky([](mesh::Vec3 ray) { return ray.y > 0 ? 1.0F : 0.0F; });
  for (int step = 0; step <= 12; ++step) {
    const double tilt = std::numbers::pi * step / 12;
    const mesh::Vec3 normal{0.6 * std::sin(tilt), std::cos(tilt), -0.8 * std::sin(tilt)};
    expectNear(sky.diffuse(normal), (1 + std::cos(tilt)) / 2, 0.02, "the light of half a sky");
    if (step != 6) expectNear(sky.reflection(normal, 0), step < 6 ? 1 : 0, 0.001, "its mirror image");
  }
}

}  // namespace

int main() {
  checkFurnace({}, "plastic");
  checkFurnace({.metalness = 1}, "metal");
  checkFurnace({.metalness = 0.5F}, "half metal");
  checkFurnace({.specular = raster::grey(0.2F), .grazing = 0.5F}, "a dense dielectric");
  checkFurnace({.transmission = 1}, "glass");
  checkFurnace({.sheen = raster::grey(1)}, "velvet");
  checkFurnace({.metalness = 1, .clearcoat = 1}, "lacquered metal");
  checkHalfSky();
}
