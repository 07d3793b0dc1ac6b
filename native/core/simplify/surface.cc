#include "core/simplify/surface.h"

#include <algorithm>
#include <cstring>

#include "core/mesh/adjacency.h"
#include "core/mesh/topology.h"
#include "core/runtime/scramble.h"
#include "core/runtime/task.h"

namespace meshlode::simplify {
namespace {

using mesh::Attribute;
using mesh::FloatAttribute;

// Exporters round a vertex's copies differently.
constexpr float kSeamTolerance = 1e-5F;

bool isFlatShaded(std::span<const uint32_t> corners, Streams streams) {
  const auto has = [&](Role role) {
    return std::ranges::find(streams, role, &Stream::role) != streams.end();
  };
  if (!has(Role::Normal) || has(Role::Tangent) || has(Role::Turn)) return false;
  const FloatAttribute positions(streams[0].data, 3);
  const FloatAttribute normals(std::ranges::find(streams, Role::Normal, &Stream::role)->data, 3);
  size_t strays = 0;
  for (size_t at = 0; at < corners.size(); at += 3) {
    const uint32_t* const corner = &corners[at];
    const mesh::Vec3 normal = normals.vec3(corner[0]);
    if (length(normals.vec3(corner[1]) - normal) + length(normals.vec3(corner[2]) - normal) > 1e-4)
      return false;
    const mesh::Vec3 face =
        areaNormal(positions.vec3(corner[0]), positions.vec3(corner[1]), positions.vec3(corner[2]));
    strays += dot(normal, normalize(face)) < 0.99 ? 1 : 0;
  }
  // Slivers have no sure direction. Many strays mean normals that were set by hand, as on foliage.
  return 20 * strays <= corners.size() / 3;
}

void weldCorners(Surface& surface, Streams streams) {
  std::vector<Attribute> columns;
  for (const Stream& stream : streams) {
    if (!surface.flat || stream.role != Role::Normal) columns.push_back(stream.data);
  }
  const mesh::Groups vertices = mesh::groupEqualRows(columns, columns[0].count);
  for (uint32_t& vertex : surface.corners) vertex = vertices.firstRows[vertices.groupOf[vertex]];
}

void dropCollapsed(Surface& surface) {
  size_t kept = 0;
  for (size_t at = 0; at < surface.corners.size(); at += 3) {
    const uint32_t* const corner = &surface.corners[at];
    const uint32_t a = surface.places[corner[0]];
    const uint32_t b = surface.places[corner[1]];
    const uint32_t c = surface.places[corner[2]];
    if (a == b || b == c || c == a) continue;
    if (kept != at) std::copy_n(corner, 3, &surface.corners[kept]);
    kept += 3;
  }
  surface.corners.shrink(kept);
}

bool differ(const FloatAttribute& values, size_t a, size_t b, Role role) {
  if (role == Role::Tangent) return values.components() == 4 && (values[a][3] < 0) != (values[b][3] < 0);
  for (size_t k = 0; k < values.components(); ++k) {
    if (std::abs(values[a][k] - values[b][k]) > kSeamTolerance) return true;
  }
  return false;
}

void holdSeams(Surface& surface, Streams streams) {
  // Each vertex that is not the first in use at its place, with that first one.
  std::vector<std::pair<uint32_t, uint32_t>> twins;
  Array<uint32_t> firstAt(surface.holds.size(), mesh::kNone);
  Array<uint8_t> seen(surface.places.size(), 0);
  for (const uint32_t vertex : surface.corners) {
    if (std::exchange(seen[vertex], 1) != 0) continue;
    uint32_t& first = firstAt[surface.places[vertex]];
    if (first == mesh::kNone) first = vertex;
    if (first != vertex) twins.emplace_back(vertex, first);
  }
  for (const auto& [data, role] : streams.subspan(1)) {
    // Creases are left to the weight of the normals, or faceted parts could not be reduced at all.
    if (role == Role::Normal || role == Role::Turn) continue;
    checkpoint();
    const FloatAttribute values(data);
    const auto jumps = [&values, kind = role](auto pair) {
      return differ(values, pair.first, pair.second, kind);
    };
    // Likewise for a value on each face.
    const bool isWeighed = role == Role::Color || role == Role::Measurement;
    if (isWeighed && static_cast<size_t>(std::ranges::count_if(twins, jumps)) > surface.holds.size())
      continue;
    for (const auto& pair : twins) {
      if (jumps(pair)) surface.holds[surface.places[pair.first]] |= kSeam;
    }
  }
}

void holdOutlines(Surface& surface, const Stream& labels) {
  const size_t size = labels.data.elementBytes();
  const std::span<const uint32_t> corners = surface.corners.span();
  const auto crosses = [&](size_t at) {
    const uint8_t* const data = labels.data.data;
    return std::memcmp(data + corners[at] * size, data + corners[mesh::nextCorner(at)] * size, size) != 0;
  };
  size_t crossings = 0;
  for (size_t at = 0; at < corners.size(); ++at) crossings += crosses(at) ? 1 : 0;
  if (crossings == 0 || (labels.role == Role::Integer && 2 * crossings > corners.size())) return;
  for (size_t at = 0; at < corners.size(); ++at) {
    if (!crosses(at)) continue;
    surface.holds[surface.places[corners[at]]] |= kOutline;
    surface.holds[surface.places[corners[mesh::nextCorner(at)]]] |= kOutline;
  }
}

}  // namespace

Surface analyze(Array<uint32_t> corners, Streams streams, bool mayBeFlat) {
  const Attribute& positions = streams[0].data;
  mesh::Groups places = mesh::groupEqualRows({&positions, 1}, positions.count);
  Surface surface{std::move(corners), std::move(places.groupOf), Array<uint8_t>(places.firstRows.size(), 0)};
  dropCollapsed(surface);
  if (surface.holds.size() < positions.count) {
    surface.flat = mayBeFlat && isFlatShaded(surface.corners.span(), streams);
    weldCorners(surface, streams);
    holdSeams(surface, streams);
  }
  for (const Stream& stream : streams) {
    checkpoint();
    if (stream.role == Role::Label || stream.role == Role::Integer) holdOutlines(surface, stream);
  }
  return surface;
}

// Around a place inside the surface, each neighbour ends as many edges as it starts, so their hashes cancel.
Array<uint8_t> findOpenPlaces(std::span<const uint32_t> corners, std::span<const uint32_t> places,
                              size_t placeCount) {
  const auto hash = [](uint64_t place) { return static_cast<uint32_t>(scramble(place + 1) >> 32); };
  Array<uint32_t> sums(placeCount, 0);
  for (size_t at = 0; at < corners.size(); at += 3) {
    const uint32_t a = places[corners[at]];
    const uint32_t b = places[corners[at + 1]];
    const uint32_t c = places[corners[at + 2]];
    sums[a] += hash(b) - hash(c);
    sums[b] += hash(c) - hash(a);
    sums[c] += hash(a) - hash(b);
  }
  Array<uint8_t> open(placeCount);
  std::ranges::transform(sums, open.begin(), [](uint32_t sum) { return sum != 0; });
  return open;
}

void holdPositions(Surface& surface, const Attribute& positions, const Attribute& held) {
  if (held.count == 0 || held.type != positions.type || held.components != positions.components) return;
  // With the held ones in front, their groups have the lowest numbers.
  const Buffer both(held.bytes().size() + positions.bytes().size());
  std::ranges::copy(positions.bytes(), std::ranges::copy(held.bytes(), both.data()).out);
  const Attribute column{both.data(), held.count + positions.count, positions.type, positions.components};
  const mesh::Groups groups = mesh::groupEqualRows({&column, 1}, column.count);
  for (size_t vertex = 0; vertex < positions.count; ++vertex) {
    if (groups.firstRows[groups.groupOf[held.count + vertex]] < held.count)
      surface.holds[surface.places[vertex]] |= kBorder;
  }
}

}  // namespace meshlode::simplify
