#include <algorithm>

#include "core/draco/edgebreaker.h"

namespace meshlode::draco {
namespace {

// The stream counts symbols in the encoder's order, which is the reverse of the faces'.
std::vector<EdgebreakerStream::Handle> readHandles(Reader& reader, uint32_t symbolCount) {
  const uint32_t count = reader.varint();
  reader.require(uint64_t{count} * 2);
  std::vector<EdgebreakerStream::Handle> handles(count);
  uint64_t source = 0;
  for (auto& handle : handles) {
    source += reader.varint();
    const uint32_t distance = reader.varint();
    if (source >= symbolCount || distance == 0 || distance > source)
      invalid("a handle joins faces that do not exist");
    const auto sourceFace = static_cast<uint32_t>(symbolCount - 1 - source);
    handle = {sourceFace + distance, firstCornerOf(sourceFace)};
  }
  BitReader onRightEdge(reader.bytes(divideRoundingUp(count, 8)));
  for (auto& handle : handles) handle.corner += onRightEdge.read(1) != 0 ? 1 : 2;
  std::sort(handles.begin(), handles.end(), [](const auto& a, const auto& b) {
    return a.face != b.face ? a.face < b.face : a.corner > b.corner;
  });
  return handles;
}

void checkCounts(const EdgebreakerStream& stream, const Quota& quota) {
  const uint64_t faces = stream.faceCount;
  const uint64_t symbols = stream.symbolCount;
  const uint64_t vertices = uint64_t{stream.vertexCount} + stream.splitCount;
  quota.checkGeometry(faces, vertices);
  if (faces > kMaxFaces) fail(ErrorCode::LimitExceeded, faces, " faces are too many for one Draco mesh");
  if (symbols > faces || faces > symbols + symbols / 3 || stream.vertexCount > 3 * faces ||
      stream.splitCount > symbols) {
    invalid(faces, " faces, ", stream.vertexCount, " vertices and ", symbols, " symbols do not make a mesh");
  }
}

void locateValenceSymbols(Reader& reader, EdgebreakerStream& stream) {
  uint64_t total = 0;
  for (Symbols& symbols : stream.symbolsByValence) {
    const uint32_t count = reader.varint();
    total += count;
    if (total > stream.symbolCount) invalid("there are more connectivity symbols than faces");
    symbols = Symbols::compressed(reader, count, 1);
  }
  if (total + 1 < stream.symbolCount) invalid("there are fewer connectivity symbols than faces");
}

}  // namespace

EdgebreakerStream EdgebreakerStream::read(Reader& reader, const Quota& quota) {
  const uint8_t variant = reader.byte();
  if (variant == code::kPredictive) unsupported("predictive Edgebreaker");
  if (variant > code::kByValence) invalid("unknown Edgebreaker variant ", variant);

  EdgebreakerStream stream;
  stream.byValence = variant == code::kByValence;
  stream.vertexCount = reader.varint();
  stream.faceCount = reader.varint();
  stream.seams.resize(reader.byte());
  stream.symbolCount = reader.varint();
  stream.splitCount = reader.varint();
  checkCounts(stream, quota);

  stream.handles = readHandles(reader, stream.symbolCount);
  if (!stream.byValence) {
    stream.packedSymbols = reader.block();
    if (stream.symbolCount / 8 > stream.packedSymbols.size())
      invalid("there are fewer connectivity symbols than faces");
  }
  stream.closingFaces = FlagDecoder(reader);
  for (FlagDecoder& seams : stream.seams) seams = FlagDecoder(reader);
  if (stream.byValence) locateValenceSymbols(reader, stream);
  return stream;
}

}  // namespace meshlode::draco
