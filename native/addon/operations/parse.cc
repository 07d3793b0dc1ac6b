// The other side is lib/native/parse.ts.
#include "addon/operation.h"
#include "core/formats/obj/read.h"
#include "core/formats/ply/read.h"
#include "core/formats/stl/read.h"

namespace meshlode::addon {
namespace {

using formats::Model;

// Many small things cross the boundary as one table, which costs the event loop nothing.
template <typename Item, typename ToRow>
Value tableOf(const std::vector<Item>& items, const ToRow& toRow) {
  Array<double> table(items.size() * std::tuple_size_v<decltype(toRow(items[0]))>);
  double* to = table.data();
  for (const Item& item : items) {
    for (const double number : toRow(item)) *to++ = number;
  }
  return table;
}

template <typename... Numbers>
auto row(Numbers... numbers) {
  return std::array{static_cast<double>(numbers)...};
}

auto primitiveRow(const formats::Primitive& primitive) {
  const auto& [kind, firstVertex, vertexCount, firstIndex, indexCount, box] = primitive;
  return row(kind.group, kind.material, static_cast<int>(kind.topology), kind.hasUvs, kind.hasNormals,
             firstVertex, vertexCount, firstIndex, indexCount, box.min[0], box.min[1], box.min[2], box.max[0],
             box.max[1], box.max[2]);
}

Value replyOf(Model model) {
  std::string names;
  Value nameEnds =
      tableOf(model.names, [&names](const std::string& name) { return row((names += name).size()); });
  std::vector<Value> warnings;
  warnings.reserve(model.warnings.size());
  for (const auto& [code, message, line] : model.warnings) {
    warnings.push_back(Value::object(
        {{"code", std::string(code)}, {"message", message}, {"line", line ? Value(*line) : Value()}}));
  }
  std::vector<Value> attributes;
  attributes.reserve(model.attributes.size());
  for (auto& [semantic, declaration, components, values] : model.attributes) {
    attributes.push_back(Value::object({{"semantic", semantic},
                                        {"declaration", declaration},
                                        {"components", components},
                                        {"values", std::move(values)}}));
  }
  return Value::object({
      {"origin", std::vector<Value>(model.origin.begin(), model.origin.end())},
      {"positions", std::move(model.positions)},
      {"normals", std::move(model.normals)},
      {"uvs", std::move(model.uvs)},
      {"colors", std::move(model.colors)},
      {"colorComponents", model.colorComponents},
      {"attributes", std::move(attributes)},
      {"palette", std::move(model.palette)},
      {"indices", std::move(model.indices)},
      {"primitives", tableOf(model.primitives, primitiveRow)},
      {"groups",
       tableOf(model.groups,
               [](const formats::Group& group) { return row(group.object, group.objectName, group.name); })},
      {"references", tableOf(model.references, [](formats::NameId name) { return row(name); })},
      {"names", Buffer::copyOf({reinterpret_cast<const uint8_t*>(names.data()), names.size()})},
      {"nameEnds", std::move(nameEnds)},
      {"warnings", std::move(warnings)},
  });
}

const Operation parse("parse", [](const Value& request) -> Value {
  const auto source = sourceOf(request["input"]);
  formats::ReadOptions options{.limits = limitsOf(request["limits"])};
  if (request["chunkBytes"].present())
    options.chunkBytes = roundUp(std::max<uint64_t>(request["chunkBytes"].count(), 1), 2);
  const std::string& format = request["format"].text();
  if (format == "obj") return replyOf(formats::readObj(*source, options));
  if (format == "ply") return replyOf(formats::readPly(*source, options));
  using formats::StlPositions;
  return replyOf(formats::readStl(*source, options,
                                  request["lazy"].flag() ? StlPositions::LeaveInFile : StlPositions::Read));
});

const Operation readStlFacets("readStlFacets", [](const Value& request) -> Value {
  const auto source = sourceOf(request["input"]);
  const size_t count = source->size() / formats::kStlFacetBytes;
  if (!request["palette"].present()) return formats::readStlFacets(*source, 0, count);
  return formats::readStlColors(*source, 0, count, request["palette"].span<const float>());
});

}  // namespace
}  // namespace meshlode::addon
