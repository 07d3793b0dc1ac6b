#include "core/simplify/borders.h"

#include <algorithm>

#include "core/mesh/weld.h"
#include "core/runtime/task.h"
#include "core/simplify/surface.h"

namespace meshlode::simplify {
namespace {

// As a share of the scene's size: some roundings of a float, which is how far transforms take equal points
// apart.
constexpr double kMeetingDistance = 1e-6;
constexpr size_t kMostRepeatedPoints = size_t{1} << 22;

size_t instanceCount(const Border& border) { return border.matrices.size() / mesh::kMatrixSize; }

// Calls visit(border, point, instance, position). Instances are numbered through all borders.
template <typename Visit>
void eachPlacedPoint(std::span<const Border> borders, std::span<const uint32_t> searched,
                     const Visit& visit) {
  uint32_t instance = 0;
  for (const uint32_t border : searched) {
    checkpoint();
    const mesh::FloatAttribute points(borders[border].positions, 3);
    for (size_t i = 0; i < instanceCount(borders[border]); ++i, ++instance) {
      const auto matrix = mesh::Matrix::fromColumns(&borders[border].matrices[i * mesh::kMatrixSize]);
      for (uint32_t point = 0; point < points.count(); ++point)
        visit(border, point, instance, matrix.point(points.vec3(point)));
    }
  }
}

}  // namespace

Array<uint32_t> findBorder(const mesh::Topology& topology, const mesh::Attribute& positions) {
  mesh::Groups places = mesh::groupEqualRows({&positions, 1}, positions.count);
  const Array<uint8_t> open =
      findOpenPlaces(topology.copyTriangles().span(), places.groupOf.span(), places.firstRows.size());
  size_t count = 0;
  for (size_t place = 0; place < open.size(); ++place) {
    if (open[place] != 0) places.firstRows[count++] = places.firstRows[place];
  }
  places.firstRows.shrink(count);
  return std::move(places.firstRows);
}

std::vector<std::vector<uint32_t>> findMeetings(std::span<const Border> borders) {
  std::vector<std::vector<uint8_t>> isMet;
  std::vector<uint32_t> searched;
  size_t total = 0;
  size_t repeated = 0;
  for (const Border& border : borders) {
    const size_t points = checkedMultiply(border.positions.count, instanceCount(border));
    const size_t repeats = points - std::min(points, border.positions.count);
    const bool isSearched = repeats <= kMostRepeatedPoints - repeated;
    if (isSearched && points > 0) {
      searched.push_back(static_cast<uint32_t>(isMet.size()));
      total += points;
      repeated += repeats;
    }
    isMet.emplace_back(border.positions.count, isSearched ? 0 : 1);
  }

  mesh::Box box;
  eachPlacedPoint(borders, searched,
                  [&](auto, auto, auto, mesh::Vec3 position) { box.addIfFinite(position); });
  const mesh::Vec3 centre = (box.min + box.max) * 0.5;
  Array<float> placed(checkedMultiply(total, size_t{3}));
  Array<uint32_t> instances(total);
  size_t next = 0;
  eachPlacedPoint(borders, searched, [&](auto, auto, uint32_t instance, mesh::Vec3 position) {
    storeFloats(&placed[3 * next], position - centre);
    instances[next++] = instance;
  });

  const mesh::Attribute column = mesh::Attribute::of(placed.span(), 3);
  const double size = length(box.max - box.min);
  const double distance = std::isfinite(size) ? kMeetingDistance * size : 0;
  const mesh::Groups groups = mesh::weld({&column, 1}, {&distance, 1}, total);
  Array<uint8_t> isShared(groups.firstRows.size(), 0);
  for (size_t i = 0; i < total; ++i) {
    if (instances[i] != instances[groups.firstRows[groups.groupOf[i]]]) isShared[groups.groupOf[i]] = 1;
  }
  next = 0;
  eachPlacedPoint(borders, searched, [&](uint32_t border, uint32_t point, auto, auto) {
    isMet[border][point] |= isShared[groups.groupOf[next++]];
  });

  std::vector<std::vector<uint32_t>> meetings(borders.size());
  for (size_t border = 0; border < borders.size(); ++border) {
    for (uint32_t point = 0; point < isMet[border].size(); ++point) {
      if (isMet[border][point] != 0) meetings[border].push_back(point);
    }
  }
  return meetings;
}

}  // namespace meshlode::simplify
