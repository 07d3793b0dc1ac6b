#include "core/raster/glass.h"

namespace meshlode::raster {
namespace {

using mesh::Vec3;

// On a bright page, with nothing behind it, clear glass would be all but invisible. So this share of the room
// shows in the page's place, and more towards the outline, where real glass bends light from far aside.
constexpr float kLeastRoom = 0.2F;
constexpr float kRoomAtOutline = 0.95F;
constexpr float kBrightestRoom = 0.7F;

// By Snell's law, into the denser medium.
Vec3 refracted(Vec3 ray, Vec3 normal, double ior) {
  const double ratio = 1 / std::max(ior, 1.0);
  const double cosine = -dot(ray, normal);
  const double inside = std::sqrt(std::max(0.0, 1 - ratio * ratio * (1 - cosine * cosine)));
  return mesh::normalize(ray * ratio + normal * (ratio * cosine - inside), ray);
}

Color pictureAround(Vec3 point, float blur, const Stage& stage) {
  const double scale = stage.camera.focalLength / -point.z;
  const Uv centre{0.5 + point.x * scale / stage.width(), 0.5 - point.y * scale / stage.height()};
  const double pixels = std::pow(std::max(stage.width(), stage.height()), blur);
  const Uv across{pixels / stage.width(), 0};
  const Uv down{0, pixels / stage.height()};
  // Four looks round off the squares of a coarse level.
  const double spread = 0.5 * (1 - 1 / pixels);
  Color sum;
  for (const Uv offset : {across + down * 0.4, down - across * 0.4})
    for (const double sign : {-spread, spread})
      sum += premultiply(stage.backdrop->picture.average({centre + offset * sign, across, down}));
  return unpremultiply(sum * 0.25F);
}

}  // namespace

Color seeThrough(const Pane& pane, const Surface& surface, const Response& response, const Material& material,
                 const Stage& stage) {
  const Vec3 ray = mesh::normalize(pane.point, {0, 0, -1});
  const Vec3 bent = refracted(ray, surface.normal, material.ior);
  const auto distance = static_cast<float>(std::min(pane.thickness / length(stage.camera.view.x), 1e30));
  const Color depth = material.absorption * -distance;
  const Color passed =
      response.passed * saturate({std::exp(depth.r), std::exp(depth.g), std::exp(depth.b), 0});

  // Glass as dense as air blurs nothing, however rough.
  const float density = saturate(2 * material.ior - 2);
  const float blur = surface.roughness * density;
  const Color behind = undoToneMap(pictureAround(pane.point + bent * pane.thickness, blur, stage));

  const Color page = stage.backdrop->page;
  const float slant = 1 - saturate(static_cast<float>(-dot(ray, surface.normal)));
  const float roomShare = darkest(page) * mix(kLeastRoom, kRoomAtOutline, slant * std::sqrt(slant) * density);
  // As a ball would let it out: bent as much again.
  const Vec3 leaving = stage.camera.toRoom.direction(mesh::normalize(bent * (2 * dot(ray, bent)) - ray, ray));
  const float room = roomShare * kBrightestRoom * saturate(stage.environment->reflection(leaving, blur));
  const float open = (1 - behind.a) * (1 - roomShare);

  const Color light = response.light + passed * (premultiply(behind) + grey((1 - behind.a) * room));
  // Laid over a dark page, faint reflections would be lost.
  if (darkest(page) < 0.5F) return withAlpha(light + passed * saturate(undoToneMap(page)) * open, 1);
  // An alpha cannot tint the page, so it lets through only what all channels do, and the rest is painted.
  const float clear = std::min(darkest(passed) * open, saturate(1 - brightest(light)));
  return unpremultiply(withAlpha(light + (passed * open - grey(clear)) * page, 1 - clear));
}

}  // namespace meshlode::raster
