// The loops of tiling. Between them, the content of a tile is bytes, which the host only keeps and passes
// back.
#include <algorithm>
#include <map>

#include "addon/cells.h"
#include "addon/geometry.h"
#include "addon/operation.h"
#include "addon/pieces.h"
#include "core/tiles/atlas.h"
#include "core/tiles/coarsen.h"
#include "core/tiles/distance.h"
#include "core/tiles/thin.h"

namespace meshlode::addon {
namespace {

using mesh::Vec3;
using tiles::Content;
using tiles::Patch;

// Builds a MadeTile of lib/native/tiles.ts.
class TileMaker {
 public:
  explicit TileMaker(std::vector<tiles::Pin> pins) : content_{{}, std::move(pins)} {}

  void add(Patch patch) { content_.patches.push_back(std::move(patch)); }

  void add(tiles::Textured textured) {
    std::vector<Value> layers;
    for (Array<tiles::Rgba>& layer : textured.atlas.layers)
      layers.emplace_back(std::move(layer).intoBuffer());
    atlases_.push_back(Value::object({
        {"kind", textured.patch.kind},
        {"width", textured.atlas.extent.width},
        {"height", textured.atlas.extent.height},
        {"texelSize", textured.atlas.texelSize},
        {"layers", std::move(layers)},
    }));
    weld(textured.patch);
    add(std::move(textured.patch));
  }

  Value finish(double distance) && {
    return Value::object({
        {"content", serialize(content_)},
        {"elements", content_.elementCount()},
        {"bounds", boxValue(content_.bounds())},
        {"distance", distance},
        {"atlases", std::move(atlases_)},
    });
  }

 private:
  Content content_;
  std::vector<Value> atlases_;
};

const Operation makeLeaf("makeLeaf", [](const Value& request) -> Value {
  Content content = contentOf(request["content"]);
  const tiles::Kinds kinds = kindsOf(request["kinds"]);
  TileMaker maker(std::move(content.pins));
  std::map<uint32_t, std::vector<Patch>> families;
  for (Patch& patch : joinKinds(std::move(content.patches))) {
    // The writer and the parent weld too, but loose triangles would make them handle six times as much.
    if (patch.vertexCount() > patch.elementCount()) weld(patch);
    if (const tiles::Kind kind = kinds[patch.kind]; kind.hasAtlas()) {
      families[kind.family].push_back(std::move(patch));
    } else {
      maker.add(std::move(patch));
    }
  }
  for (auto& [family, patches] : families)
    maker.add(
        cutAtlas(std::move(patches), kinds, *sourceOf(request["texels"]), request["mostTexels"].count()));
  return std::move(maker).finish(0);
});

const Operation mergeChildren("mergeChildren", [](const Value& request) -> Value {
  Content children;
  for (const Value& child : request["children"].list())
    tiles::deserialize(child["content"].array().bytes, children);
  const tiles::Kinds kinds = kindsOf(request["kinds"]);
  const Content merged = tiles::merge(std::move(children), kinds);
  const std::optional<Content> thinned = thinParts(merged, request["share"].number());
  const Content& rest = thinned ? *thinned : merged;
  const double target = request["share"].number() * static_cast<double>(merged.elementCount());
  const double share = std::min(target / static_cast<double>(rest.elementCount()), 1.0);
  auto [triangles, others, flat, side, edges] = prepareCoarsening(rest, kinds, share);
  const std::array pieces{std::move(triangles), std::move(others)};
  return Value::object({{"merged", serialize(merged)},
                        {"thinned", thinned ? Value(serialize(*thinned)) : Value()},
                        {"share", share},
                        {"pieces", piecesValue(pieces)},
                        {"flat", flat},
                        {"side", side},
                        {"edges", request["areLeaves"].flag() ? std::move(edges) : Array<uint8_t>()}});
});

// The children's patches of one family, with their atlases.
std::vector<tiles::Original> originalsOf(std::span<const Value> children, std::span<const Content> contents,
                                         uint32_t family, size_t layerCount) {
  std::vector<tiles::Original> originals;
  for (size_t child = 0; child < children.size(); ++child) {
    const auto patch = std::ranges::find(contents[child].patches, family, &Patch::kind);
    for (const Value& atlas : children[child]["atlases"].list()) {
      if (patch == contents[child].patches.end() || atlas["kind"].count() != family) continue;
      tiles::Original original{&*patch, {atlas["width"].count(), atlas["height"].count()}, {}};
      for (const Value& layer : atlas["layers"].list()) {
        const Bytes bytes = layer.array().bytes;
        if (!bytes.empty() && bytes.size() / sizeof(tiles::Rgba) ==
                                  checkedMultiply(original.extent.width, original.extent.height))
          original.layers.emplace_back(reinterpret_cast<const tiles::Rgba*>(bytes.data()),
                                       original.extent.area());
      }
      if (original.layers.size() == layerCount) originals.push_back(std::move(original));
    }
  }
  if (originals.empty()) fail(ErrorCode::InvalidArgument, "the atlases of the children are missing");
  return originals;
}

const Operation makeParent("makeParent", [](const Value& request) -> Value {
  const Content merged = contentOf(request["merged"]);
  const tiles::Kinds kinds = kindsOf(request["kinds"]);
  const Array<uint32_t> kept(Buffer::copyOf(request["kept"].array().bytes));
  const size_t cornerCount = std::min<size_t>(request["cornerCount"].count(), kept.size());
  const bool isThinned = request["thinned"].present();
  const Content thinned = isThinned ? contentOf(request["thinned"]) : Content{};
  std::vector<Patch> patches = keepElements(isThinned ? thinned : merged, kept.span().first(cornerCount),
                                            kept.span().subspan(cornerCount), request["flat"].flag());
  const double distance =
      tiles::distanceBetween(merged.patches, patches, isThinned || request["isFused"].flag());

  const std::span<const Value> children = request["children"].list();
  std::vector<Content> contents;
  TileMaker maker(merged.pins);
  for (Patch& patch : patches) {
    const tiles::Kind kind = kinds[patch.kind];
    if (!kind.hasAtlas()) {
      weld(patch);
      maker.add(std::move(patch));
      continue;
    }
    while (contents.size() < children.size())
      contents.push_back(contentOf(children[contents.size()]["content"]));
    const std::vector<tiles::Original> originals =
        originalsOf(children, contents, patch.kind, kind.layers.size());
    double texels = 0;
    for (const tiles::Original& original : originals) texels += static_cast<double>(original.extent.area());
    const tiles::Painting painting{texels * request["texelShare"].number(), distance,
                                   request["mostTexels"].count()};
    maker.add(paintAtlas(std::move(patch), kind, originals, painting));
  }
  return std::move(maker).finish(distance);
});

// Positions become floats from `origin`, which is on the grid, and are rounded to every `stride`-th line of
// it.
const Operation unpackContent("unpackContent", [](const Value& request) -> Value {
  const Vec3 origin = pointOf(request["origin"]);
  const double stride = request["stride"].number();
  const double unit = request["step"].number() * stride;
  std::vector<Value> primitives;
  for (const Patch& patch : contentOf(request["content"]).patches) {
    Array<float> positions(3 * patch.vertexCount());
    mesh::Box box;
    for (size_t vertex = 0; vertex < patch.vertexCount(); ++vertex) {
      Vec3 steps = patch.position(vertex) - origin;
      if (stride != 1)
        steps = {std::round(steps.x / stride), std::round(steps.y / stride), std::round(steps.z / stride)};
      storeFloats(&positions[3 * vertex], steps * unit);
      box.add(steps * unit);
    }
    std::vector<Value> arrays;
    arrays.emplace_back(std::move(positions));
    for (const simplify::Stream& stream : std::span(patch.streams).subspan(1)) {
      arrays.emplace_back(Buffer::copyOf(stream.data.bytes()), stream.data.type);
    }
    Array<uint32_t> corners(patch.corners.size());
    std::ranges::copy(patch.corners, corners.begin());
    const bool isPlainList = patch.arity == 1 && corners.size() == patch.vertexCount();
    primitives.push_back(Value::object({
        {"kind", patch.kind},
        {"bounds", boxValue(box)},
        {"arrays", std::move(arrays)},
        {"indices", isPlainList ? Value() : narrowestIndices(std::move(corners), patch.vertexCount())},
    }));
  }
  return primitives;
});

}  // namespace
}  // namespace meshlode::addon
