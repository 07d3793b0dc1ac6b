// Dealing geometry out to cells. The content of a cell is bytes, which the host only keeps and passes back.
#include <algorithm>

#include "addon/cells.h"
#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/tiles/crop.h"
#include "core/tiles/divide.h"
#include "core/tiles/rejoin.h"

namespace meshlode::addon {
namespace {

tiles::Grid gridOf(const Value& grid) { return {pointOf(grid["origin"]), grid["step"].number()}; }
tiles::Capacity capacityOf(const Value& capacity) {
  return {capacity["elements"].number(), capacity["texels"].number()};
}

// An item of a batch, as runOnScene of lib/native/cells.ts lists it. With `zIsUp`, it is turned so that Y is.
tiles::Placed placedOf(const Value& item, const Value& batch) {
  constexpr size_t kFirstArray = 4;
  const std::span<const Value> fields = item.list();
  const std::span<const Value> forms = batch["forms"].list();
  if (fields.size() <= kFirstArray || fields[0].count() >= forms.size())
    fail(ErrorCode::InvalidArgument, "an item has no form or no positions");
  const Value& form = forms[fields[0].count()];
  const std::span<const Value> streams = form["streams"].list();
  if (kFirstArray + streams.size() != fields.size() || streams[0]["components"].count() != 3)
    fail(ErrorCode::InvalidArgument, "an item does not fit its form");

  tiles::Placed placed{static_cast<uint32_t>(form["kind"].count()), fields[1].count(), {}, {}, {}, {}};
  for (const Value& stream : streams) {
    const mesh::Attribute data = attributeOf(fields[kFirstArray + placed.streams.size()].array(),
                                             stream["components"].count(), stream["normalized"].flag());
    if (placed.streams.empty()) placed.topology = topologyOf(form["mode"].count(), data.count, fields[3]);
    checkCount(data, placed.topology);
    placed.streams.push_back({data, static_cast<simplify::Role>(stream["role"].count())});
    if (stream["isCutBy"].flag()) placed.uvs = data;
  }
  const std::span<const double> matrices = fields[2].span<const double>();
  const auto turned = [turns = batch["zIsUp"].flag()](mesh::Vec3 a) {
    return turns ? mesh::Vec3{a.x, a.z, -a.y} : a;
  };
  for (size_t at = 0; at + mesh::kMatrixSize <= matrices.size(); at += mesh::kMatrixSize) {
    const auto [x, y, z, translation] = mesh::Matrix::fromColumns(&matrices[at]);
    placed.instances.push_back({turned(x), turned(y), turned(z), turned(translation)});
  }
  return placed;
}

const Operation surveyScene("surveyScene", [](const Value& request) -> Value {
  mesh::Box bounds;
  std::vector<tiles::Sample> samples;
  const std::span<const Value> items = request["items"].list();
  Array<double> figures(6 * items.size());
  double* next = figures.data();
  for (const Value& item : items) {
    const tiles::Survey found =
        tiles::survey(placedOf(item, request), std::max<uint64_t>(request["stride"].count(), 1));
    bounds.add(found.bounds);
    samples.insert(samples.end(), found.samples.begin(), found.samples.end());
    const auto [least, greatest] = found.uvBounds;
    next = std::ranges::copy(
               std::array{found.elements, found.uvArea, least.x, least.y, greatest.x, greatest.y}, next)
               .out;
  }
  const Bytes bytes(reinterpret_cast<const uint8_t*>(samples.data()), std::span(samples).size_bytes());
  return Value::object(
      {{"bounds", boxValue(bounds)}, {"figures", std::move(figures)}, {"samples", Buffer::copyOf(bytes)}});
});

std::vector<tiles::Sample> samplesOf(const Value& lists) {
  std::vector<tiles::Sample> samples;
  for (const Value& list : lists.list()) {
    const Bytes bytes = list.array().bytes;
    for (size_t at = 0; at + sizeof(tiles::Sample) <= bytes.size(); at += sizeof(tiles::Sample))
      samples.push_back(load<tiles::Sample>(&bytes[at]));
  }
  return samples;
}

const Operation sizeQuantile("sizeQuantile", [](const Value& request) -> Value {
  std::vector<double> sizes;
  for (const tiles::Sample& sample : samplesOf(request["samples"])) {
    if (sample.size > 0) sizes.push_back(sample.size);
  }
  if (sizes.empty()) return double{INFINITY};
  const auto rank = static_cast<size_t>(std::clamp(request["share"].number(), 0.0, 1.0) *
                                        static_cast<double>(sizes.size() - 1));
  std::nth_element(sizes.data(), &sizes[rank], sizes.data() + sizes.size());
  return sizes[rank];
});

const Operation planCells("planCells", [](const Value& request) -> Value {
  return tiles::planCells(samplesOf(request["samples"]), request["stride"].number(), gridOf(request["grid"]),
                          kindsOf(request["kinds"]), capacityOf(request["capacity"]))
      .planes();
});

const Operation scatterScene("scatterScene", [](const Value& request) -> Value {
  std::vector<tiles::Patch> patches;
  for (const Value& item : request["items"].list())
    patches.push_back(place(placedOf(item, request), gridOf(request["grid"])));
  const mesh::Partition partition(Array<double>(Buffer::copyOf(request["planes"].array().bytes)));
  if (partition.cellCount() == 0) fail(ErrorCode::InvalidArgument, "there are no cells");
  const std::vector<Buffer> cells = scatter(tiles::Content{joinKinds(std::move(patches)), {}}, partition, 0);
  size_t size = 0;
  for (const Buffer& cell : cells) size += cell.size();
  Buffer bytes(size);
  std::vector<Value> fragments;
  for (size_t cell = 0, offset = 0; cell < cells.size(); offset += cells[cell++].size()) {
    if (cells[cell].size() == 0) continue;
    std::ranges::copy(cells[cell].bytes(), bytes.data() + offset);
    fragments.push_back(Value::object({{"cell", cell}, {"offset", offset}, {"length", cells[cell].size()}}));
  }
  return Value::object({{"bytes", std::move(bytes)}, {"fragments", std::move(fragments)}});
});

const Operation divideContent("divideContent", [](const Value& request) -> Value {
  std::vector<Value> parts;
  for (Buffer& part :
       divide(contentOf(request["content"]), kindsOf(request["kinds"]), capacityOf(request["capacity"]),
              std::max<size_t>(request["mostParts"].count(), 4), request["depth"].count())) {
    if (part.size() > 0) parts.emplace_back(std::move(part));
  }
  return parts;
});

const Operation cropContent("cropContent", [](const Value& request) -> Value {
  return serialize(crop(contentOf(request["content"]), request["spots"].span<const double>(),
                        request["triangles"].count()));
});

const Operation rejoinCells("rejoinCells", [](const Value& request) -> Value {
  std::vector<std::unique_ptr<Source>> fragments;
  for (const Value& input : request["inputs"].list()) fragments.push_back(sourceOf(input));
  std::optional<tiles::Rejoined> mesh = tiles::rejoin(fragments, limitsOf(request["limits"]));
  if (!mesh) return {};
  std::vector<Value> arrays;
  for (auto& [values, type] : mesh->streams) arrays.emplace_back(std::move(values), type);
  return Value::object({
      {"indices", narrowestIndices(std::move(mesh->corners), mesh->vertexCount)},
      {"arrays", std::move(arrays)},
      {"held", Value(std::move(mesh->held), mesh->streams[0].second)},
      {"cutPlaces", mesh->cutPlaces},
  });
});

}  // namespace
}  // namespace meshlode::addon
