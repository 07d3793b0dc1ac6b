#include "core/tiles/divide.h"

#include <algorithm>
#include <optional>

#include "core/mesh/groups.h"
#include "core/mesh/topology.h"
#include "core/runtime/scramble.h"
#include "core/runtime/task.h"

namespace meshlode::tiles {
namespace {

// Parts are planned a little short of full, as a sample and ties at the planes make them uneven.
constexpr double kPlannedFill = 0.92;
// They may be this full if that saves a level.
constexpr double kFullest = 0.97;
constexpr size_t kSamplesPerPart = 2048;

// `cellOf` gives the cell of each element of a patch.
void dealElements(const Patch& patch, const Array<uint32_t>& cellOf, std::vector<Content>& cells) {
  const auto [least, greatest] = std::ranges::minmax(cellOf);
  for (uint32_t& cell : cellOf) cell -= least;
  const mesh::Buckets buckets(cellOf.span(), size_t{greatest - least} + 1);
  for (size_t cell = 0; cell < buckets.size(); ++cell) {
    if (buckets[cell].empty()) continue;
    Array<uint32_t> corners(patch.arity * buckets[cell].size());
    uint32_t* next = corners.data();
    for (const size_t element : buckets[cell]) {
      for (size_t k = 0; k < patch.arity; ++k) *next++ = patch.corners[patch.arity * element + k];
    }
    cells[least + cell].patches.push_back(pickCorners(patch, std::move(corners)));
  }
}

void scatterPatch(const Patch& patch, const mesh::Partition& partition, uint32_t charge,
                  std::vector<Content>& cells) {
  Array<uint32_t> home(patch.vertexCount());
  for (size_t vertex = 0; vertex < home.size(); ++vertex)
    home[vertex] = partition.cellOf(patch.position(vertex));
  Array<uint32_t> pinnedIn(home.size(), mesh::kNone);
  Array<uint32_t> cellOf(patch.elementCount());
  for (size_t element = 0; element < cellOf.size(); ++element) {
    // Cells are convex, so most elements are settled by their corners.
    const uint32_t first = cellOf[element] = home[patch.corner(element, 0)];
    if (home[patch.corner(element, 1)] == first && home[patch.corner(element, 2)] == first) continue;
    const uint32_t cell = cellOf[element] = partition.cellOf(patch.centre(element));
    if (patch.arity < 3) continue;
    for (const uint32_t vertex : patch.corners.subspan(3 * element, 3)) {
      if (home[vertex] == cell || std::exchange(pinnedIn[vertex], cell) == cell) continue;
      cells[cell].pins.push_back({gridPoint(patch.position(vertex)), charge});
      cells[home[vertex]].pins.push_back({gridPoint(patch.position(vertex)), 0 - charge});
    }
  }
  dealElements(patch, cellOf, cells);
}

std::vector<Content> scatterContent(const Content& content, const mesh::Partition& partition, size_t depth) {
  std::vector<Content> cells(partition.cellCount());
  for (const Pin& pin : content.pins) cells[partition.cellOf(pin.point())].pins.push_back(pin);
  // Pins of different depths must not cancel each other.
  const auto charge = static_cast<uint32_t>(scramble(depth + 1) >> 32) | 1;
  for (const Patch& patch : content.patches) {
    checkpoint();
    if (!patch.corners.empty()) scatterPatch(patch, partition, charge, cells);
  }
  return cells;
}

// For elements that no plane parts: runs of them.
std::vector<Content> dealInOrder(const Content& content, size_t partCount) {
  std::vector<Content> parts(partCount);
  parts[0].pins = content.pins;
  const size_t total = content.elementCount();
  size_t number = 0;
  for (const Patch& patch : content.patches) {
    const Array<uint32_t> partOf(patch.elementCount());
    for (uint32_t& part : partOf) part = static_cast<uint32_t>(number++ * partCount / total);
    dealElements(patch, partOf, parts);
  }
  return parts;
}

std::vector<Buffer> serializeEach(const std::vector<Content>& cells) {
  std::vector<Buffer> serialized;
  serialized.reserve(cells.size());
  for (const Content& cell : cells)
    serialized.push_back(cell.patches.empty() && cell.pins.empty() ? Buffer() : serialize(cell));
  return serialized;
}

// Each point stands for a run of elements.
std::vector<mesh::WeightedPoint> sampleContent(const Content& content, const Kinds& kinds,
                                               const Capacity& capacity, size_t stride) {
  std::vector<mesh::WeightedPoint> sample;
  double pending = 0;
  size_t number = 0;
  for (const Patch& patch : content.patches) {
    const Kind kind = kinds[patch.kind];
    std::optional<mesh::FloatAttribute> uvs;
    if (kind.hasAtlas()) uvs = kind.uvsOf(patch);
    for (size_t element = 0, count = patch.elementCount(); element < count; ++element) {
      pending +=
          capacity.loadOf(uvs ? uvArea(*uvs, &patch.corners[3 * element]) * kind.toTexels.determinant() : 0);
      // Few or heavy elements are all in the sample.
      if (++number < stride && pending * kSamplesPerPart < static_cast<double>(stride)) continue;
      sample.push_back({patch.centre(element), std::exchange(pending, 0)});
      number = 0;
    }
  }
  if (!sample.empty()) sample.back().weight += pending;
  return sample;
}

double loadOf(std::span<const mesh::WeightedPoint> sample) {
  double load = 0;
  for (const mesh::WeightedPoint& point : sample) load += point.weight;
  return load;
}

}  // namespace

mesh::Partition planCells(std::span<const Sample> samples, double stride, const Grid& grid,
                          const Kinds& kinds, const Capacity& capacity) {
  std::vector<mesh::WeightedPoint> points;
  for (const Sample& sample : samples) {
    const Kind kind = kinds[static_cast<size_t>(sample.kind)];
    const double texels = kind.hasAtlas() ? sample.uvArea * kind.toTexels.determinant() : 0;
    points.push_back({grid(sample.centre), stride * capacity.loadOf(texels)});
  }
  const double cells = std::min(std::ceil(loadOf(points)), static_cast<double>(points.size()));
  return mesh::Partition::of(points, cells >= 1 ? static_cast<size_t>(cells) : 1);
}

std::vector<Buffer> scatter(const Content& content, const mesh::Partition& partition, size_t depth) {
  return serializeEach(scatterContent(content, partition, depth));
}

std::vector<Buffer> divide(const Content& content, const Kinds& kinds, const Capacity& capacity,
                           size_t mostParts, size_t depth) {
  const size_t total = content.elementCount();
  std::vector<mesh::WeightedPoint> sample =
      sampleContent(content, kinds, capacity, total / (kSamplesPerPart * mostParts) | 1);
  const double load = loadOf(sample);
  if (total < 2 || (static_cast<double>(total) <= capacity.elements && !(load > 1 + 1e-6))) return {};

  // As many parts here as leave full nodes below.
  const auto most = static_cast<double>(mostParts);
  double wanted = std::max(std::ceil(load / kPlannedFill), 2.0);
  if (load <= most * kFullest) wanted = std::min(wanted, most);
  while (wanted > most) wanted = std::ceil(wanted / (most * kPlannedFill));
  const size_t partCount = std::min(static_cast<size_t>(wanted), total);

  std::vector<Content> parts = scatterContent(content, mesh::Partition::of(sample, partCount), depth);
  // Without progress, the tree would be as deep as the mesh is large.
  const size_t tooMany = total - total / 64;
  if (std::ranges::any_of(parts, [&](const Content& part) { return part.elementCount() >= tooMany; }) &&
      (static_cast<double>(total) > capacity.elements ||
       std::ranges::any_of(parts, [&](const Content& part) { return part.elementCount() == total; })))
    parts = dealInOrder(content, partCount);
  return serializeEach(parts);
}

}  // namespace meshlode::tiles
