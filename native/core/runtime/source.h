// Random-access input: memory, or a file that the host reads for us.
#pragma once

#include <cstdint>

#include "core/runtime/buffer.h"
#include "core/runtime/bytes.h"

namespace meshlode {

// Safe to read from several threads at once. Reading past the end throws Truncated.
class Source {
 public:
  explicit Source(uint64_t size) : size_(size) {}
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  [[nodiscard]] uint64_t size() const { return size_; }

  void read(uint64_t offset, MutableBytes into) const;

  // The bytes in place if they are in memory; otherwise read into `scratch`, which grows as needed.
  // A file may change between two calls, so never trust a second pass to see what the first one saw.
  Bytes view(uint64_t offset, size_t length, Buffer& scratch) const;

 private:
  void checkRange(uint64_t offset, size_t length) const;
  virtual void readChecked(uint64_t offset, MutableBytes into) const = 0;
  [[nodiscard]] virtual const uint8_t* memory() const { return nullptr; }

  uint64_t size_;
};

// Borrows the bytes.
class MemorySource final : public Source {
 public:
  explicit MemorySource(Bytes bytes) : Source(bytes.size()), data_(bytes.data()) {}

 private:
  void readChecked(uint64_t offset, MutableBytes into) const override;
  [[nodiscard]] const uint8_t* memory() const override { return data_; }

  const uint8_t* data_;
};

}  // namespace meshlode
