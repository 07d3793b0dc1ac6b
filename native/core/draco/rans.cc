// A symbol owns a range of the 2^precision slots, as many as its frequency. The low bits of the state are a
// slot, and so name the next symbol. These keep the decoding loop within bounds, whatever the bytes are:
//  - RansStream::read refuses frequencies that do not add up to 2^precision. So each slot has exactly one
//    symbol, and the search from the first symbol of its bucket ends there.
//  - The state is at least 2^(precision + 2) and below 2^(precision + 10): readStart checks that, and each
//    refill restores it. A step leaves at least 4, so a refill takes at most three bytes.
//  - A refill loads the four bytes before `unread`, which is never before `first`. A block always follows at
//    least four bytes of its stream: the header alone has eleven.
#include "core/draco/rans.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "core/runtime/buffer.h"

namespace meshlode::draco {
namespace {

// The last one to four bytes hold the first state, under two bits that say how many they are.
RansStart readStart(Reader& reader, uint32_t lowestState) {
  const Bytes block = reader.block();
  if (block.empty()) invalid("an entropy-coded block is empty");
  const uint8_t last = block.back();
  const size_t length = (last >> 6) + 1U;
  if (length > block.size()) invalid("an entropy-coded block is too short for its state");
  uint32_t state = last & 0x3FU;
  for (size_t back = 2; back <= length; ++back) state = state << 8 | block[block.size() - back];
  state += lowestState;
  if (state >> 8 >= lowestState) invalid("an entropy-coded block starts in an impossible state");
  return {block.first(block.size() - length), state};
}

// The registers of one stream's decoder. `Index` is wide enough to number its symbols.
template <typename Index>
struct Cursor {
  void step() {
    const uint32_t slot = state & slotMask;
    const RansStream::Symbol* symbol = symbols + symbolOfBucket[slot >> bucketBits];
    while (slot - symbol->firstSlot >= symbol->frequency) [[unlikely]] {
        ++symbol;
      }
    const uint32_t reduced = (state >> precision) * symbol->frequency + (slot - symbol->firstSlot);
    *output++ = symbol->value;

    // Refill without a branch: as many whole bytes as bring the state to precision + 3 bits or more.
    const unsigned topBit = 31U ^ static_cast<unsigned>(std::countl_zero(reduced | 1U));
    const unsigned unusedBits = (topBit + 30 - precision) & ~7U;
    state = static_cast<uint32_t>((uint64_t{reduced} << 32 | load<uint32_t>(unread - 4)) >> unusedBits);
    unread = unread - 4 + unusedBits / 8;
    if (unread < first) [[unlikely]]
      invalid("an entropy-coded block ends before its values do");
  }

  // The symbol of the first slot in each bucket.
  const Index* symbolOfBucket;
  const RansStream::Symbol* symbols;
  // Bytes are taken from the end of [first, unread).
  const uint8_t* first;
  const uint8_t* unread;
  uint32_t* output;
  uint32_t state;
  uint32_t slotMask;
  unsigned precision;
  unsigned bucketBits;
};

// An entry for each of up to a million slots would not stay in the cache, so slots share buckets: as few
// as leave most buckets to one symbol.
unsigned bucketBitsFor(const RansStream& stream) {
  const unsigned tableBits = std::max(14U, static_cast<unsigned>(std::bit_width(stream.symbols.size())) + 4);
  return stream.precision - std::min(stream.precision, tableBits);
}

// One of the streams that are decoded side by side: its lookup table, and how far it has come.
template <typename Index>
struct Lane {
  explicit Lane(const RansJob& job) : valuesLeft(job.output.size()) {
    const auto& [symbols, precision, start] = *job.stream;
    const unsigned bucketBits = bucketBitsFor(*job.stream);
    symbolOfBucket = Array<Index>(size_t{1} << (precision - bucketBits));
    Index* bucket = symbolOfBucket.data();
    for (size_t index = 0; index < symbols.size(); ++index) {
      const uint32_t lastSlot = symbols[index].firstSlot + symbols[index].frequency - 1;
      Index* const end = symbolOfBucket.data() + (lastSlot >> bucketBits) + 1;
      std::fill(std::exchange(bucket, end), end, static_cast<Index>(index));
    }
    cursor = {.symbolOfBucket = symbolOfBucket.data(),
              .symbols = symbols.data(),
              .first = start.bytes.data(),
              .unread = start.bytes.data() + start.bytes.size(),
              .output = job.output.data(),
              .state = start.state,
              .slotMask = (1U << precision) - 1,
              .precision = precision,
              .bucketBits = bucketBits};
  }

  Array<Index> symbolOfBucket;
  size_t valuesLeft;
  Cursor<Index> cursor{};
};

// The cursors go by value, so that they live in registers.
template <typename... Cursors>
auto stepTogether(size_t steps, Cursors... cursors) {
  for (; steps != 0; --steps) (cursors.step(), ...);
  return std::array{cursors...};
}

template <typename... Lanes>
void advance(Lanes&... lanes) {
  constexpr size_t kStepsPerCheckpoint = size_t{1} << 16;
  checkpoint();
  const size_t steps = std::min({kStepsPerCheckpoint, lanes.valuesLeft...});
  const auto cursors = stepTogether(steps, lanes.cursor...);
  size_t index = 0;
  ((lanes.cursor = cursors[index++], lanes.valuesLeft -= steps), ...);
}

// Returns false for a stream that is better decoded beside others.
bool decodeAlone(const RansJob& job) {
  const auto& symbols = job.stream->symbols;
  if (symbols.size() == 1) {
    std::fill(job.output.begin(), job.output.end(), symbols[0].value);
    return true;
  }
  if (symbols.size() <= size_t{1} << 16) return false;
  for (Lane<uint32_t> lane(job); lane.valuesLeft != 0;) advance(lane);
  return true;
}

}  // namespace

FlagDecoder::FlagDecoder(Reader& reader) : chanceOfOne_(256U - reader.byte()) {
  const RansStart start = readStart(reader, kLowestState);
  bytes_ = start.bytes.data();
  left_ = start.bytes.size();
  state_ = start.state;
}

uint32_t FlagDecoder::countZeros(uint32_t limit) {
  FlagDecoder local = *this;
  uint32_t zeros = 0;
  while (zeros < limit && !local.next()) checkpointAt(++zeros);
  *this = local;
  return zeros;
}

bool FlagDecoder::yieldsTheSameAs(const FlagDecoder& other) const {
  return state_ == other.state_ && chanceOfOne_ == other.chanceOfOne_ &&
         std::equal(bytes_, bytes_ + left_, other.bytes_, other.bytes_ + other.left_);
}

RansStream RansStream::read(Reader& reader, unsigned precision) {
  RansStream stream;
  stream.precision = precision;
  const uint32_t slotCount = 1U << precision;
  const uint32_t alphabetSize = reader.varint();
  stream.symbols.reserve(std::min(alphabetSize, 256U));
  uint32_t slotsTaken = 0;
  for (uint64_t value = 0; value < alphabetSize && slotsTaken <= slotCount; ++value) {
    const unsigned head = reader.byte();
    const unsigned extraBytes = head & 3U;
    uint32_t frequency = head >> 2;
    if (extraBytes == code::kRunOfUnused) {
      value += frequency;
      continue;
    }
    for (unsigned extra = 0; extra < extraBytes; ++extra)
      frequency |= uint32_t{reader.byte()} << (6 + 8 * extra);
    if (frequency != 0) stream.symbols.push_back({frequency, slotsTaken, static_cast<uint32_t>(value)});
    slotsTaken += frequency;
  }
  if (slotsTaken != slotCount) invalid("the frequencies of an entropy table do not add up");
  stream.start = readStart(reader, 4 * slotCount);
  return stream;
}

void decodeRans(std::span<const RansJob> jobs) {
  constexpr size_t kLanes = 3;
  std::vector<Lane<uint16_t>> lanes;
  lanes.reserve(kLanes);
  for (auto job = jobs.begin(); job != jobs.end() || !lanes.empty();) {
    for (; job != jobs.end() && lanes.size() < kLanes; ++job) {
      if (!decodeAlone(*job)) lanes.emplace_back(*job);
    }
    if (lanes.size() == 3) advance(lanes[0], lanes[1], lanes[2]);
    if (lanes.size() == 2) advance(lanes[0], lanes[1]);
    if (lanes.size() == 1) advance(lanes[0]);
    std::erase_if(lanes, [](const Lane<uint16_t>& lane) { return lane.valuesLeft == 0; });
  }
}

}  // namespace meshlode::draco
