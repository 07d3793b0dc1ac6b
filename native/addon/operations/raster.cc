// The other side is lib/native/raster.ts.
#include <algorithm>

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/raster/creases.h"
#include "core/raster/draw.h"
#include "core/raster/reach.h"
#include "core/raster/shadow.h"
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
  // A list of the tangents and then each set of UVs, or absent.
  kMapping = kColors + 3,
  // A list of the four attributes of splats and whether they are linear, or absent.
  kSplats,
  kModelFields,
};

class ModelFields {
 public:
  static size_t countIn(const Value& list) { return list.list().size() / kModelFields; }

  ModelFields(const Value& list, size_t index)
      : fields_(list.list().subspan(index * kModelFields, kModelFields)) {
    positions_ = stored(fields_.subspan(kPositions));
    storedVertices_ = positions_.count;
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
    raster::Model model{&materials[material],
                        topology(),
                        matrices(),
                        mesh::FloatAttribute(positions(), 3),
                        usable(fields_.subspan(kNormals), 3),
                        usable(fields_.subspan(kColors), 3)};
    const std::span<const Value> mapping = fields_[kMapping].list();
    model.tangents = usable(mapping, 4);
    for (size_t first = 3; first < mapping.size(); first += 3)
      model.uvs.push_back(usable(mapping.subspan(first), 2));
    model.splats = splats();
    return model;
  }

  std::optional<raster::Splats> splats() {
    const std::span<const Value> list = fields_[kSplats].list();
    if (list.size() != 13 || topology_.mode != mesh::Mode::Points) return {};
    auto rotations = usable(list, 4);
    auto scales = usable(list.subspan(3), 3);
    auto opacities = usable(list.subspan(6), 1);
    auto harmonics = usable(list.subspan(9), 3);
    if (!rotations || !scales || !opacities || !harmonics) return {};
    return raster::Splats{*std::move(rotations), *std::move(scales), *std::move(opacities),
                          *std::move(harmonics), list[12].flag()};
  }

 private:
  static mesh::Attribute stored(std::span<const Value> fields) {
    return attributeOf(fields[0].array(), fields[1].count(), fields[2].flag());
  }

  mesh::Attribute picked(const mesh::Attribute& all) {
    if (!picks_) return all;
    const Buffer& copy = copies_.emplace_back(mesh::gather(all, picks_->span()));
    return {copy.data(), picks_->size(), all.type, all.components, all.normalized};
  }

  // A picture can do without an attribute of the wrong shape.
  std::optional<mesh::FloatAttribute> usable(std::span<const Value> fields, size_t components) {
    if (fields.size() < 3 || !fields[0].present()) return {};
    const mesh::Attribute values = stored(fields);
    if (values.components < components || values.count < storedVertices_) return {};
    return mesh::FloatAttribute(picked(values));
  }

  std::span<const Value> fields_;
  size_t storedVertices_ = 0;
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

float floatOf(double number, double least = 0) {
  return static_cast<float>(number > least ? std::min(number, 1e12) : least);
}

raster::Color colorOf(const Value& list, double least = 0) {
  const auto [r, g, b, a] = numbersOf<4>(list);
  return {floatOf(r, least), floatOf(g, least), floatOf(b, least), floatOf(a, least)};
}

mesh::Matrix matrixOf(const Value& list) {
  return mesh::Matrix::fromColumns(numbersOf<mesh::kMatrixSize>(list).data());
}

// The enumerator at the place of the text among `names`.
template <typename Enum>
Enum choiceOf(const Value& text, std::initializer_list<std::string_view> names) {
  const auto* const found = std::ranges::find(names, text.text());
  if (found == names.end()) fail(ErrorCode::InvalidArgument, "there is no such choice");
  return static_cast<Enum>(found - names.begin());
}

raster::Encoding encodingOf(const Value& text) {
  return choiceOf<raster::Encoding>(text, {"translucent", "srgb", "linear"});
}

template <typename T>
std::span<T> elementsOf(const Value& array) {
  const std::span<uint8_t> bytes = array.present() ? array.span<uint8_t>() : std::span<uint8_t>();
  return {reinterpret_cast<T*>(bytes.data()), bytes.size() / sizeof(T)};
}

raster::Texture textureOf(const Value& pyramid, raster::Sampler sampler) {
  return {elementsOf<const raster::Rgba>(pyramid["data"]), pyramid["width"].count(),
          pyramid["height"].count(), encodingOf(pyramid["encoding"]), sampler};
}

raster::Input inputOf(const Value& input, double least) {
  raster::Input result{colorOf(input["factor"], least)};
  if (const Value& map = input["map"]; map.present()) {
    const raster::Sampler sampler{static_cast<raster::Wrap>(map["wrapS"].count()),
                                  static_cast<raster::Wrap>(map["wrapT"].count()), map["blocky"].flag()};
    result.map = {textureOf(map["pyramid"], sampler), numbersOf<6>(map["transform"]), map["uvSet"].count()};
  }
  return result;
}

raster::Material materialOf(const Value& source) {
  raster::Material material{
      .ior = floatOf(source["ior"].number()),
      .absorption = colorOf(source["absorption"]),
      .creases = floatOf(source["creases"].number()),
      .keyLight = source["keyLight"].flag(),
      .alphaMode = choiceOf<raster::AlphaMode>(source["alphaMode"], {"OPAQUE", "MASK", "BLEND"}),
      .alphaCutoff = floatOf(source["alphaCutoff"].number()),
      .unlit = source["unlit"].flag(),
      .sides = choiceOf<raster::Sides>(source["sides"], {"front", "back", "both"}),
  };
  const Value& inputs = source["inputs"];
  const auto read = [&](std::string_view name, raster::Input& input, double least = 0) {
    if (inputs[name].present()) input = inputOf(inputs[name], least);
  };
  read("base", material.base);
  read("emissive", material.emissive);
  read("metallicRoughness", material.metallicRoughness);
  read("normal", material.normal, -1e12);
  read("occlusion", material.occlusion);
  read("specular", material.specular);
  read("specularColor", material.specularColor);
  read("clearcoat", material.clearcoat);
  read("clearcoatRoughness", material.clearcoatRoughness);
  read("clearcoatNormal", material.clearcoatNormal, -1e12);
  read("sheenColor", material.sheenColor);
  read("sheenRoughness", material.sheenRoughness);
  read("transmission", material.transmission);
  read("thickness", material.thickness);
  if (const Value& glossy = inputs["specularGlossiness"]; glossy.present())
    material.specularGlossiness = inputOf(glossy, 0);
  return material;
}

raster::Camera cameraOf(const Value& camera) {
  const mesh::Matrix toRoom = matrixOf(camera["toRoom"]);
  // The environment is looked up without further checks.
  if (!(std::abs(length(toRoom.x) * length(toRoom.y) * length(toRoom.z) - 1) < 0.01 &&
        std::abs(dot(toRoom.x, cross(toRoom.y, toRoom.z)) - 1) < 0.01))
    fail(ErrorCode::InvalidArgument, "the room may only be turned");
  return {matrixOf(camera["view"]),       toRoom,
          camera["focalLength"].number(), camera["pointSize"].number(),
          camera["lineWidth"].number(),   camera["pointShare"].number(),
          camera["nearest"].number(),     camera["farthest"].number()};
}

raster::Canvas canvasOf(const Value& canvas) {
  const Value& layers = canvas["layers"];
  return {{elementsOf<raster::Pixel>(layers["solid"]), elementsOf<raster::Pixel>(layers["veil"]),
           elementsOf<raster::Pixel>(layers["splats"]), elementsOf<uint8_t>(layers["creases"])},
          canvas["width"].count(),
          canvas["height"].count()};
}

raster::Stage stageOf(const Value& stage) { return {cameraOf(stage["camera"]), canvasOf(stage)}; }

const Operation reach("reach", [](const Value& request) -> Value {
  const auto numbers = numbersOf<3 * raster::kDirections>(request["directions"]);
  raster::Directions directions;
  for (size_t i = 0; i < directions.size(); ++i)
    directions[i] = {numbers[3 * i], numbers[3 * i + 1], numbers[3 * i + 2]};
  std::vector<raster::Reach> results(ModelFields::countIn(request["models"]));
  parallelFor(results.size(), [&](size_t index) {
    ModelFields fields(request["models"], index);
    const std::optional<raster::Splats> splats = fields.splats();
    results[index] =
        splats ? raster::reachOfSplats(fields.positions(), splats->scales, fields.matrices(), directions)
               : raster::reachOf(fields.topology(), fields.positions(), fields.matrices(), directions);
  });
  raster::Reach total;
  for (const raster::Reach& result : results) total.add(result);
  return std::vector<Value>(total.along.begin(), total.along.end());
});

const Operation buildPyramid("buildPyramid", [](const Value& request) -> Value {
  const Value& pixels = request["image"];
  const raster::Image image(elementsOf<const raster::Rgba>(pixels["data"]), pixels["width"].count(),
                            pixels["height"].count());
  raster::Pyramid pyramid =
      raster::buildPyramid(image, request["longestSide"].count(), encodingOf(request["encoding"]));
  return Value::object({
      {"data", std::move(pyramid.texels).intoBuffer()},
      {"width", pyramid.width},
      {"height", pyramid.height},
      {"encoding", request["encoding"]},
      {"hasHoles", std::any_of(image.texels, image.texels + image.size(),
                               [](raster::Rgba texel) { return texel.a < 64; })},
  });
});

const Operation clearCanvas("clearCanvas", [](const Value& request) -> Value {
  canvasOf(request["stage"]).clear();
  // Now, while images are being decoded.
  raster::studio();
  return {};
});

const Operation draw("draw", [](const Value& request) -> Value {
  raster::Stage stage = stageOf(request["stage"]);
  stage.environment = &raster::studio();
  if (const Value& backdrop = request["backdrop"]; backdrop.present())
    stage.backdrop = {textureOf(backdrop["picture"], {raster::Wrap::Clamp, raster::Wrap::Clamp}),
                      colorOf(backdrop["page"])};
  std::vector<raster::Material> materials;
  for (const Value& material : request["materials"].list()) materials.push_back(materialOf(material));
  std::vector<raster::Model> models;
  const size_t count = ModelFields::countIn(request["models"]);
  std::vector<ModelFields> fields;
  fields.reserve(count);
  models.reserve(count);
  for (size_t index = 0; index < count; ++index)
    models.push_back(fields.emplace_back(request["models"], index).model(materials));
  parallelFor(count, [&](size_t index) { raster::smoothIfVisible(models[index], stage.camera); });
  return raster::draw(models, stage, request["allowance"].number());
});

const Operation darkenCreases("darkenCreases", [](const Value& request) -> Value {
  raster::darkenCreases(stageOf(request["stage"]));
  return {};
});

const Operation develop("develop", [](const Value& request) -> Value {
  const raster::Stage stage = stageOf(request["stage"]);
  Array<raster::Rgba> pixels = stage.canvas.develop();
  const bool blank =
      std::all_of(pixels.begin(), pixels.end(), [](raster::Rgba pixel) { return pixel.a == 0; });
  if (const Value& floor = request["floor"]; floor.present() && !blank)
    raster::addShadow(pixels.span(), stage,
                      {stageOf(floor["fromBelow"]), matrixOf(floor["toBelow"]), floor["softness"].number()});
  return Value::object({{"data", std::move(pixels).intoBuffer()}, {"blank", blank}});
});

}  // namespace
}  // namespace meshlode::addon
