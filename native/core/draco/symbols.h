// Runs of unsigned integers, in the three ways that Draco stores them. Locating a run is cheap, so the
// ones that nobody needs are never decoded.
#pragma once

#include <cstdint>
#include <span>

#include "core/draco/rans.h"
#include "core/runtime/buffer.h"

namespace meshlode::draco {

class Symbols {
 public:
  Symbols() = default;
  // `count` groups of `components` entropy-coded values.
  static Symbols compressed(Reader& reader, size_t count, unsigned components);
  // Values of one to four plain bytes.
  static Symbols plain(Reader& reader, size_t count);

  // Fills `values` of each run.
  static void decode(std::span<Symbols* const> runs);

  Array<uint32_t> values;

 private:
  enum class Storage : uint8_t { Plain, Tagged, Direct };

  void locateTagged(Reader& reader);
  void unpackPlain() const;
  void unpackTagged() const;

  Storage storage_ = Storage::Plain;
  size_t size_ = 0;
  // Tagged: the values that share a tag. Plain: the bytes of a value.
  unsigned width_ = 0;
  RansStream rans_;
  // The bit length of each group.
  Array<uint32_t> tags_;
  Bytes packed_;
};

}  // namespace meshlode::draco
