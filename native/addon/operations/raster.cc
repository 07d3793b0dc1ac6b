// The other side is lib/native/raster.ts.
#include <algorithm>

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/raster/draw.h"
#include "core/raster/reach.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

// Models come as one flat list, which crosses the boundary several times faster than objects do. An
// attribute takes three fields: its array, its components and whether it is normalised.
enum ModelField : uint8_t {
  kMode,
  kIndices,
  kMatrices,
  kMaterial,
  kPositions,
  kNormals = kPositions + 3,
  kColors = kNormals + 3,
  kBaseUvs = kColors + 3,
  kEmissiveUvs = kBaseUvs + 3,
  kModelFields = kEmissiveUvs + 3,
};

class ModelFields {
 public:
  static size_t countIn(const Value& list) { return list.list().size() / kModelFields; }

  ModelFields(const Value& list, size_t index)
      : fields_(list.list().subspan(index * kModelFields, kModelFields)) {
    positions_ = stored(kPositions);
    topology_ = topologyOf(fields_[kMode].count(), positions_.count, fields_[kIndices]);
    // A part of a huge primitive may use few of its vertices, and must not pay for all of them.
    if (topology_.indexCount() >= topology_.vertexCount / 2) return;
    picks_ = topology_.copyIndices();
    topology_ = {topology_.mode, picks_->size()};
    positions_ = picked(positions_);
  }

  [[nodiscard]] const mesh::Attribute& positions() const { return positions_; }
  [[nodiscard]] const mesh::Topology& topology() const { return topology_; }
  [[nodiscard]] std::span<const double> matrices() const { return fields_[kMatrices].span<const double>(); }

  // It borrows from this object.
  raster::Model model(std::span<const raster::Material> materials) {
    const size_t material = fields_[kMaterial].count();
    if (material >= materials.size()) fail(ErrorCode::InvalidArgument, "there is no such material");
    return {
        &materials[material], topology(),         matrices(),          mesh::FloatAttribute(positions(), 3),
        usable(kNormals, 3),  usable(kColors, 3), usable(kBaseUvs, 2), usable(kEmissiveUvs, 2)};
  }

 private:
  [[nodiscard]] mesh::Attribute stored(size_t first) const {
    return attributeOf(fields_[first].array(), fields_[first + 1].count(), fields_[first + 2].flag());
  }

  mesh::Attribute picked(const mesh::Attribute& all) {
    if (!picks_) return all;
    const Buffer& copy = copies_.emplace_back(mesh::gather(all, picks_->span()));
    return {copy.data(), picks_->size(), all.type, all.components, all.normalized};
  }

  // A picture can do without an attribute of the wrong shape.
  std::optional<mesh::FloatAttribute> usable(size_t first, size_t components) {
    if (!fields_[first].present()) return {};
    const mesh::Attribute values = stored(first);
    if (values.components < components || values.count < stored(kPositions).count) return {};
    return mesh::FloatAttribute(picked(values));
  }

  std::span<const Value> fields_;
  mesh::Attribute positions_;
  mesh::Topology topology_;
  std::optional<Array<uint32_t>> picks_;
  std::vector<Buffer> copies_;
};

template <size_t kCount>
std::array<double, kCount> numbersOf(const Value& list) {
  if (list.list().size() != kCount) fail(ErrorCode::InvalidArgument, "expected ", kCount, " numbers");
  std::array<double, kCount> numbers{};
  for (size_t i = 0; i < kCount; ++i) numbers[i] = list.list()[i].number();
  return numbers;
}

float floatOf(double number) { return static_cast<float>(std::clamp(number, 0.0, 1e6)); }

raster::Color colorOf(const Value& list) {
  const auto [r, g, b, a] = numbersOf<4>(list);
  return {floatOf(r), floatOf(g), floatOf(b), floatOf(a)};
}

std::span<const raster::Rgba> texelsOf(const Value& image) {
  const std::span<const uint8_t> bytes = image["data"].span<const uint8_t>();
  return {reinterpret_cast<const raster::Rgba*>(bytes.data()), bytes.size() / sizeof(raster::Rgba)};
}

std::optional<raster::TextureMap> mapOf(const Value& map) {
  if (!map.present()) return {};
  const Value& pyramid = map["pyramid"];
  const raster::Sampler sampler{static_cast<raster::Wrap>(map["wrapS"].count()),
                                static_cast<raster::Wrap>(map["wrapT"].count()), map["blocky"].flag()};
  return raster::TextureMap{{texelsOf(pyramid), pyramid["width"].count(), pyramid["height"].count(), sampler},
                            numbersOf<6>(map["transform"])};
}

raster::Material materialOf(const Value& material) {
  using raster::AlphaMode;
  const std::string& alphaMode = material["alphaMode"].text();
  return {
      .baseColor = colorOf(material["baseColor"]),
      .emissive = colorOf(material["emissive"]),
      .baseMap = mapOf(material["baseMap"]),
      .emissiveMap = mapOf(material["emissiveMap"]),
      .roughness = raster::saturate(floatOf(material["roughness"].number())),
      .alphaMode = alphaMode == "BLEND"  ? AlphaMode::Blend
                   : alphaMode == "MASK" ? AlphaMode::Mask
                                         : AlphaMode::Opaque,
      .alphaCutoff = floatOf(material["alphaCutoff"].number()),
      .unlit = material["unlit"].flag(),
      .doubleSided = material["doubleSided"].flag(),
  };
}

raster::Camera cameraOf(const Value& camera) {
  return {mesh::Matrix::fromColumns(numbersOf<mesh::kMatrixSize>(camera["view"]).data()),
          camera["focalLength"].number(),
          camera["pointSize"].number(),
          camera["lineWidth"].number(),
          camera["pointShare"].number(),
          camera["nearest"].number(),
          camera["farthest"].number()};
}

raster::Canvas canvasOf(const Value& canvas) {
  return {canvas["memory"].span<uint8_t>(), canvas["width"].count(), canvas["height"].count()};
}

const Operation reach("reach", [](const Value& request) -> Value {
  const auto numbers = numbersOf<3 * raster::kDirections>(request["directions"]);
  raster::Directions directions;
  for (size_t i = 0; i < directions.size(); ++i)
    directions[i] = {numbers[3 * i], numbers[3 * i + 1], numbers[3 * i + 2]};
  std::vector<raster::Reach> results(ModelFields::countIn(request["models"]));
  parallelFor(results.size(), [&](size_t index) {
    const ModelFields fields(request["models"], index);
    results[index] = raster::reachOf(fields.topology(), fields.positions(), fields.matrices(), directions);
  });
  raster::Reach total;
  for (const raster::Reach& result : results) total.add(result);
  return std::vector<Value>(total.along.begin(), total.along.end());
});

const Operation buildPyramid("buildPyramid", [](const Value& request) -> Value {
  const Value& pixels = request["image"];
  const raster::Image image(texelsOf(pixels), pixels["width"].count(), pixels["height"].count());
  raster::Pyramid pyramid =
      raster::buildPyramid(image, request["longestSide"].count(), request["keepAlpha"].flag());
  return Value::object({
      {"data", std::move(pyramid.texels).intoBuffer()},
      {"width", pyramid.width},
      {"height", pyramid.height},
      {"hasHoles", std::any_of(image.texels, image.texels + image.size(),
                               [](raster::Rgba texel) { return texel.a < 64; })},
  });
});

const Operation clearCanvas("clearCanvas", [](const Value& request) -> Value {
  canvasOf(request["canvas"]).clear();
  return {};
});

const Operation draw("draw", [](const Value& request) -> Value {
  const raster::Camera camera = cameraOf(request["camera"]);
  std::vector<raster::Material> materials;
  for (const Value& material : request["materials"].list()) materials.push_back(materialOf(material));
  std::vector<raster::Model> models;
  const size_t count = ModelFields::countIn(request["models"]);
  std::vector<ModelFields> fields;
  fields.reserve(count);
  models.reserve(count);
  for (size_t index = 0; index < count; ++index)
    models.push_back(fields.emplace_back(request["models"], index).model(materials));
  parallelFor(count, [&](size_t index) { raster::smoothIfVisible(models[index], camera); });
  return raster::draw(models, camera, canvasOf(request["canvas"]), request["allowance"].number());
});

const Operation develop("develop", [](const Value& request) -> Value {
  Array<raster::Rgba> pixels = canvasOf(request["canvas"]).develop();
  const bool blank =
      std::all_of(pixels.begin(), pixels.end(), [](raster::Rgba pixel) { return pixel.a == 0; });
  return Value::object({{"data", std::move(pixels).intoBuffer()}, {"blank", blank}});
});

}  // namespace
}  // namespace meshlode::addon
