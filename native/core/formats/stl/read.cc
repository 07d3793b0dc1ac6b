#include "core/formats/stl/read.h"

#include <algorithm>

#include "core/formats/stl/colors.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"
#include "core/text/scanner.h"

namespace meshlode::formats {
namespace {

constexpr size_t kCornersOffset = 12;
constexpr size_t kFacetFloats = 9;
constexpr size_t kFacetsInRead = 4096;
// Each thread then writes huge pages of its own.
constexpr size_t kFacetsInTask = 32 * kFacetsInRead;

// Calls visit(firstFacet, records): tasks in parallel, the reads of each in order.
template <typename Visit>
void forFacets(const Source& source, uint64_t offset, size_t count, const Visit& visit) {
  parallelRanges(count, kFacetsInTask, [&](size_t begin, size_t end) {
    Buffer scratch;
    for (size_t first = begin; first < end; first += kFacetsInRead) {
      const size_t facets = std::min(kFacetsInRead, end - first);
      visit(first, source.view(offset + uint64_t{first} * kStlFacetBytes, facets * kStlFacetBytes, scratch));
    }
    reportProgress((end - begin) * kStlFacetBytes);
  });
}

void copyCorners(Bytes records, float* to) {
  for (size_t at = 0; at < records.size(); at += kStlFacetBytes, to += kFacetFloats) {
    std::memcpy(to, records.data() + at + kCornersOffset, kFacetFloats * sizeof(float));
  }
}

Box surveyFacets(const Source& source, size_t count, SpareValues& spares) {
  std::vector<Box> boxes(divideRoundingUp(count, kFacetsInTask));
  forFacets(source, kStlHeaderBytes, count, [&](size_t first, Bytes records) {
    constexpr size_t kBatchFacets = 256;
    std::array<float, kBatchFacets * kFacetFloats> corners{};
    for (size_t at = 0; at < records.size(); at += kBatchFacets * kStlFacetBytes) {
      const Bytes batch = records.subspan(at, std::min(kBatchFacets * kStlFacetBytes, records.size() - at));
      copyCorners(batch, corners.data());
      spares.addFacets(batch);
      boxes[first / kFacetsInTask].add(
          Box::around({corners.data(), batch.size() / kStlFacetBytes * kFacetFloats}));
    }
  });
  Box whole;
  for (const Box& box : boxes) whole.add(box);
  return whole;
}

// Many binary headers start with "solid" too, so that word decides nothing. What does is that the count and
// the facets of a binary file soon hold a control character, where text has none before its first facet.
bool isAscii(const Source& source, Bytes head) {
  if (head.size() >= kStlHeaderBytes) {
    const uint64_t count = load<uint32_t>(&head[kStlHeaderBytes - 4]);
    if (source.size() == kStlHeaderBytes + count * kStlFacetBytes && head[kStlHeaderBytes - 1] < '\t')
      return false;
  }
  const TextChunk chunk = decodeText(head);
  std::string text(chunk.begin, chunk.end);
  for (char& character : text) {
    if (character >= 'A' && character <= 'Z') character |= 0x20;
  }
  const auto isControl = [](uint8_t byte) { return byte < '\t' || (byte > '\r' && byte < ' '); };
  const auto control = static_cast<size_t>(std::find_if(text.begin(), text.end(), isControl) - text.begin());
  if (control == text.size()) return true;
  // Some writers pad the name, or the end of the file, with zeros.
  return text.find("outer loop") != std::string::npos || text.find("endsolid") < control;
}

size_t countFacets(const Source& source, Bytes head, Model& model) {
  if (head.size() < kStlHeaderBytes) {
    failAt({.offset = head.size()}, ErrorCode::Truncated, "the file is cut off: a binary STL has at least ",
           kStlHeaderBytes, " bytes, not ", head.size());
  }
  const uint64_t stated = load<uint32_t>(&head[kStlHeaderBytes - 4]);
  const uint64_t present = (source.size() - kStlHeaderBytes) / kStlFacetBytes;
  const uint64_t count = stated == 0 ? present : stated;
  const uint64_t end = kStlHeaderBytes + count * kStlFacetBytes;
  if (count > present) {
    failAt({.offset = source.size()}, ErrorCode::Truncated,
           "the file is cut off, or is no STL: its header counts ", stated, " triangles, but it holds ",
           present);
  }
  // Without a count, more than a line end or an end-of-file mark can only be part of a facet.
  if (count != stated && source.size() - end > 2) {
    failAt({.offset = end}, ErrorCode::Truncated, "the file is cut off within triangle ", count + 1);
  }
  if (count != stated)
    model.warn("WRONG_COUNT", describe("the header counts no triangles, but the file holds ", count));
  if (end < source.size()) {
    model.warn("TRAILING_DATA", describe(source.size() - end, " bytes after the last triangle are ignored"));
  }
  return count;
}

}  // namespace

Model readStl(const Source& source, const ReadOptions& options, StlPositions positions) {
  if (source.size() == 0) return {};
  Buffer head(std::min<uint64_t>(source.size(), 1024));
  source.read(0, head.bytes());
  if (isAscii(source, head.bytes())) return readAsciiStl(source, options);

  Model model;
  const size_t count = countFacets(source, head.bytes(), model);
  if (count == 0) return model;
  options.limits.checkElements(3 * count, "vertices");
  model.groups.emplace_back();
  Primitive& primitive = model.primitives.emplace_back(Primitive{.kind = {}, .vertexCount = 3 * count});
  SpareValues spares;
  if (positions == StlPositions::LeaveInFile) {
    primitive.box = surveyFacets(source, count, spares);
    model.palette = paletteOf(head.bytes(), spares);
    if (primitive.box.finite) return model;
  }
  checkModelBytes(count * kFacetFloats * sizeof(float), options.limits);
  model.positions = Array<float>(count * kFacetFloats);
  forFacets(source, kStlHeaderBytes, count, [&](size_t first, Bytes records) {
    copyCorners(records, &model.positions[first * kFacetFloats]);
    spares.addFacets(records);
  });
  model.palette = paletteOf(head.bytes(), spares);
  if (model.palette.size() > 3) {
    checkModelBytes(2 * count * kFacetFloats * sizeof(float), options.limits);
    model.colors = readStlColors(source, kStlHeaderBytes, count, model.palette.span());
  }
  finish(model);
  return model;
}

Array<float> readStlFacets(const Source& source, uint64_t offset, size_t count) {
  Array<float> corners(checkedMultiply(count, kFacetFloats));
  forFacets(source, offset, count,
            [&](size_t first, Bytes records) { copyCorners(records, &corners[first * kFacetFloats]); });
  return corners;
}

Array<float> readStlColors(const Source& source, uint64_t offset, size_t count,
                           std::span<const float> palette) {
  if (palette.size() != 3 * SpareValues::kCount) fail(ErrorCode::InvalidArgument, "the palette is not whole");
  Array<float> colors(checkedMultiply(count, kFacetFloats));
  forFacets(source, offset, count, [&](size_t first, Bytes records) {
    colorCorners(records, palette, &colors[first * kFacetFloats]);
  });
  return colors;
}

}  // namespace meshlode::formats
