#include "core/runtime/source.h"

namespace meshlode {

void Source::checkRange(uint64_t offset, size_t length) const {
  if (!fitsWithin(offset, length, size_)) {
    failAt({.offset = offset}, ErrorCode::Truncated, "the data is cut off: ", length,
           " bytes are needed at byte ", offset, " of ", size_);
  }
}

void Source::read(uint64_t offset, MutableBytes into) const {
  checkRange(offset, into.size());
  if (!into.empty()) readChecked(offset, into);
}

Bytes Source::view(uint64_t offset, size_t length, Buffer& scratch) const {
  checkRange(offset, length);
  if (length == 0) return {};
  if (const uint8_t* const data = memory()) return {data + offset, length};
  if (scratch.size() < length) scratch = Buffer(length);
  const MutableBytes bytes = scratch.bytes().first(length);
  readChecked(offset, bytes);
  return bytes;
}

void MemorySource::readChecked(uint64_t offset, MutableBytes into) const {
  std::memcpy(into.data(), data_ + offset, into.size());
}

}  // namespace meshlode
