#include "core/tiles/crop.h"

#include <algorithm>
#include <vector>

namespace meshlode::tiles {
namespace {

struct Ball {
  Vec3 centre;
  double radiusSquared = 0;

  [[nodiscard]] double distanceSquared(Vec3 point) const { return dot(point - centre, point - centre); }
};

Ball ballAt(const Patch& surface, double spot, size_t triangles) {
  const size_t last = surface.elementCount() - 1;
  Ball ball{
      surface.centre(static_cast<size_t>((spot > 0 ? std::min(spot, 1.0) : 0) * static_cast<double>(last)))};
  Array<double> reaches(last + 1, 0);
  for (size_t at = 0; at < surface.corners.size(); ++at)
    reaches[at / 3] = std::max(reaches[at / 3], ball.distanceSquared(surface.position(surface.corners[at])));
  double* const reach = &reaches[std::min(triangles, last)];
  std::nth_element(reaches.begin(), reach, reaches.end());
  ball.radiusSquared = *reach;
  return ball;
}

// By position alone, so that it makes no difference which vertices are welded.
Patch cropSurface(const Patch& surface, std::span<const double> spots, size_t triangles,
                  std::vector<Pin>& pins) {
  Array<uint8_t> isInside(surface.vertexCount(), 0);
  for (const double spot : spots) {
    const Ball ball = ballAt(surface, spot, triangles);
    for (size_t vertex = 0; vertex < isInside.size(); ++vertex)
      isInside[vertex] |= ball.distanceSquared(surface.position(vertex)) <= ball.radiusSquared ? 1 : 0;
  }
  const auto inside = [&](uint32_t vertex) { return isInside[vertex] != 0; };
  Array<uint32_t> corners(surface.corners.size());
  size_t kept = 0;
  for (size_t at = 0; at < corners.size(); at += 3) {
    const std::span<const uint32_t> triangle = surface.corners.subspan(at, 3);
    const bool stays = std::ranges::all_of(triangle, inside);
    for (const uint32_t vertex : triangle) {
      if (stays) corners[kept++] = vertex;
      if (!stays && inside(vertex)) pins.push_back({gridPoint(surface.position(vertex)), 1});
    }
  }
  corners.shrink(kept);
  return pickCorners(surface, std::move(corners));
}

}  // namespace

Content crop(Content content, std::span<const double> spots, size_t triangles) {
  content.patches = joinKinds(std::move(content.patches));
  for (Patch& patch : content.patches) {
    if (patch.arity == 3 && patch.elementCount() > 0)
      patch = cropSurface(patch, spots, triangles, content.pins);
  }
  return content;
}

}  // namespace meshlode::tiles
