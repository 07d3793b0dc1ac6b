#include "core/tiles/coarsen.h"

#include <algorithm>
#include <cstring>

#include "core/mesh/topology.h"

namespace meshlode::tiles {
namespace {

using mesh::Attribute;

constexpr double kLeastEvenness = 0.8;

std::vector<Pin> sumPins(std::vector<Pin> pins) {
  std::ranges::sort(pins, {}, &Pin::position);
  std::vector<Pin> sums;
  for (const Pin& pin : pins) {
    if (sums.empty() || sums.back().position != pin.position) sums.push_back({pin.position, 0});
    sums.back().charge += pin.charge;
  }
  std::erase_if(sums, [](const Pin& pin) { return pin.charge == 0; });
  return sums;
}

// Where each patch starts among the vertices of the triangle patches, or among the elements of the others.
std::vector<size_t> startsOf(const Content& content, bool ofTriangles) {
  std::vector<size_t> starts{0};
  for (const Patch& patch : content.patches) {
    const size_t count = ofTriangles ? patch.vertexCount() : patch.elementCount();
    starts.push_back(starts.back() + ((patch.arity == 3) == ofTriangles ? count : 0));
  }
  mesh::checkFits32(starts.back(), "vertices of a tile");
  return starts;
}

// The first stream of that role of all triangle patches, as floats, and zero where a patch has none. Empty if
// all do.
Array<float> joinRole(const Content& merged, const Kinds& kinds, std::span<const size_t> starts, Role role,
                      size_t components) {
  Array<float> joined;
  for (size_t i = 0; i < merged.patches.size(); ++i) {
    const Patch& patch = merged.patches[i];
    const auto stream = std::ranges::find(patch.streams, role, &simplify::Stream::role);
    if (patch.arity < 3 || stream == patch.streams.end() ||
        (role == Role::Uv && !kinds[patch.kind].sharesTextures))
      continue;
    if (joined.empty()) joined = Array<float>(components * starts.back(), 0);
    const mesh::FloatAttribute values(stream->data);
    const size_t shared = std::min(components, values.components());
    for (size_t vertex = 0; vertex < values.count(); ++vertex) {
      for (size_t k = 0; k < shared; ++k) joined[components * (starts[i] + vertex) + k] = values[vertex][k];
    }
  }
  return joined;
}

// A number for each vertex that differs between patches, and between features.
void labelVertices(const Patch& patch, std::span<float> labels) {
  for (size_t vertex = 0; vertex < patch.vertexCount(); ++vertex) {
    uint32_t hash = patch.kind;
    for (const auto& [data, role] : patch.streams) {
      if (role != Role::Label) continue;
      for (const uint8_t byte : data.slice(vertex, vertex + 1).bytes()) hash = hash * 257 + byte;
    }
    // Floats hold these exactly.
    labels[vertex] = static_cast<float>(hash % 16'777'213);
  }
}

struct Sizes {
  double area = 0;
  // From 0 to 1, for triangles that are all of one size.
  double evenness = 0;
};

// Estimated from a sample.
Sizes measureTriangles(const simplify::Piece& piece) {
  constexpr size_t kStride = 7;
  const mesh::FloatAttribute points(Attribute::of(piece.positions.span(), 3));
  double areas = 0;
  double sides = 0;
  double count = 0;
  for (size_t at = 0; at < piece.corners.size(); at += 3 * kStride, ++count) {
    const uint32_t* const corner = &piece.corners[at];
    const double area =
        length(areaNormal(points.vec3(corner[0]), points.vec3(corner[1]), points.vec3(corner[2]))) / 2;
    areas += area;
    sides += std::sqrt(area);
  }
  if (areas == 0) return {};
  return {areas / count * static_cast<double>(piece.corners.size()) / 3, sides * sides / (areas * count)};
}

void prepareTriangles(const Content& merged, const Kinds& kinds, double share, Vec3 origin,
                      Coarsening& into) {
  const std::vector<size_t> starts = startsOf(merged, true);
  if (starts.back() == 0) return;
  Array<float> positions(3 * starts.back());
  Array<float> labels(starts.back());
  Array<uint32_t> corners(3 * (merged.elementCount() - startsOf(merged, false).back()));
  uint32_t* next = corners.data();
  for (size_t i = 0; i < merged.patches.size(); ++i) {
    const Patch& patch = merged.patches[i];
    if (patch.arity < 3) continue;
    for (size_t vertex = 0; vertex < patch.vertexCount(); ++vertex)
      storeFloats(&positions[3 * (starts[i] + vertex)], patch.position(vertex) - origin);
    labelVertices(patch, labels.span().subspan(starts[i]));
    for (const uint32_t vertex : patch.corners) *next++ = static_cast<uint32_t>(starts[i]) + vertex;
  }

  std::vector<simplify::Stream> streams{{Attribute::of(positions.span(), 3), Role::Position},
                                        {Attribute::of(labels.span()), Role::Unweighed}};
  std::vector<Array<float>> joined;
  for (const auto& [role, components] :
       {std::pair{Role::Normal, size_t{3}}, {Role::Color, 3}, {Role::Uv, 2}}) {
    const Array<float>& values = joined.emplace_back(joinRole(merged, kinds, starts, role, components));
    if (!values.empty()) streams.push_back({Attribute::of(values.span(), components), role});
  }
  simplify::Surface surface = simplify::analyze(std::move(corners), streams);
  Array<float> pins(3 * merged.pins.size());
  for (size_t i = 0; i < merged.pins.size(); ++i) storeFloats(&pins[3 * i], merged.pins[i].point() - origin);
  holdPositions(surface, streams[0].data, Attribute::of(pins.span(), 3));

  const double target = std::max(share * static_cast<double>(surface.corners.size()) / 3, 1.0);
  const simplify::Weighing weighing = weigh(surface, streams, static_cast<size_t>(target));
  // Without creases, normals follow the shape, and weighing them would take half as long again.
  if (!joined[0].empty() && surface.holds.size() > starts.back() - starts.back() / 256)
    weighing.weights[2] = 0;
  into.flat = surface.flat;
  into.triangles = extractPiece(surface, streams, weighing);

  const simplify::Piece& piece = into.triangles;
  const auto [area, evenness] = measureTriangles(piece);
  if (area > 0) into.side = std::sqrt(area);
  if (evenness < kLeastEvenness || surface.holds.size() < starts.back() - starts.back() / 16) return;
  const size_t count = piece.sources.size();
  into.edges = simplify::findOpenPlaces(piece.corners.span(), sequence(count).span(), count);
  for (size_t vertex = 0; vertex < count; ++vertex) into.edges[vertex] |= piece.locks[vertex] != 0 ? 1 : 0;
}

simplify::Piece prepareOthers(const Content& merged, Vec3 origin) {
  const size_t count = startsOf(merged, false).back();
  simplify::Piece piece{{}, sequence(count), Array<float>(3 * count), {}, Array<uint8_t>(count, 0)};
  float* next = piece.positions.data();
  for (const Patch& patch : merged.patches) {
    for (size_t element = 0; patch.arity < 3 && element < patch.elementCount(); ++element, next += 3)
      storeFloats(next, patch.centre(element) - origin);
  }
  return piece;
}

// The patch of a number that counts as `starts` do.
size_t patchAt(const std::vector<size_t>& starts, size_t number) {
  if (number >= starts.back()) fail(ErrorCode::IndexOutOfRange, "the simplifier kept what it was not given");
  return static_cast<size_t>(std::ranges::upper_bound(starts, number) - starts.begin()) - 1;
}

void setFaceNormals(Patch& loose) {
  const auto stream = std::ranges::find(loose.streams, Role::Normal, &simplify::Stream::role);
  if (stream == loose.streams.end() || stream->data.elementBytes() != 3 * sizeof(float)) return;
  Array<float> normals(3 * loose.vertexCount());
  for (size_t vertex = 0; vertex < loose.vertexCount(); vertex += 3) {
    const Vec3 face = loose.face(vertex / 3);
    for (size_t k = 0; k < 3; ++k) storeFloats(&normals[3 * (vertex + k)], normalize(face, {0, 0, 1}));
  }
  loose.setStream(static_cast<size_t>(stream - loose.streams.begin()), std::move(normals).intoBuffer());
}

}  // namespace

Content merge(Content children, const Kinds& kinds) {
  Content merged{joinKinds(std::move(children.patches)), sumPins(std::move(children.pins))};
  for (Patch& patch : merged.patches) {
    const Kind kind = kinds[patch.kind];
    for (size_t i = 1; kind.hasAtlas() && i < patch.streams.size(); ++i) {
      if (i == kind.uvStream || patch.streams[i].role == Role::Tangent)
        patch.setStream(i, Buffer::zeroed(patch.streams[i].data.bytes().size()));
    }
    weld(patch);
  }
  return merged;
}

Coarsening prepareCoarsening(const Content& merged, const Kinds& kinds, double share) {
  const mesh::Box box = merged.bounds();
  const Vec3 size = box.max - box.min;
  Coarsening coarsening{{}, prepareOthers(merged, box.min), false, std::max({size.x, size.y, size.z}), {}};
  prepareTriangles(merged, kinds, share, box.min, coarsening);
  return coarsening;
}

std::vector<Patch> keepElements(const Content& merged, std::span<const uint32_t> corners,
                                std::span<const uint32_t> others, bool flat) {
  // Triangles without area never reach the simplifier, but a tile needs something.
  if (corners.empty() && others.empty() && !merged.patches.empty()) {
    const Patch& first = merged.patches[0];
    if (first.arity == 3) return keepElements(merged, first.corners.first(3), others, flat);
    return keepElements(merged, corners, std::array<uint32_t, 1>{0}, flat);
  }
  struct Kept {
    std::vector<uint32_t> picks;
    std::vector<std::array<uint32_t, 3>> positions;
  };
  std::vector<Kept> kept(merged.patches.size());
  const std::vector<size_t> vertexStarts = startsOf(merged, true);
  for (size_t at = 0; at + 2 < corners.size(); at += 3) {
    const uint32_t first = corners[at];
    const size_t owner = patchAt(vertexStarts, first);
    for (const uint32_t vertex : corners.subspan(at, 3)) {
      // Where seams had to give way, a corner from another patch lends only its position.
      const size_t patch = patchAt(vertexStarts, vertex);
      kept[owner].picks.push_back(
          static_cast<uint32_t>((patch == owner ? vertex : first) - vertexStarts[owner]));
      kept[owner].positions.push_back(
          gridPoint(merged.patches[patch].position(vertex - vertexStarts[patch])));
    }
  }
  const std::vector<size_t> elementStarts = startsOf(merged, false);
  for (const uint32_t element : others) {
    const size_t owner = patchAt(elementStarts, element);
    const Patch& patch = merged.patches[owner];
    for (size_t k = 0; k < patch.arity; ++k)
      kept[owner].picks.push_back(patch.corner(element - elementStarts[owner], k));
  }

  std::vector<Patch> patches;
  for (size_t i = 0; i < kept.size(); ++i) {
    const auto& [picks, positions] = kept[i];
    if (picks.empty()) continue;
    Patch& patch = patches.emplace_back(pickVertices(merged.patches[i], picks));
    patch.setCorners(sequence(picks.size()));
    if (patch.arity < 3) continue;
    patch.setStream(0, Buffer::copyOf({reinterpret_cast<const uint8_t*>(positions.data()),
                                       std::span(positions).size_bytes()}));
    if (flat) setFaceNormals(patch);
  }
  return patches;
}

}  // namespace meshlode::tiles
