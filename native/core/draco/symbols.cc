#include "core/draco/symbols.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace meshlode::draco {

Symbols Symbols::compressed(Reader& reader, size_t count, unsigned components) {
  Symbols run;
  run.size_ = count * components;
  run.width_ = components;
  if (count == 0) return run;

  const uint8_t scheme = reader.byte();
  if (scheme == code::kTagged) {
    run.locateTagged(reader);
  } else if (scheme == code::kDirect) {
    const unsigned alphabetBits = reader.byte();
    if (alphabetBits < 1 || alphabetBits > code::kMostAlphabetBits)
      invalid("symbols of ", alphabetBits, " bits");
    run.storage_ = Storage::Direct;
    run.rans_ = RansStream::read(reader, code::precisionFor(alphabetBits));
  } else {
    invalid("unknown symbol coding ", scheme);
  }
  return run;
}

// Only the tags tell where the packed bits end.
void Symbols::locateTagged(Reader& reader) {
  storage_ = Storage::Tagged;
  const RansStream stream = RansStream::read(reader, code::kTagPrecision);
  if (stream.symbols.back().value > 32) invalid("values of ", stream.symbols.back().value, " bits");
  tags_ = Array<uint32_t>(size_ / width_);
  decodeRans(std::array{RansJob{&stream, tags_.span()}});
  const uint64_t bits = std::accumulate(tags_.begin(), tags_.end(), uint64_t{0}) * width_;
  packed_ = reader.bytes(divideRoundingUp(bits, 8));
}

Symbols Symbols::plain(Reader& reader, size_t count) {
  Symbols run;
  run.size_ = count;
  run.width_ = reader.byte();
  if (run.width_ < 1 || run.width_ > 4) invalid("integers of ", run.width_, " bytes");
  run.packed_ = reader.bytes(uint64_t{count} * run.width_);
  return run;
}

void Symbols::decode(std::span<Symbols* const> runs) {
  std::vector<RansJob> jobs;
  jobs.reserve(runs.size());
  for (Symbols* const run : runs) {
    run->values = Array<uint32_t>(run->size_);
    if (run->storage_ == Storage::Plain) run->unpackPlain();
    if (run->storage_ == Storage::Tagged) run->unpackTagged();
    if (run->storage_ == Storage::Direct) jobs.push_back({&run->rans_, run->values.span()});
    run->tags_ = {};
  }
  decodeRans(jobs);
}

void Symbols::unpackPlain() const {
  BitReader bits(packed_);
  for (uint32_t& value : values) value = bits.read(8 * width_);
}

void Symbols::unpackTagged() const {
  BitReader bits(packed_);
  uint32_t* output = values.data();
  const unsigned components = width_;
  size_t done = 0;
  for (const uint32_t length : tags_) {
    checkpointAt(++done);
    for (unsigned component = 0; component < components; ++component) *output++ = bits.read(length);
  }
}

}  // namespace meshlode::draco
