#include "core/formats/ply/read.h"

#include "core/formats/origin.h"
#include "core/formats/ply/records.h"

namespace meshlode::formats {
namespace {

// Whether the positions of a binary file have more digits than float32 holds.
bool hasWidePositions(const PlyHeader& header) {
  const PlyElement* const vertices = header.vertices();
  return vertices != nullptr && std::any_of(vertices->properties.begin(), vertices->properties.end(),
                                            [](const PlyProperty& property) {
                                              return property.role <= PlyRole::Z &&
                                                     property.type > PlyType::Float32;
                                            });
}

}  // namespace

Model readPly(const Source& source, const ReadOptions& options) {
  if (source.size() == 0) return {};
  PlyHeader header = readPlyHeader(source);
  const auto read = [&](const Notation& notation) {
    Model model;
    for (const std::string& name : header.textures) model.references.push_back(model.addName(name));
    if (!header.unused.empty())
      model.warn("UNUSED_DATA", "elements and properties that are left out: " + header.unused);
    header.setOrigin(notation.origin);
    if (header.format == PlyHeader::Format::Ascii) {
      readAsciiPly(source, header, options, notation.commas, model);
    } else {
      readBinaryPly(source, header, options, model);
    }
    return model;
  };
  // Those are relative to ranges in float32.
  if (header.splats == PlyHeader::Splats::Packed) return read({});
  if (header.format == PlyHeader::Format::Ascii) return readText(source, read);
  if (!hasWidePositions(header)) return read({});
  return readNearOrigin(firstBinaryVertex(source, header),
                        [&](const Coordinates& origin) { return read({origin}); });
}

}  // namespace meshlode::formats
