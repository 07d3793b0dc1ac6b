#include "core/draco/encode/values.h"

#include <bit>
#include <numeric>
#include <tuple>

#include "core/draco/encode/corrections.h"
#include "core/draco/encode/run.h"
#include "core/draco/predictors/wrap.h"

namespace meshlode::draco {
namespace {

// Schemes are tried on this many pieces of this many entries, spread evenly.
constexpr uint32_t kSamplePieces = 32;
constexpr uint32_t kSamplePieceEntries = 192;
constexpr uint32_t kEntriesPerTask = 1U << 15;

// Ranges of up to `length` entries that start `stride` apart.
std::vector<Predictor::Range> rangesOf(uint32_t count, uint32_t length, uint32_t stride) {
  std::vector<Predictor::Range> ranges;
  for (uint64_t begin = 0; begin < count; begin += stride)
    ranges.push_back(
        {static_cast<uint32_t>(begin), static_cast<uint32_t>(std::min<uint64_t>(begin + length, count))});
  return ranges;
}

std::pair<int32_t, int32_t> rangeOf(std::span<const uint32_t> words) {
  int32_t lowest = INT32_MAX;
  int32_t highest = INT32_MIN;
  for (const uint32_t word : words) {
    lowest = std::min(lowest, static_cast<int32_t>(word));
    highest = std::max(highest, static_cast<int32_t>(word));
  }
  return {lowest, highest};
}

unsigned bitsBetween(int32_t lowest, int32_t highest) {
  return static_cast<unsigned>(
      std::bit_width(static_cast<uint32_t>(std::max(highest, 0) - std::min(lowest, 0))));
}

// From the quickest to decode to the slowest.
std::vector<Scheme> schemesFor(const QuantizedAttribute& attribute, const Entries& entries,
                               unsigned positionBits, Effort effort) {
  const bool fromPositions = entries.mesh.positions != nullptr && mayUsePositions(attribute, effort);
  if (entries.isOctahedral) {
    if (fromPositions) return {Scheme::Difference, Scheme::GeometricNormal};
    return {Scheme::Difference};
  }
  std::vector schemes{Scheme::Difference};
  const Role role = attribute.input->role;
  if (role != Role::Position && role != Role::TexCoord) schemes.insert(schemes.begin(), Scheme::None);
  if (entries.mesh.table == nullptr) return schemes;
  const unsigned bits = bitsBetween(entries.lowest, entries.highest);
  if (effort.parallelograms) schemes.push_back(Scheme::Parallelogram);
  // The reference decoder gives up where a squared length times a coordinate overflows.
  if (fromPositions && 2 * positionBits + 2 + std::max(bits, positionBits) <= 63)
    schemes.push_back(Scheme::TexCoords);
  // Four predictions must add up within 32 bits.
  if (effort.multiParallelograms && bits <= 28) schemes.push_back(Scheme::MultiParallelogram);
  return schemes;
}

// What follows the corrections, as readPredictionData reads it.
void writePredictionData(Writer& writer, Scheme scheme, const Entries& entries,
                         const Corrections& corrections) {
  if (scheme == Scheme::None) return;
  if (scheme == Scheme::MultiParallelogram) {
    for (const std::vector<uint8_t>& creases : corrections.flags) {
      writer.varint(creases.size());
      if (!creases.empty()) writeFlags(writer, creases);
    }
  }
  if (scheme == Scheme::TexCoords) {
    writer.fixed(static_cast<uint32_t>(corrections.flags[0].size()));
    writeFlags(writer, corrections.flags[0]);
  }
  writer.fixed(entries.isOctahedral ? entries.highest : entries.lowest);
  writer.fixed(entries.isOctahedral ? entries.highest / 2 : entries.highest);
  if (scheme == Scheme::GeometricNormal) writeFlags(writer, corrections.flags[0]);
}

// A scheme, and what it makes of some ranges of the entries.
struct Trial {
  Trial(const Predictor& used, const Entries& entries, std::span<const Predictor::Range> ranges)
      : predictor(used),
        corrections(predictor.correct(ranges)),
        scale(static_cast<double>(entries.values.size()) / static_cast<double>(corrections.symbols.size())),
        run(corrections.symbols.span(), entries.width, scale) {}

  // About what all entries would take.
  [[nodiscard]] double bytes() const {
    constexpr double kRangeBytes = 9;
    double total = run.bytes() + (predictor.scheme() == Scheme::None ? 0 : kRangeBytes);
    for (const std::vector<uint8_t>& flags : corrections.flags) {
      if (!flags.empty())
        total += flagBytes(std::accumulate(flags.begin(), flags.end(), size_t{0}), flags.size(), scale);
    }
    return total;
  }

  Predictor predictor;
  Corrections corrections;
  double scale;
  Run run;
};

Trial predictBest(const Entries& entries, std::span<const Scheme> schemes) {
  const auto count = static_cast<uint32_t>(entries.count());
  const auto sample = count <= 2 * kSamplePieces * kSamplePieceEntries
                          ? rangesOf(count, count, count)
                          : rangesOf(count, kSamplePieceEntries, count / kSamplePieces + 1);
  Trial best(Predictor(schemes[0], entries, sample), entries, sample);
  for (const Scheme scheme : schemes.subspan(1)) {
    Trial trial(Predictor(scheme, entries, sample), entries, sample);
    if (trial.bytes() < best.bytes()) best = std::move(trial);
  }
  if (sample.size() == 1) return best;
  return {best.predictor, entries, rangesOf(count, kEntriesPerTask, kEntriesPerTask)};
}

}  // namespace

Array<uint32_t> gatherWords(const QuantizedAttribute& attribute, std::span<const uint32_t> points) {
  return Array<uint32_t>(
      mesh::gather(mesh::Attribute::of(attribute.words.span(), attribute.width()), points));
}

unsigned bitsOf(std::span<const uint32_t> words) {
  const auto [lowest, highest] = rangeOf(words);
  return bitsBetween(lowest, highest);
}

bool mayUsePositions(const QuantizedAttribute& attribute, Effort effort) {
  const bool isUv = attribute.input->role == Role::TexCoord && attribute.width() == 2;
  return effort.fromPositions &&
         (attribute.coding == Coding::Octahedral || (isUv && attribute.coding != Coding::Verbatim));
}

void writeValues(Writer& writer, const QuantizedAttribute& attribute, std::span<const uint32_t> words,
                 const Neighbourhood& around, Effort effort) {
  if (attribute.coding == Coding::Verbatim) return writer.bytes(mesh::Attribute::of(words).bytes());
  Entries entries{words, attribute.width(), attribute.coding == Coding::Octahedral};
  entries.mesh = around.mesh;
  std::tie(entries.lowest, entries.highest) =
      entries.isOctahedral ? std::pair{0, (1 << attribute.grid.bits) - 1} : rangeOf(words);

  const Trial best = predictBest(entries, schemesFor(attribute, entries, around.positionBits, effort));
  const Scheme scheme = best.predictor.scheme();
  writer.byte(scheme);
  if (scheme != Scheme::None) writer.byte(entries.isOctahedral ? code::kOctahedron : code::kWrap);
  best.run.write(writer);
  writePredictionData(writer, scheme, entries, best.corrections);
}

}  // namespace meshlode::draco
