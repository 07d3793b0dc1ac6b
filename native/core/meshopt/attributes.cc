#include "core/meshopt/attributes.h"

#include <algorithm>
#include <cstring>

#include "core/meshopt/filters.h"
#include "core/meshopt/planes/kernels.h"
#include "core/meshopt/window.h"
#include "core/runtime/task.h"
#include "core/runtime/vector128.h"

namespace meshlode::meshopt {
namespace {

constexpr Plane kZeroPlane{};

// Four planes, each of 4 header bytes and 16 groups of 24, and what the kernel looks at beyond them.
static_assert(Window::kReach >= 4 * (4 + 16 * 24) + 48);

const PlaneKernels& chooseKernels() {
#ifdef MESHLODE_X86
  if (simdLevel() == SimdLevel::Vector256) return kVector256PlaneKernels;
#endif
#ifdef MESHLODE_VECTOR128
  if (simdLevel() != SimdLevel::Scalar) return kVector128PlaneKernels;
#endif
  return kScalarPlaneKernels;
}

class BlockReader {
 public:
  BlockReader(const Source& input, size_t stride, unsigned version)
      : window_(input, 1, input.size() - paddedTailBytes(stride, version)),
        stride_(stride),
        version_(version) {
    readTail(input);
  }

  // Writes whole groups, so `elements` needs room for the count rounded up to 16.
  void read(size_t count, uint8_t* elements) {
    std::array<uint8_t, kMostChannels> controls{};
    if (version_ != 0) {
      const uint8_t* const data = window_.next();
      std::memcpy(controls.data(), data, controls.size());
      window_.advanceTo(data + stride_ / 4);
    }
    const size_t padded = roundUp(count, kGroupSize);
    const bool isOneColumn = stride_ == 4 && count == kLongestBlock;
    for (size_t channel = 0; channel < stride_ / 4; ++channel) {
      const uint8_t* data = window_.next();
      std::array<const uint8_t*, 4> planes{};
      for (size_t byte = 0; byte < 4; ++byte) {
        const auto control = static_cast<Control>((controls[channel] >> (2 * byte)) & 3);
        planes[byte] = readPlane(data, control, count, unpacked_[byte]);
      }
      window_.advanceTo(data);
      uint8_t* const column = isOneColumn ? elements : &columns_[4 * channel * padded];
      kernels_.accumulate(planes, padded / kGroupSize, channels_[channel], column);
      channels_[channel].previous = load<uint32_t>(column + 4 * (count - 1));
    }
    if (!isOneColumn) kernels_.interleave(columns_.data(), stride_ / 4, padded, elements);
  }

  void expectEnd() const { window_.expectEnd(); }

 private:
  void readTail(const Source& input) {
    std::array<uint8_t, kLongestElement + kMostChannels> tail{};
    const size_t length = tailBytes(stride_, version_);
    input.read(input.size() - length, MutableBytes(tail).first(length));
    for (size_t channel = 0; channel < stride_ / 4; ++channel) {
      const unsigned mode = tail[stride_ + channel];
      const auto delta = static_cast<Delta>(mode & 15);
      if (mode > 1 && delta != Delta::Xor) {
        fail(ErrorCode::InvalidMeshopt, "the meshopt data has the unknown channel mode ", mode);
      }
      channels_[channel] = {delta, mode >> 4, load<uint32_t>(&tail[4 * channel])};
    }
  }

  // Returns the deltas: in `unpacked`, unless they can be used where they are.
  const uint8_t* readPlane(const uint8_t*& data, Control control, size_t count, Plane& unpacked) const {
    if (control == Control::Zeros) return kZeroPlane.data();
    if (control == Control::Literal) return std::exchange(data, data + count);
    if (control == Control::Narrow && count == kLongestBlock) {
      // Version 0 has no control bits, but its headers often say the same for a whole plane.
      const auto headers = load<uint32_t>(data);
      if (headers == 0) {
        data += sizeof headers;
        return kZeroPlane.data();
      }
      if (headers == UINT32_MAX && version_ == 0) {
        data += sizeof headers + count;
        return data - count;
      }
    }
    data =
        kernels_.unpack(data, divideRoundingUp(count, kGroupSize), packingsOf(version_, control), unpacked);
    return unpacked.data();
  }

  const PlaneKernels& kernels_ = chooseKernels();
  Window window_;
  size_t stride_;
  unsigned version_;
  std::array<Channel, kMostChannels> channels_;
  alignas(64) std::array<Plane, 4> unpacked_{};
  alignas(64) std::array<uint8_t, kBlockBytes + 4 * kGroupSize> columns_;
};

}  // namespace

uint64_t shortestAttributeStream(const View& view, unsigned version) {
  const uint64_t blocks = divideRoundingUp(view.count, elementsInBlock(view.byteStride));
  const uint64_t shortestBlock = version == 0 ? view.byteStride : view.byteStride / 4;
  return checkedAdd(checkedMultiply(blocks, shortestBlock), 1 + paddedTailBytes(view.byteStride, version));
}

void decodeAttributes(const Source& input, const View& view, unsigned version, MutableBytes output) {
  const size_t stride = view.byteStride;
  const size_t blockSize = elementsInBlock(stride);
  BlockReader reader(input, stride, version);
  // Filters run on each block while it is still in the cache.
  for (; output.size() >= blockSize * stride; output = output.subspan(blockSize * stride)) {
    checkpoint();
    reader.read(blockSize, output.data());
    applyFilter(view.filter, stride, output.first(blockSize * stride));
  }
  if (!output.empty()) {
    const size_t count = output.size() / stride;
    const Buffer last(roundUp(count, kGroupSize) * stride);
    reader.read(count, last.data());
    applyFilter(view.filter, stride, last.bytes());
    std::memcpy(output.data(), last.data(), output.size());
  }
  reader.expectEnd();
}

}  // namespace meshlode::meshopt
