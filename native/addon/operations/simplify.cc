// All of simplification but the collapsing of edges, which meshoptimizer does in a worker.
#include <algorithm>

#include "addon/geometry.h"
#include "addon/operation.h"
#include "addon/pieces.h"
#include "core/mesh/normals.h"
#include "core/mesh/partition.h"
#include "core/runtime/thread_pool.h"
#include "core/simplify/borders.h"

namespace meshlode::addon {
namespace {

// Reads a NativeSubject.
struct Subject {
  explicit Subject(const Value& subject)
      : geometry(geometryOf(subject["geometry"])), streams(streamsOf(subject, geometry)) {}

  GeometryView geometry;
  std::vector<simplify::Stream> streams;
};

// The longest side of the box of the triangles; NaN if a position is not finite.
double longestSide(std::span<const uint32_t> corners, const mesh::Attribute& attribute) {
  const mesh::FloatAttribute positions(attribute, 3);
  Array<uint8_t> isUsed(positions.count(), 0);
  for (const uint32_t vertex : corners) isUsed[vertex] = 1;
  mesh::Box box;
  for (size_t vertex = 0; vertex < positions.count(); ++vertex) {
    if (isUsed[vertex] == 0) continue;
    if (!isFinite(positions.vec3(vertex))) return NAN;
    box.add(positions.vec3(vertex));
  }
  return box.empty() ? 0 : std::max({box.max.x - box.min.x, box.max.y - box.min.y, box.max.z - box.min.z});
}

void holdBorders(simplify::Surface& surface, const mesh::Attribute& positions, const Value& item) {
  if (item["held"].present()) holdPositions(surface, positions, attributeOf(item["held"]));
  if (!item["lockBorder"].flag()) return;
  const Array<uint8_t> open =
      simplify::findOpenPlaces(surface.corners.span(), surface.places.span(), surface.holds.size());
  for (size_t place = 0; place < open.size(); ++place)
    surface.holds[place] |= open[place] * simplify::kBorder;
}

Value factsOf(const simplify::Surface& surface, double size) {
  const auto held = [&](uint8_t hold) {
    return std::ranges::count_if(surface.holds, [hold](uint8_t holds) { return (holds & hold) != 0; });
  };
  return Value::object({
      {"size", size},
      {"flat", surface.flat},
      {"borders", held(simplify::kBorder)},
      {"outlines", held(simplify::kOutline)},
      {"seams", held(simplify::kSeam)},
  });
}

size_t targetOf(const Value& item) { return std::max<size_t>(item["target"].count(), 1); }

const Operation preparePieces("preparePieces", [](const Value& request) -> Value {
  const std::span<const Value> items = request["items"].list();
  std::vector<simplify::Piece> pieces(items.size());
  std::vector<Value> facts(items.size());
  parallelFor(items.size(), [&](size_t i) {
    const auto [geometry, streams] = Subject(items[i]);
    const Value& traits = items[i]["traits"];
    Array<uint32_t> corners = geometry.topology.copyTriangles();
    const double size = longestSide(corners.span(), streams[0].data);
    simplify::Surface surface =
        simplify::analyze(std::move(corners), streams, !traits.present() || traits["flat"].flag());
    holdBorders(surface, streams[0].data, items[i]);
    simplify::Weighing weighing = weigh(surface, streams, targetOf(items[i]));
    if (traits.present()) adoptWeights(weighing, streams, traits["weights"].span<const float>());
    facts[i] = factsOf(surface, size);
    pieces[i] = extractPiece(surface, streams, weighing);
  });
  return Value::object({{"pieces", piecesValue(pieces)}, {"facts", std::move(facts)}});
});

const Operation findTraits("findTraits", [](const Value& request) -> Value {
  const auto [geometry, streams] = Subject(request);
  const simplify::Surface surface = simplify::analyze(geometry.topology.copyTriangles(), streams);
  return Value::object(
      {{"flat", surface.flat}, {"weights", weigh(surface, streams, targetOf(request)).weights}});
});

const Operation keepTriangles("keepTriangles", [](const Value& item) -> Value {
  const Subject subject(item);
  const size_t vertexCount = subject.geometry.topology.vertexCount;
  Array<uint32_t> corners =
      topologyOf(static_cast<uint64_t>(mesh::Mode::Triangles), vertexCount, item["corners"]).copyTriangles();
  Array<uint32_t> sources = mesh::compactVertices(corners.span());
  Array<float> newNormals;
  if (item["flat"].flag()) {
    const Array<float> positions = simplify::gatherFloats(subject.streams[0].data, sources.span());
    const Array<float> faces = flatNormals(corners.span(), mesh::Attribute::of(positions.span(), 3));
    mesh::VertexNormals shared = mesh::shareNormals(corners.span(), faces.span(), sources.size());
    mesh::remapIndices(shared.sources.span(), sources.span());
    sources = std::move(shared.sources);
    newNormals = std::move(shared.normals);
  }
  return Value::object({
      {"indices", narrowestIndices(std::move(corners), sources.size())},
      {"arrays", gatherAll(subject.geometry.attributes, sources.span())},
      {"normals", newNormals.empty() ? Value() : Value(std::move(newNormals))},
  });
});

Value pickedPositions(const mesh::Attribute& positions, std::span<const uint32_t> picks) {
  return picks.empty() ? Value() : Value(gather(positions, picks), positions.type);
}

const Operation findBorder("findBorder", [](const Value& request) -> Value {
  const auto [geometry, streams] = Subject(request);
  return pickedPositions(streams[0].data, simplify::findBorder(geometry.topology, streams[0].data).span());
});

// A border without matrices has those of the one before.
const Operation findMeetings("findMeetings", [](const Value& request) -> Value {
  std::vector<simplify::Border> borders;
  std::span<const double> matrices;
  for (const Value& border : request.list()) {
    if (border["matrices"].present()) matrices = border["matrices"].span<const double>();
    borders.push_back({attributeOf(border["array"].array(), 3, border["normalized"].flag()), matrices});
  }
  std::vector<Value> replies;
  for (const std::vector<uint32_t>& points : simplify::findMeetings(borders))
    replies.push_back(pickedPositions(borders[replies.size()].positions, points));
  return replies;
});

}  // namespace
}  // namespace meshlode::addon
