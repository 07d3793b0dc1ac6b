#include "core/draco/encode/corrections.h"

#include <bit>
#include <numeric>

#include "core/draco/encode/entropy.h"
#include "core/draco/predictors/normal.h"
#include "core/draco/predictors/parallelogram.h"
#include "core/draco/predictors/texcoord.h"
#include "core/draco/predictors/wrap.h"
#include "core/draco/topology.h"

namespace meshlode::draco {
namespace {

using Range = Predictor::Range;

// The choice where a texture coordinate has no side to choose.
constexpr uint8_t kNoSide = 2;
constexpr uint32_t kPricePerBit = 16;
constexpr size_t kMostComponents = 16;

// Without parallelograms, each entry is predicted by the one before.
template <typename Width>
void correctParallelograms(const Entries& entries, Width width, const Parallelogram* parallelograms,
                           Range range, uint32_t* symbols) {
  const Wrap wrap(entries.lowest, entries.highest);
  const uint32_t* const values = entries.values.data();
  if (range.begin == 0) {
    for (size_t part = 0; part < width; ++part) *symbols++ = wrap.findCorrection(0, values[part]);
  }
  for (uint32_t entry = std::max(range.begin, 1U); entry < range.end; ++entry) {
    const bool isComplete = parallelograms != nullptr && parallelograms[entry].isBefore(entry);
    const Parallelogram around = isComplete ? parallelograms[entry] : repeating(entry - 1);
    for (size_t part = 0; part < width; ++part) {
      const auto at = [&](uint32_t index) { return values[index * size_t{width} + part]; };
      *symbols++ =
          wrap.findCorrection(at(around.next) + at(around.previous) - at(around.opposite), at(entry));
    }
  }
}

void correctTexCoords(const Entries& entries, Range range, uint32_t* symbols, uint8_t* sides) {
  const Wrap wrap(entries.lowest, entries.highest);
  const uint32_t* const uvs = entries.values.data();
  for (uint32_t entry = range.begin; entry < range.end; ++entry) {
    uint8_t side = kNoSide;
    const Vector actual = Vector::at<2>(uvs, entry);
    const auto chooseNearer = [&](const MirroredTips& tips) {
      const Vector offset = actual * static_cast<uint64_t>(tips.divisor) - tips.foot;
      const auto real = [](uint64_t value) { return static_cast<double>(static_cast<int64_t>(value)); };
      side = static_cast<uint8_t>(
          real(offset.x) * real(tips.sideways.x) + real(offset.y) * real(tips.sideways.y) > 0);
      return tips.on(side != 0);
    };
    const Vector predicted = predictTexCoord(entry, entries.mesh.traversal->parallelograms[entry], uvs,
                                             entries.mesh.positions, chooseNearer);
    *symbols++ = wrap.findCorrection(static_cast<uint32_t>(predicted.x), static_cast<uint32_t>(actual.x));
    *symbols++ = wrap.findCorrection(static_cast<uint32_t>(predicted.y), static_cast<uint32_t>(actual.y));
    *sides++ = side;
  }
}

void correctNormalDifferences(const Entries& entries, Range range, uint32_t* symbols) {
  const Octahedron octahedron(entries.highest);
  const auto pointAt = [&](size_t entry) { return octahedron.load(&entries.values[2 * entry]); };
  for (uint32_t entry = range.begin; entry < range.end; ++entry, symbols += 2)
    octahedron.findCorrection(entry == 0 ? octahedron.corner() : pointAt(entry - 1), pointAt(entry), symbols);
}

Vector normalOfFan(const MeshContext& mesh, uint32_t entry) {
  const Corners table = mesh.table->corners();
  const uint32_t* const entryOfVertex = mesh.traversal->entryOfVertex.data();
  Vector sum{};
  table.forEachInFan(mesh.traversal->corners[entry], [&](Corner corner) {
    sum = sum + faceNormal(mesh, entry, entryOfVertex[table.vertex(next(corner))],
                           entryOfVertex[table.vertex(previous(corner))]);
    return true;
  });
  return sum;
}

void correctGeometricNormals(const Entries& entries, Range range, uint32_t* symbols, uint8_t* reversed) {
  const Octahedron octahedron(entries.highest);
  for (uint32_t entry = range.begin; entry < range.end; ++entry, symbols += 2, ++reversed) {
    const Octahedron::Point actual = octahedron.load(&entries.values[2 * size_t{entry}]);
    const Vector normal = normalOfFan(entries.mesh, entry);
    const int32_t miss = octahedron.findCorrection(octahedron.project(normal, false), actual, symbols);
    *reversed = 0;
    if (miss <= octahedron.radius() / 2) continue;
    std::array<uint32_t, 2> other{};
    if (octahedron.findCorrection(octahedron.project(normal, true), actual, other.data()) >= miss) continue;
    std::copy(other.begin(), other.end(), symbols);
    *reversed = 1;
  }
}

// A choice among `count` parallelograms is a one, followed by a bit for each: set if it is used.
constexpr uint8_t choiceAmong(size_t count, unsigned used) {
  return static_cast<uint8_t>(1U << count | used);
}

uint32_t priceOf(size_t count, size_t total) {
  return static_cast<uint32_t>(kPricePerBit *
                               bitsFor(static_cast<double>(count) + 0.5, static_cast<double>(total) + 1));
}

}  // namespace

Predictor::Predictor(Scheme scheme, const Entries& entries, std::span<const Range> sample)
    : scheme_(scheme), entries_(&entries) {
  if (scheme != Scheme::MultiParallelogram) return;
  // A first guess, with a bit for each parallelogram that is left out.
  for (uint32_t length = 0; length < prices_.symbol.size(); ++length)
    prices_.symbol[length] = kPricePerBit * length;
  for (uint32_t choice = 1; choice < prices_.choice.size(); ++choice)
    prices_.choice[choice] = kPricePerBit * static_cast<uint32_t>(static_cast<int>(std::bit_width(choice)) -
                                                                  std::popcount(choice));
  learnPrices(correct(sample));
}

void Predictor::learnPrices(const Corrections& sample) {
  std::array<size_t, 33> lengths{};
  for (const uint32_t symbol : sample.symbols) ++lengths[std::bit_width(symbol)];
  for (uint32_t length = 0; length < lengths.size(); ++length)
    prices_.symbol[length] =
        priceOf(lengths[length], sample.symbols.size()) + kPricePerBit * (std::max(length, 1U) - 1);
  for (unsigned count = 1; count <= sample.flags.size(); ++count) {
    const std::vector<uint8_t>& creases = sample.flags[count - 1];
    const size_t leftOut = std::accumulate(creases.begin(), creases.end(), size_t{0});
    for (unsigned used = 0; used < 1U << count; ++used) {
      const auto usedCount = static_cast<unsigned>(std::popcount(used));
      prices_.choice[choiceAmong(count, used)] =
          usedCount * priceOf(creases.size() - leftOut, creases.size()) +
          (count - usedCount) * priceOf(leftOut, creases.size());
    }
  }
}

// Tries the mean of every subset of the parallelograms, and the entry before in place of the empty one.
void Predictor::correctMultiParallelograms(Range range, uint32_t* symbols, Choice* choices) const {
  const Wrap wrap(entries_->lowest, entries_->highest);
  const Corners table = entries_->mesh.table->corners();
  const Traversal& traversal = *entries_->mesh.traversal;
  const uint32_t* const values = entries_->values.data();
  withComponentCount(entries_->width, [&](auto width) {
    for (uint32_t entry = range.begin; entry < range.end; ++entry, symbols += width, ++choices) {
      const auto at = [&](uint32_t index, size_t part) { return values[index * size_t{width} + part]; };
      Parallelograms found;
      const size_t count =
          findParallelograms(table, traversal.entryOfVertex.data(), entry, traversal.corners[entry], found);
      // By subset. Each is a smaller subset plus one parallelogram.
      std::array<std::array<uint32_t, kMostComponents>, 16> sums;
      std::fill_n(sums[0].begin(), size_t{width}, 0);
      uint32_t lowestPrice = UINT32_MAX;
      for (unsigned used = 0; used < 1U << count; ++used) {
        std::array<uint32_t, kMostComponents> tried;
        uint32_t price = prices_.choice[choiceAmong(count, used)];
        for (size_t part = 0; part < width; ++part) {
          uint32_t predicted = entry == 0 ? 0 : at(entry - 1, part);
          if (used != 0) {
            const auto [next, previous, opposite] = found[static_cast<size_t>(std::countr_zero(used))];
            sums[used][part] =
                sums[used & (used - 1)][part] + at(next, part) + at(previous, part) - at(opposite, part);
            predicted = meanOf(sums[used][part], static_cast<size_t>(std::popcount(used)));
          }
          tried[part] = wrap.findCorrection(predicted, at(entry, part));
          price += prices_.symbol[std::bit_width(tried[part])];
        }
        if (price >= lowestPrice) continue;
        lowestPrice = price;
        std::copy_n(tried.begin(), size_t{width}, symbols);
        *choices = choiceAmong(count, used);
      }
    }
  });
}

void Predictor::correctRange(Range range, uint32_t* symbols, Choice* choices) const {
  const Entries& entries = *entries_;
  if (scheme_ == Scheme::None) {
    const auto values = entries.values.subspan(size_t{range.begin} * entries.width,
                                               size_t{range.end - range.begin} * entries.width);
    std::transform(values.begin(), values.end(), symbols, zigzag);
  } else if (scheme_ == Scheme::GeometricNormal) {
    correctGeometricNormals(entries, range, symbols, choices);
  } else if (entries.isOctahedral) {
    correctNormalDifferences(entries, range, symbols);
  } else if (scheme_ == Scheme::TexCoords) {
    correctTexCoords(entries, range, symbols, choices);
  } else if (scheme_ == Scheme::MultiParallelogram) {
    correctMultiParallelograms(range, symbols, choices);
  } else {
    const Parallelogram* const parallelograms =
        scheme_ == Scheme::Parallelogram ? entries.mesh.traversal->parallelograms.data() : nullptr;
    withComponentCount(entries.width, [&](auto width) {
      correctParallelograms(entries, width, parallelograms, range, symbols);
    });
  }
}

void Predictor::addFlags(std::span<const Choice> choices, Corrections& corrections) const {
  auto& flags = corrections.flags;
  if (scheme_ == Scheme::GeometricNormal) flags[0].assign(choices.begin(), choices.end());
  if (scheme_ == Scheme::TexCoords) {
    // Last first, each as whether it equals the one before.
    Choice before = 1;
    for (auto side = choices.rbegin(); side != choices.rend(); ++side) {
      if (*side != kNoSide) flags[0].push_back(static_cast<uint8_t>(*side == std::exchange(before, *side)));
    }
  }
  if (scheme_ == Scheme::MultiParallelogram) {
    for (const unsigned choice : choices) {
      const auto count = static_cast<size_t>(std::bit_width(choice)) - 1;
      for (size_t index = 0; index < count; ++index) flags[count - 1].push_back(~choice >> index & 1U);
    }
  }
}

Corrections Predictor::correct(std::span<const Range> ranges) const {
  std::vector<uint32_t> starts{0};
  for (const auto [begin, end] : ranges) starts.push_back(starts.back() + end - begin);
  Corrections corrections{Array<uint32_t>(size_t{starts.back()} * entries_->width), {}};
  const Array<Choice> choices(starts.back());
  runTasks(ranges.size(), starts.back(), [&](size_t index) {
    correctRange(ranges[index], &corrections.symbols[size_t{starts[index]} * entries_->width],
                 &choices[starts[index]]);
  });
  addFlags(choices.span(), corrections);
  return corrections;
}

}  // namespace meshlode::draco
