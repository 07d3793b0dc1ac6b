#include "core/mesh/topology.h"

#include <algorithm>
#include <numeric>

#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

// Returns the highest index.
template <typename Index>
uint32_t widen(const uint8_t* from, std::span<uint32_t> into) {
  for (size_t i = 0; i < into.size(); ++i) into[i] = load<Index>(from + i * sizeof(Index));
  uint32_t highest = 0;
  for (const uint32_t index : into) highest = std::max(highest, index);
  return highest;
}

}  // namespace

size_t Topology::elementCount() const {
  const size_t count = indexCount();
  if (hasTriangles()) return triangleCount();
  if (mode == Mode::Points) return count;
  if (mode == Mode::Lines || count < 2) return count / 2;
  return mode == Mode::LineLoop ? count : count - 1;
}

size_t Topology::triangleCount() const {
  if (mode == Mode::Triangles) return indexCount() / 3;
  return hasTriangles() && indexCount() > 2 ? indexCount() - 2 : 0;
}

void Topology::readIndices(size_t first, std::span<uint32_t> into) const {
  if (into.empty()) return;
  if (!indices) return std::iota(into.begin(), into.end(), static_cast<uint32_t>(first));
  const size_t size = sizeOf(indices->type);
  const auto read = size == 1 ? widen<uint8_t> : size == 2 ? widen<uint16_t> : widen<uint32_t>;
  const uint32_t highest = read(indices->data + first * size, into);
  if (highest >= vertexCount) {
    fail(ErrorCode::IndexOutOfRange, "index ", highest, " is out of range for ", vertexCount, " vertices");
  }
}

void Topology::readTriangles(size_t first, std::span<uint32_t> into) const {
  if (mode == Mode::Triangles || into.empty()) return readIndices(first * 3, into);
  const size_t count = into.size() / 3;
  const Array<uint32_t> run(count + 2);
  readIndices(first, run.span());
  uint32_t hub = 0;
  readIndices(0, {&hub, 1});
  for (size_t i = 0; i < count; ++i) {
    const size_t odd = (first + i) % 2;
    const bool fan = mode == Mode::TriangleFan;
    into[3 * i] = fan ? run[i + 1] : run[i];
    into[3 * i + 1] = fan ? run[i + 2] : run[i + 1 + odd];
    into[3 * i + 2] = fan ? hub : run[i + 2 - odd];
  }
}

Array<uint32_t> Topology::copyIndices() const {
  checkFits32(indexCount(), "indices");
  Array<uint32_t> copy(indexCount());
  parallelRanges(copy.size(), kGrain, [&](size_t begin, size_t end) {
    readIndices(begin, copy.span().subspan(begin, end - begin));
  });
  return copy;
}

Array<uint32_t> Topology::copyTriangles() const {
  checkFits32(uint64_t{3} * triangleCount(), "triangle corners");
  Array<uint32_t> corners(3 * triangleCount());
  parallelRanges(triangleCount(), kGrain, [&](size_t begin, size_t end) {
    readTriangles(begin, corners.span().subspan(3 * begin, 3 * (end - begin)));
  });
  return corners;
}

void checkFits32(uint64_t count, const char* what) {
  if (count >= kNone) fail(ErrorCode::LimitExceeded, count, " ", what, " are too many for 32-bit indices");
}

void flipWinding(std::span<uint32_t> corners) {
  for (size_t i = 0; i + 2 < corners.size(); i += 3) std::swap(corners[i + 1], corners[i + 2]);
}

void remapIndices(std::span<uint32_t> indices, std::span<const uint32_t> table) {
  parallelRanges(indices.size(), kGrain, [&](size_t begin, size_t end) {
    for (uint32_t& index : indices.subspan(begin, end - begin)) index = table[index];
  });
}

}  // namespace meshlode::mesh
