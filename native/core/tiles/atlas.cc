#include "core/tiles/atlas.h"

#include <algorithm>

#include "core/mesh/parts.h"
#include "core/runtime/task.h"

namespace meshlode::tiles {
namespace {

// For each triangle, a number for its chart. Triangles that share a position with its UV are of one chart.
Array<uint32_t> findCharts(const Patch& patch, size_t uvStream) {
  const std::array columns{patch.streams[0].data, patch.streams[uvStream].data};
  const mesh::Groups wedges = mesh::groupEqualRows(columns, patch.vertexCount());
  const mesh::Groups charts =
      mesh::connectedParts(renumbered(patch.corners, wedges).span(), wedges.firstRows.size());
  Array<uint32_t> chartOf(patch.elementCount());
  for (size_t i = 0; i < chartOf.size(); ++i)
    chartOf[i] = charts.groupOf[wedges.groupOf[patch.corners[3 * i]]];
  return chartOf;
}

// Texels beyond the image's edge repeat it.
void readRun(const Source& texels, const Kind& kind, size_t layer, int32_t y, Run run, Rgba* into) {
  const auto width = static_cast<int32_t>(kind.width);
  const auto row = static_cast<uint64_t>(std::clamp(y, 0, static_cast<int32_t>(kind.height) - 1));
  const int32_t begin = std::clamp(run.begin, 0, width - 1);
  const int32_t end = std::clamp(run.end, begin + 1, width);
  const int32_t length = run.end - run.begin;
  Rgba* const inside = into + std::clamp(begin - run.begin, 0, length - (end - begin));
  const uint64_t offset = static_cast<uint64_t>(kind.layers[layer]) +
                          sizeof(Rgba) * (row * kind.width + static_cast<uint64_t>(begin));
  texels.read(offset, {reinterpret_cast<uint8_t*>(inside), sizeof(Rgba) * static_cast<size_t>(end - begin)});
  std::fill(into, inside, inside[0]);
  std::fill(inside + (end - begin), into + length, inside[end - begin - 1]);
}

struct Cutting {
  Kind kind;
  std::vector<Vec3> points;
  Array<uint32_t> chartOf;
  // Its range among the charts of all patches.
  size_t firstChart = 0;
  size_t chartCount = 0;
};

Cutting planCutting(const Patch& patch, const Kind& kind) {
  const mesh::FloatAttribute uvs = kind.uvsOf(patch);
  if (kind.width == 0 || kind.height == 0) fail(ErrorCode::InvalidArgument, "an image has no texels");
  Cutting cutting{kind, {}, findCharts(patch, kind.uvStream)};
  const auto bounded = [](double value, size_t side) {
    const auto limit = static_cast<double>(side);
    return std::isfinite(value) ? std::clamp(value, -limit, 2 * limit) : 0;
  };
  for (size_t vertex = 0; vertex < uvs.count(); ++vertex) {
    const Vec3 point = kind.toTexels(uvs[vertex]);
    cutting.points.push_back({bounded(point.x, kind.width), bounded(point.y, kind.height), 0});
  }
  return cutting;
}

void copyChart(const Chart& chart, const Kind& kind, const Source& texels, Atlas& atlas,
               std::span<uint8_t> isSet) {
  if (kind.layers.size() != atlas.layers.size())
    fail(ErrorCode::InvalidArgument, "a family differs in its images");
  int32_t y = chart.top;
  for (const Run& run : chart.rows) {
    const size_t at =
        static_cast<size_t>(y + chart.y) * atlas.extent.width + static_cast<size_t>(run.begin + chart.x);
    std::fill_n(&isSet[at], run.end - run.begin, 1);
    for (size_t layer = 0; layer < atlas.layers.size(); ++layer)
      readRun(texels, kind, layer, y, run, &atlas.layers[layer][at]);
    ++y;
  }
}

}  // namespace

Textured cutAtlas(std::vector<Patch> patches, const Kinds& kinds, const Source& texels, uint64_t mostTexels) {
  std::vector<Cutting> cuttings;
  std::vector<Chart> charts;
  for (const Patch& patch : patches) {
    Cutting& cutting = cuttings.emplace_back(planCutting(patch, kinds[patch.kind]));
    std::vector<Chart> own = outlineCharts(patch.corners, cutting.points, cutting.chartOf.span(), mostTexels);
    cutting.firstChart = charts.size();
    cutting.chartCount = own.size();
    std::ranges::move(own, std::back_inserter(charts));
  }
  Atlas atlas{pack(charts), {}};
  checkTexels(atlas.extent.area(), mostTexels);
  for (size_t layer = 0; layer < cuttings[0].kind.layers.size(); ++layer)
    atlas.layers.emplace_back(atlas.extent.area());
  const Array<uint8_t> isSet(atlas.extent.area(), 0);
  for (size_t i = 0; i < patches.size(); ++i) {
    const auto& [kind, points, chartOf, firstChart, chartCount] = cuttings[i];
    const std::span<const Chart> own = std::span(charts).subspan(firstChart, chartCount);
    for (const Chart& chart : own) {
      checkpoint();
      copyChart(chart, kind, texels, atlas, isSet.span());
    }
    setAtlasUvs(patches[i], kind.uvStream, points, chartOf.span(), own, atlas.extent);
    patches[i].kind = kind.family;
  }
  for (const Array<Rgba>& layer : atlas.layers) fillGaps(layer.span(), isSet.span(), atlas.extent);
  return {std::move(joinKinds(std::move(patches))[0]), std::move(atlas)};
}

void setAtlasUvs(Patch& patch, size_t uvStream, std::span<const Vec3> points,
                 std::span<const uint32_t> chartOf, std::span<const Chart> charts, Extent extent) {
  Array<float> uvs(2 * patch.vertexCount(), 0);
  for (size_t at = 0; at < patch.corners.size(); ++at) {
    const size_t vertex = patch.corners[at];
    const Chart& chart = charts[chartOf[at / 3]];
    uvs[2 * vertex] = static_cast<float>((points[vertex].x + chart.x) / static_cast<double>(extent.width));
    uvs[2 * vertex + 1] =
        static_cast<float>((points[vertex].y + chart.y) / static_cast<double>(extent.height));
  }
  patch.setStream(uvStream, std::move(uvs).intoBuffer());
}

void fillGaps(std::span<Rgba> image, std::span<const uint8_t> isSet, Extent extent) {
  if (extent.area() <= 1) return;
  checkpoint();
  const Extent half{(extent.width + 1) / 2, (extent.height + 1) / 2};
  const Array<Rgba> means(half.area(), Rgba{});
  const Array<uint8_t> counts(half.area(), 0);
  for (size_t y = 0; y < half.height; ++y) {
    for (size_t x = 0; x < half.width; ++x) {
      std::array<uint32_t, 4> sums{};
      uint8_t count = 0;
      for (size_t quarter = 0; quarter < 4; ++quarter) {
        const size_t at = std::min(2 * y + quarter / 2, extent.height - 1) * extent.width +
                          std::min(2 * x + quarter % 2, extent.width - 1);
        if (isSet[at] == 0) continue;
        for (size_t k = 0; k < 4; ++k) sums[k] += image[at][k];
        ++count;
      }
      counts[y * half.width + x] = count;
      const uint32_t reciprocal = count > 0 ? (65536U + count - 1) / count : 0;
      for (size_t k = 0; k < 4; ++k)
        means[y * half.width + x][k] = static_cast<uint8_t>(sums[k] * reciprocal >> 16);
    }
  }
  fillGaps(means.span(), counts.span(), half);
  for (size_t y = 0; y < extent.height; ++y) {
    for (size_t x = 0; x < extent.width; ++x) {
      if (isSet[y * extent.width + x] == 0) image[y * extent.width + x] = means[y / 2 * half.width + x / 2];
    }
  }
}

}  // namespace meshlode::tiles
