// The host may write to the input meanwhile, so no conversion to an integer relies on an earlier check.
#include "core/draco/encode/quantize.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "core/draco/predictors/normal.h"
#include "core/draco/predictors/wrap.h"
#include "core/draco/topology.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::draco {
namespace {

// Up to here, a float holds every whole number.
constexpr float kWholeFloats = 1 << 24;

constexpr uint32_t highestWord(unsigned bits) { return (1U << bits) - 1; }

// As a decoder computes it.
float stepOf(const Grid& grid) { return grid.range / static_cast<float>(highestWord(grid.bits)); }

std::span<const float> floatsOf(const mesh::Attribute& values) {
  return {reinterpret_cast<const float*>(values.data), values.count * values.components};
}

// Rounds down, to a number from 0 to `highest`.
uint32_t toWord(double value, double highest) {
  return static_cast<uint32_t>(static_cast<int32_t>(std::min(highest, std::max(0.0, value))));
}

std::string labelOf(const QuantizedAttribute& attribute) {
  constexpr std::array kPlurals{"positions", "normals", "colours", "texture coordinates",
                                "values",    "joints",  "weights"};
  return describe("the ", kPlurals[static_cast<size_t>(attribute.input->role)], " (attribute ", attribute.id,
                  ")");
}

void requireFinite(const QuantizedAttribute& attribute) {
  const std::span<const float> floats = floatsOf(attribute.input->values);
  const auto isNotFinite = [](float value) {
    return !(std::abs(value) <= std::numeric_limits<float>::max());
  };
  // Counting, unlike searching, is done with vectors.
  if (std::count_if(floats.begin(), floats.end(), isNotFinite) == 0) return;
  const auto first =
      static_cast<size_t>(std::find_if(floats.begin(), floats.end(), isNotFinite) - floats.begin());
  fail(ErrorCode::UnsupportedFeature, labelOf(attribute), " hold NaN or infinity at vertex ",
       first / attribute.input->values.components,
       ", which Draco cannot quantise; 0 bits keep them as they are");
}

struct Extent {
  std::vector<float> lowest;
  std::vector<float> highest;
};

Extent extentOf(const mesh::Attribute& values) {
  const std::span<const float> floats = floatsOf(values);
  // Whole elements side by side, enough to fill the processor's vectors.
  const size_t lanes = values.components * std::min<size_t>(values.count, 16);
  Extent extent{{floats.begin(), floats.begin() + static_cast<ptrdiff_t>(lanes)}, {}};
  extent.highest = extent.lowest;
  float* const lowest = extent.lowest.data();
  float* const highest = extent.highest.data();
  for (size_t first = lanes; first < floats.size(); first += lanes) {
    for (size_t lane = 0, end = std::min(lanes, floats.size() - first); lane < end; ++lane) {
      lowest[lane] = std::min(lowest[lane], floats[first + lane]);
      highest[lane] = std::max(highest[lane], floats[first + lane]);
    }
  }
  for (size_t lane = lanes; lane-- > values.components;) {
    lowest[lane - values.components] = std::min(lowest[lane - values.components], lowest[lane]);
    highest[lane - values.components] = std::max(highest[lane - values.components], highest[lane]);
  }
  extent.lowest.resize(values.components);
  extent.highest.resize(values.components);
  return extent;
}

Grid gridAround(const Extent& extent, unsigned bits) {
  Grid grid{bits, extent.lowest, 0};
  for (size_t part = 0; part < grid.origin.size(); ++part)
    grid.range = std::max(grid.range, extent.highest[part] - extent.lowest[part]);
  if (grid.range == 0) grid.range = 1;
  return grid;
}

void checkGrid(const QuantizedAttribute& attribute, const Extent& extent) {
  const Grid& grid = attribute.grid;
  for (size_t part = 0; part < grid.origin.size(); ++part) {
    const float origin = grid.origin[part];
    if (!std::isfinite(origin + stepOf(grid) * static_cast<float>(highestWord(grid.bits))))
      fail(ErrorCode::UnsupportedFeature, labelOf(attribute), " lie too far apart for Draco to quantise");
    // The origin and the range were themselves rounded to floats.
    const double slack = stepOf(grid) + (std::abs(double{origin}) + grid.range) / (kWholeFloats / 4);
    if (extent.lowest[part] < origin - slack || extent.highest[part] > double{origin} + grid.range + slack)
      fail(ErrorCode::InvalidArgument, labelOf(attribute), " do not lie within their grid");
  }
}

void roundToGrid(QuantizedAttribute& attribute) {
  const mesh::Attribute& values = attribute.input->values;
  const double perStep = 1.0 / stepOf(attribute.grid);
  const double highest = highestWord(attribute.grid.bits);
  attribute.coding = Coding::Quantized;
  attribute.words = Array<uint32_t>(values.count * values.components);
  parallelRanges(values.count, mesh::kGrain, [&](size_t begin, size_t end) {
    withComponentCount(values.components, [&](auto width) {
      const float* const floats = floatsOf(values).data();
      const float* const origin = attribute.grid.origin.data();
      uint32_t* const words = attribute.words.data();
      for (size_t first = begin * width; first < end * width; first += width) {
        for (size_t part = 0; part < width; ++part)
          words[first + part] =
              toWord((double{floats[first + part]} - origin[part]) * perStep + 0.5, highest);
      }
    });
  });
}

void roundToOctahedron(QuantizedAttribute& attribute) {
  const mesh::Attribute& values = attribute.input->values;
  attribute.coding = Coding::Octahedral;
  attribute.words = Array<uint32_t>(values.count * 2);
  parallelRanges(values.count, mesh::kGrain, [&](size_t begin, size_t end) {
    const Octahedron octahedron(static_cast<int32_t>(highestWord(attribute.grid.bits)));
    for (size_t point = begin; point < end; ++point) {
      const float* const normal = floatsOf(values).data() + 3 * point;
      octahedron.store(octahedron.nearest(normal[0], normal[1], normal[2]), &attribute.words[2 * point]);
    }
  });
}

// Moves the grid by whole steps, so that each component starts at 0. Corrections wrap around one range for
// all components, which is then no wider than the widest of them.
void startAtZero(QuantizedAttribute& attribute) {
  const size_t width = attribute.width();
  const std::span<uint32_t> words = attribute.words.span();
  for (size_t part = 0; part < width; ++part) {
    uint32_t lowest = UINT32_MAX;
    for (size_t at = part; at < words.size() && lowest != 0; at += width)
      lowest = std::min(lowest, words[at]);
    for (size_t at = part; at < words.size() && lowest != 0; at += width) words[at] -= lowest;
    attribute.grid.origin[part] += static_cast<float>(lowest) * stepOf(attribute.grid);
  }
}

// Rounds the running sum of each vertex's weights, not each weight, so that together they fill the grid
// exactly, and any decoder's floats add up to 1. Zeros stay zeros.
void roundWeights(std::span<QuantizedAttribute* const> sets) {
  const unsigned bits = sets[0]->grid.bits;
  const double highest = highestWord(bits);
  for (QuantizedAttribute* const set : sets) {
    requireFinite(*set);
    set->coding = Coding::Quantized;
    set->grid = {bits, std::vector<float>(set->width(), 0), 1};
    set->words = Array<uint32_t>(floatsOf(set->input->values).size());
  }
  parallelRanges(sets[0]->input->values.count, mesh::kGrain, [&](size_t begin, size_t end) {
    for (size_t point = begin; point < end; ++point) {
      const auto forEachWeight = [&](const auto& visit) {
        for (QuantizedAttribute* const set : sets) {
          for (size_t at = point * set->width(); at < (point + 1) * set->width(); ++at)
            visit(std::max(0.0F, floatsOf(set->input->values)[at]), set->words[at]);
        }
      };
      double total = 0;
      forEachWeight([&](float weight, uint32_t& /*word*/) { total += weight; });
      const double scale = total > 0 ? highest / total : 0;
      double sum = 0;
      uint32_t given = 0;
      forEachWeight([&](float weight, uint32_t& word) {
        sum += weight;
        word = toWord(sum * scale + 0.5, highest) - given;
        given += word;
      });
    }
  });
  for (QuantizedAttribute* const set : sets) startAtZero(*set);
}

void copyWords(QuantizedAttribute& attribute) {
  attribute.words = Array<uint32_t>(Buffer::copyOf(attribute.input->values.bytes()));
}

// Whole numbers, such as feature IDs, lie exactly on a grid whose step is 1, and then compress well.
void keepFloats(QuantizedAttribute& attribute) {
  const mesh::Attribute& values = attribute.input->values;
  const auto isWhole = [](float value) {
    return std::abs(value) < kWholeFloats / 2 &&
           std::bit_cast<uint32_t>(static_cast<float>(static_cast<int32_t>(value))) ==
               std::bit_cast<uint32_t>(value);
  };
  // A normal that is quantised at all is expected to be octahedral.
  if (attribute.input->role == Role::Normal || !std::ranges::all_of(floatsOf(values), isWhole))
    return copyWords(attribute);
  Grid& grid = attribute.grid = gridAround(extentOf(values), 0);
  grid.bits = static_cast<unsigned>(std::bit_width(toWord(grid.range, kWholeFloats) | 1U));
  grid.range = static_cast<float>(highestWord(grid.bits));
  roundToGrid(attribute);
}

void keepIntegers(QuantizedAttribute& attribute) {
  const mesh::Attribute& values = attribute.input->values;
  attribute.coding = Coding::Integer;
  if (sizeOf(values.type) == sizeof(uint32_t)) {
    copyWords(attribute);
    if (std::ranges::max(attribute.words) > highestWord(Grid::kMostBits)) attribute.coding = Coding::Verbatim;
    return;
  }
  attribute.words = Array<uint32_t>(values.count * values.components);
  withComponent(values.type, [&]<typename Stored>(Stored) {
    std::copy_n(reinterpret_cast<const Stored*>(values.data), attribute.words.size(),
                attribute.words.begin());
  });
}

bool isRounded(const InputAttribute& input) {
  return input.values.type == ComponentType::Float32 && input.grid.bits != 0;
}

void quantizeAlone(QuantizedAttribute& attribute) {
  const InputAttribute& input = *attribute.input;
  if (input.values.type != ComponentType::Float32) return keepIntegers(attribute);
  // Weights get here if some sets of them cannot be rounded, which would spoil the sum.
  if (!isRounded(input) || input.role == Role::Weights) return keepFloats(attribute);
  requireFinite(attribute);
  if (input.role == Role::Normal && input.values.components == 3) return roundToOctahedron(attribute);
  const Extent extent = extentOf(input.values);
  if (input.grid.origin.empty()) attribute.grid = gridAround(extent, input.grid.bits);
  checkGrid(attribute, extent);
  roundToGrid(attribute);
}

// Of the finite values; zero where there are none. Only 32-bit types are stored in words as they are.
template <typename Stored>
std::array<double, 6> boundsAs(std::span<const uint32_t> words) {
  std::array<double, 6> bounds{};
  if constexpr (sizeof(Stored) == sizeof(uint32_t)) {
    std::array<Stored, 3> lowest{};
    std::array<Stored, 3> highest{};
    lowest.fill(std::numeric_limits<Stored>::max());
    highest.fill(std::numeric_limits<Stored>::lowest());
    for (size_t first = 0; first < words.size(); first += 3) {
      for (size_t axis = 0; axis < 3; ++axis) {
        const auto value = std::bit_cast<Stored>(words[first + axis]);
        if (std::is_floating_point_v<Stored> && !std::isfinite(value)) continue;
        lowest[axis] = std::min(lowest[axis], value);
        highest[axis] = std::max(highest[axis], value);
      }
    }
    for (size_t axis = 0; axis < 3; ++axis) {
      if (lowest[axis] > highest[axis]) continue;
      bounds[axis] = lowest[axis];
      bounds[axis + 3] = highest[axis];
    }
  }
  return bounds;
}

}  // namespace

std::array<double, 6> QuantizedAttribute::boundsOf(std::span<const uint32_t> used) const {
  if (coding == Coding::Verbatim) {
    return withComponent(input->values.type, [&]<typename Stored>(Stored) { return boundsAs<Stored>(used); });
  }
  std::array<double, 6> bounds = boundsAs<int32_t>(used);
  for (size_t at = 0; coding == Coding::Quantized && at < bounds.size(); ++at)
    bounds[at] = static_cast<float>(bounds[at]) * stepOf(grid) + grid.origin[at % 3];
  return bounds;
}

std::vector<QuantizedAttribute> quantize(std::span<const InputAttribute> attributes) {
  std::vector<QuantizedAttribute> quantized(attributes.size());
  std::vector<QuantizedAttribute*> weights;
  for (uint32_t id = 0; id < attributes.size(); ++id) {
    quantized[id] = {&attributes[id], id, Coding::Verbatim, attributes[id].grid, {}};
    if (attributes[id].role == Role::Weights) weights.push_back(&quantized[id]);
  }
  if (!weights.empty() &&
      std::ranges::all_of(weights, [](const auto* set) { return isRounded(*set->input); }))
    roundWeights(weights);
  runTasks(quantized.size(), static_cast<uint32_t>(attributes[0].values.count), [&](size_t id) {
    if (quantized[id].words.empty()) quantizeAlone(quantized[id]);
  });
  return quantized;
}

}  // namespace meshlode::draco
