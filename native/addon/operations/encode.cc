// The other side is lib/native/encode.ts.
#include "core/formats/write/encode.h"

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/formats/write/splats.h"

namespace meshlode::addon {
namespace {

using formats::Section;
using formats::Shape;

enum Column : uint8_t {
  kShape,
  kOfVertices,
  kFirst,
  kCount,
  kPositionsBefore,
  kUvsBefore,
  kNormalsBefore,
  kHeadingBytes,
  kMatrix,
  kColumns = kMatrix + mesh::kMatrixSize,
};

void check(bool holds) {
  if (!holds) fail(ErrorCode::InvalidArgument, "the request to encode is inconsistent");
}

Shape shapeOf(const Value& value) {
  const GeometryView geometry = geometryOf(value["geometry"]);
  const auto floats = [&](const Value& number, size_t components) {
    const mesh::Attribute& attribute = geometry.attribute(number);
    check(attribute.type == ComponentType::Float32 && attribute.components >= components);
    return attribute;
  };
  const auto optional = [&](const Value& number, size_t components) {
    return number.present() ? std::optional(floats(number, components)) : std::nullopt;
  };
  Shape shape{geometry.topology, floats(value["positions"], 3), optional(value["normals"], 3),
              optional(value["uvs"], 2), optional(value["colors"], 3)};
  shape.showsAlpha = value["showsAlpha"].flag();
  if (value["storedSplats"].present()) {
    shape.storedSplats = value["storedSplats"].span<const float>();
    check(shape.storedSplats.size() >= formats::kStoredShapeSize * shape.topology.vertexCount);
  }
  for (const Value& number : value["others"].list()) shape.others.push_back(optional(number, 1));
  const std::span<const Value> uvMatrix = value["uvMatrix"].list();
  for (size_t i = 0; i < std::min(uvMatrix.size(), shape.uvMatrix.size()); ++i)
    shape.uvMatrix[i] = uvMatrix[i].number();
  return shape;
}

// Takes its heading from the front of `headings`.
Section sectionOf(const double* row, std::span<const Shape> shapes, Bytes& headings) {
  const uint64_t shape = toCount(row[kShape]);
  const uint64_t headingBytes = toCount(row[kHeadingBytes]);
  check(shape < shapes.size() && headingBytes <= headings.size());
  return {.shape = &shapes[shape],
          .matrix = mesh::Matrix::fromColumns(row + kMatrix),
          .ofVertices = row[kOfVertices] != 0,
          .first = toCount(row[kFirst]),
          .count = toCount(row[kCount]),
          .positionsBefore = toCount(row[kPositionsBefore]),
          .uvsBefore = toCount(row[kUvsBefore]),
          .normalsBefore = toCount(row[kNormalsBefore]),
          .heading = std::exchange(headings, headings.subspan(headingBytes)).first(headingBytes)};
}

formats::PlyLayout layoutOf(const Value& request) {
  formats::PlyLayout layout{request["doubles"].flag(),    request["normals"].flag(),
                            request["uvs"].flag(),        request["colorComponents"].count(),
                            request["harmonics"].count(), {}};
  check(layout.colorComponents <= 4 && layout.harmonics <= formats::kMaxHarmonics);
  for (const Value& field : request["fields"].list()) {
    layout.fields.push_back({static_cast<formats::PlyType>(field["type"].count()), field["slot"].count(),
                             field["component"].count()});
  }
  return layout;
}

const Operation encode("encode", [](const Value& request) -> Value {
  std::vector<Shape> shapes;
  for (const Value& shape : request["shapes"].list()) shapes.push_back(shapeOf(shape));
  const auto table = request["sections"].span<const double>();
  Bytes headings = request["headings"].span<const uint8_t>();
  std::vector<Section> sections;
  for (size_t at = 0; at + kColumns <= table.size(); at += kColumns)
    sections.push_back(sectionOf(&table[at], shapes, headings));

  const uint64_t syntax = request["syntax"].count();
  check(syntax <= static_cast<uint64_t>(formats::Syntax::AsciiPly));
  std::vector<Value> pieces;
  for (Buffer& piece : formats::encode(static_cast<formats::Syntax>(syntax), layoutOf(request), sections))
    pieces.emplace_back(std::move(piece));
  return pieces;
});

}  // namespace
}  // namespace meshlode::addon
