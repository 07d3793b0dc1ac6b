// Each texel of a coarse tile takes the colour of the nearest point of its children (Cignoni et al., 1998).
#include <algorithm>

#include "core/runtime/thread_pool.h"
#include "core/tiles/atlas.h"
#include "core/tiles/nearest.h"
#include "core/tiles/unwrap.h"

namespace meshlode::tiles {
namespace {

// The share of an atlas that charts are first taken to fill.
constexpr double kExpectedFill = 0.7;
constexpr size_t kMostPackings = 3;
// No chart is longer than this many sides of a square atlas, however thin it is.
constexpr double kLongestChart = 4;

struct Layout {
  Array<uint32_t> chartOf;
  // For each corner, in texels of its chart.
  std::vector<Vec3> points;
  std::vector<Chart> charts;
  Extent extent;
  double texelSize = 0;

  // In texels of the atlas.
  [[nodiscard]] std::array<Vec3, 3> triangle(size_t number) const {
    const Chart& chart = charts[chartOf[number]];
    const Vec3 offset{static_cast<double>(chart.x), static_cast<double>(chart.y), 0};
    return {points[3 * number] + offset, points[3 * number + 1] + offset, points[3 * number + 2] + offset};
  }
};

Layout layOut(const Patch& loose, const Painting& painting) {
  const double texels = std::max(painting.texels, 16.0);
  double texelSize = std::sqrt(areaOf(loose) / (kExpectedFill * texels));
  Unwrapped unwrapped = unwrap(loose, texelSize);
  for (const Vec3& point : unwrapped.points)
    texelSize = std::max(texelSize, length(point) / (kLongestChart * std::sqrt(texels)));
  Layout layout{std::move(unwrapped.chartOf), unwrapped.points, {}, {}, texelSize > 0 ? texelSize : 1};
  for (size_t attempt = 1;; ++attempt) {
    std::ranges::transform(unwrapped.points, layout.points.begin(),
                           [&](Vec3 point) { return point * (1 / layout.texelSize); });
    layout.charts = outlineCharts(loose.corners, layout.points, layout.chartOf.span(), painting.mostTexels);
    layout.extent = pack(layout.charts);
    const double excess = static_cast<double>(layout.extent.area()) / texels;
    if (excess <= 1.1 || attempt == kMostPackings) break;
    // The gaps between charts do not shrink with them, so there is no use in going far.
    layout.texelSize *= std::sqrt(std::min(excess, 2.0));
  }
  checkTexels(layout.extent.area(), painting.mostTexels);
  return layout;
}

Vec3 texelCentre(size_t x, size_t y) {
  return {static_cast<double>(x) + 0.5, static_cast<double>(y) + 0.5, 0};
}

Vec3 blend(const std::array<Vec3, 3>& corners, std::array<double, 2> shares) {
  return corners[0] + (corners[1] - corners[0]) * shares[0] + (corners[2] - corners[0]) * shares[1];
}

// How far points of the plane are outside a triangle, by the edge that they are furthest from; negative
// inside.
class Outside {
 public:
  explicit Outside(const std::array<Vec3, 3>& triangle) {
    const double turn = areaNormal(triangle[0], triangle[1], triangle[2]).z < 0 ? -1 : 1;
    for (size_t k = 0; k < 3; ++k) {
      outwards_[k] = normalize(cross(triangle[(k + 1) % 3] - triangle[k], {0, 0, turn}));
      offsets_[k] = dot(outwards_[k], triangle[k]);
    }
  }

  float operator()(Vec3 point) const {
    const auto beyond = [&](size_t k) { return dot(outwards_[k], point) - offsets_[k]; };
    return static_cast<float>(std::max({beyond(0), beyond(1), beyond(2)}));
  }

 private:
  std::array<Vec3, 3> outwards_{};
  std::array<double, 3> offsets_{};
};

// For each texel that a filter may read, the triangle that it is in, or least outside of; kNone for the
// others.
Array<uint32_t> findOwners(const Layout& layout) {
  Array<uint32_t> owners(layout.extent.area(), mesh::kNone);
  const Array<float> gaps(owners.size(), INFINITY);
  for (uint32_t number = 0; number < layout.chartOf.size(); ++number) {
    const std::array<Vec3, 3> triangle = layout.triangle(number);
    const Outside outside(triangle);
    eachRunOf(triangle, [&](int32_t row, Run run) {
      const auto y = static_cast<size_t>(row);
      const size_t end = std::min(static_cast<size_t>(std::max(run.end, 0)), layout.extent.width);
      for (auto x = static_cast<size_t>(std::max(run.begin, 0)); x < end && y < layout.extent.height; ++x) {
        const size_t at = y * layout.extent.width + x;
        const float gap = outside(texelCentre(x, y));
        owners[at] = gap < gaps[at] ? number : owners[at];
        gaps[at] = std::min(gaps[at], gap);
      }
    });
  }
  return owners;
}

// The mean over two texels square. Squares are averaged, which is close to mixing light for sRGB and, between
// neighbouring texels, close to the plain mean for data.
Rgba sampleBox(std::span<const Rgba> image, Extent extent, Vec3 uv) {
  struct Taps {
    std::array<size_t, 3> texels;
    std::array<float, 3> weights;
  };
  const auto tapsAt = [](double share, size_t side) {
    const double position = std::clamp(share, 0.0, 1.0) * static_cast<double>(side);
    const size_t middle = std::min(static_cast<size_t>(position), side - 1);
    const auto rest = static_cast<float>(position - static_cast<double>(middle));
    return Taps{{middle > 0 ? middle - 1 : 0, middle, std::min(middle + 1, side - 1)},
                {(1 - rest) / 2, 0.5F, rest / 2}};
  };
  const Taps columns = tapsAt(uv.x, extent.width);
  const Taps rows = tapsAt(uv.y, extent.height);
  std::array<float, 4> sums{};
  for (size_t row = 0; row < 3; ++row) {
    for (size_t column = 0; column < 3; ++column) {
      const Rgba texel = image[rows.texels[row] * extent.width + columns.texels[column]];
      const float weight = rows.weights[row] * columns.weights[column];
      for (size_t k = 0; k < 4; ++k)
        sums[k] += weight * static_cast<float>(k < 3 ? texel[k] * texel[k] : texel[k]);
    }
  }
  Rgba mean{};
  for (size_t k = 0; k < 4; ++k)
    mean[k] = static_cast<uint8_t>(std::min((k < 3 ? std::sqrt(sums[k]) : sums[k]) + 0.5F, 255.0F));
  return mean;
}

class Painter {
 public:
  Painter(const Kind& kind, std::span<const Original> originals, double reach, double texelSize)
      : originals_(originals),
        tree_(patchesOf(originals)),
        reachSquared_(reach * reach),
        enough_(std::min(reachSquared_, texelSize * texelSize / 64)) {
    for (const Original& original : originals) uvs_.push_back(kind.uvsOf(*original.patch));
  }

  // `last` is what the call before returned: the next texel mostly lies over the same triangle.
  uint32_t paint(Vec3 point, Vec3 facing, uint32_t last, Atlas& atlas, size_t texel) const {
    // Of a thin wall, the side that faces the same way.
    const NearestTree::Query query{point, enough_, facing};
    NearestTree::Hit hit = tree_.walk(query, last);
    if (hit.squared > reachSquared_) hit = {mesh::kNone, reachSquared_};
    const auto [b, c] = hit.shares;
    if (b <= 0 || c <= 0 || b + c >= 1 - 1e-9) hit = tree_.search(query, hit);
    if (hit.element == mesh::kNone) hit = tree_.search({point}, {});

    const NearestTree::Element& element = tree_[hit.element];
    const Original& original = originals_[element.patch];
    const auto uvAt = [&](size_t k) {
      const float* const uv = uvs_[element.patch][original.patch->corner(element.number, k)];
      return Vec3{uv[0], uv[1], 0};
    };
    const Vec3 uv = blend({uvAt(0), uvAt(1), uvAt(2)}, hit.shares);
    for (size_t layer = 0; layer < atlas.layers.size(); ++layer)
      atlas.layers[layer][texel] = sampleBox(original.layers[layer], original.extent, uv);
    return hit.element;
  }

 private:
  static std::vector<const Patch*> patchesOf(std::span<const Original> originals) {
    std::vector<const Patch*> patches;
    for (const Original& original : originals) patches.push_back(original.patch);
    return patches;
  }

  std::span<const Original> originals_;
  std::vector<mesh::FloatAttribute> uvs_;
  NearestTree tree_;
  double reachSquared_;
  // An eighth of a texel, squared: a nearer point would have no other colour.
  double enough_;
};

}  // namespace

Textured paintAtlas(Patch loose, const Kind& kind, std::span<const Original> originals,
                    const Painting& painting) {
  const Layout layout = layOut(loose, painting);
  const Extent extent = layout.extent;
  const Array<uint32_t> owners = findOwners(layout);
  Atlas atlas{extent, {}, layout.texelSize};
  for (size_t layer = 0; layer < kind.layers.size(); ++layer) atlas.layers.emplace_back(extent.area());
  const Painter painter(kind, originals, painting.distance + 1, layout.texelSize);
  const Array<uint8_t> isSet(extent.area(), 0);
  parallelFor(extent.height, [&](size_t y) {
    uint32_t last = mesh::kNone;
    for (size_t x = 0, at = y * extent.width; x < extent.width; ++x, ++at) {
      if (owners[at] == mesh::kNone) continue;
      const size_t first = 3 * size_t{owners[at]};
      const std::array<Vec3, 3> flat = layout.triangle(owners[at]);
      const std::array corners{loose.position(first), loose.position(first + 1), loose.position(first + 2)};
      const Vec3 point = blend(corners, nearestShares(texelCentre(x, y), flat[0], flat[1], flat[2]));
      last = painter.paint(point, areaNormal(corners[0], corners[1], corners[2]), last, atlas, at);
      isSet[at] = 1;
    }
  });
  for (const Array<Rgba>& layer : atlas.layers) fillGaps(layer.span(), isSet.span(), extent);
  setAtlasUvs(loose, kind.uvStream, layout.points, layout.chartOf.span(), layout.charts, extent);
  return {std::move(loose), std::move(atlas)};
}

}  // namespace meshlode::tiles
