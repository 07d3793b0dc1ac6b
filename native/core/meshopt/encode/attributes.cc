#include <cstring>
#include <vector>

#include "core/meshopt/encode/kernels.h"
#include "core/meshopt/encode/streams.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"
#include "core/runtime/vector128.h"

namespace meshlode::meshopt {
namespace {

constexpr size_t kMostGroups = kLongestBlock / kGroupSize;
constexpr size_t kBlocksInPiece = 128;
// What a kernel may write beyond its end.
constexpr size_t kOverrun = 16;

using Channels = std::array<Channel, kMostChannels>;

const PackingKernels& packingKernels() {
#ifdef MESHLODE_VECTOR128
  if (simdLevel() != SimdLevel::Scalar) return kVectorPackingKernels;
#endif
  return kScalarPackingKernels;
}

// The shortest way to store a plane.
struct PlanePlan {
  Control control = Control::Narrow;
  size_t bytes = 0;
  // Two bits for each group.
  uint32_t headers = 0;
  std::array<Packing, kMostGroups> packings{};
};

template <unsigned kVersion, Control kControl>
PlanePlan planGroups(std::span<const GroupSizes> groups) {
  constexpr Packings kPackings = packingsOf(kVersion, kControl);
  PlanePlan plan{kControl, headerBytes(groups.size())};
  for (size_t group = 0; group < groups.size(); ++group) {
    // Of equal sizes the widest packing wins, since gzip does better with whole bytes than with escapes.
    unsigned best = UINT32_MAX;
    for (unsigned header = 0; header < 4; ++header)
      best =
          std::min(best, unsigned{groups[group][static_cast<size_t>(kPackings[header])]} << 2 | (3 - header));
    plan.bytes += best >> 2;
    plan.headers |= (~best & 3) << (2 * group);
    plan.packings[group] = kPackings[~best & 3];
  }
  return plan;
}

class BlockWriter {
 public:
  BlockWriter(Bytes elements, size_t stride, unsigned version)
      : elements_(elements), stride_(stride), version_(version), blockSize_(elementsInBlock(stride)) {}

  [[nodiscard]] size_t blockCount() const { return divideRoundingUp(elements_.size(), blockSize_ * stride_); }

  [[nodiscard]] size_t longestBlocks(size_t first, size_t end) const {
    const size_t bytes =
        std::min(elements_.size(), end * blockSize_ * stride_) - first * blockSize_ * stride_;
    return roundUp(bytes, kGroupSize * stride_) + (end - first) * stride_ * (headerBytes(kMostGroups) + 1);
  }

  uint8_t* write(size_t block, const Channels& channels, uint8_t* data) {
    select(block);
    uint8_t* const controls = data;
    if (version_ != 0) data = std::fill_n(data, stride_ / 4, uint8_t{0});
    for (size_t channel = 0; channel < stride_ / 4; ++channel) {
      split(channel, channels[channel]);
      for (size_t byte = 0; byte < 4; ++byte) {
        const PlanePlan plan = planPlane(planes_[byte]);
        if (version_ != 0)
          controls[channel] |= static_cast<uint8_t>(static_cast<unsigned>(plan.control) << (2 * byte));
        data = writePlane(planes_[byte], plan, data);
      }
    }
    return data;
  }

  size_t measure(size_t block, size_t channel, Channel mode) {
    select(block);
    split(channel, mode);
    size_t bytes = 0;
    for (const Plane& plane : planes_) bytes += planPlane(plane).bytes;
    return bytes;
  }

 private:
  void select(size_t block) {
    const size_t start = block * blockSize_ * stride_;
    block_ = elements_.data() + start;
    // The baseline in the tail is the first element.
    before_ = block == 0 ? block_ : block_ - stride_;
    count_ = std::min(blockSize_, (elements_.size() - start) / stride_);
    groups_ = divideRoundingUp(count_, kGroupSize);
    if (count_ % kGroupSize == 0) return;
    // Repeating the last element fills its group with deltas of zero.
    std::memcpy(padded_.data(), block_, count_ * stride_);
    for (size_t i = count_; i < groups_ * kGroupSize; ++i)
      std::memcpy(&padded_[i * stride_], &padded_[(count_ - 1) * stride_], stride_);
    block_ = padded_.data();
  }

  void split(size_t channel, Channel mode) {
    mode.previous = load<uint32_t>(before_ + 4 * channel);
    kernels_.split(block_ + 4 * channel, stride_, groups_, mode, planes_);
  }

  [[nodiscard]] PlanePlan planPlane(const Plane& plane) const {
    std::array<GroupSizes, kMostGroups> all;
    const std::span<GroupSizes> sizes = std::span(all).first(groups_);
    kernels_.measure(plane, sizes);
    if (version_ == 0) return planGroups<0, Control::Narrow>(sizes);
    const PlanePlan narrow = planGroups<1, Control::Narrow>(sizes);
    if (narrow.headers == 0) return {Control::Zeros};
    const PlanePlan wide = planGroups<1, Control::Wide>(sizes);
    const PlanePlan& packed = narrow.bytes < wide.bytes ? narrow : wide;
    return packed.bytes < count_ ? packed : PlanePlan{Control::Literal, count_};
  }

  uint8_t* writePlane(const Plane& plane, const PlanePlan& plan, uint8_t* data) const {
    if (plan.control == Control::Zeros) return data;
    if (plan.control == Control::Literal) return std::copy_n(plane.data(), count_, data);
    store(data, plan.headers);
    data += headerBytes(groups_);
    if (plan.bytes == headerBytes(groups_)) return data;
    return kernels_.pack(plane, std::span(plan.packings).first(groups_), data);
  }

  const PackingKernels& kernels_ = packingKernels();
  Bytes elements_;
  size_t stride_;
  unsigned version_;
  size_t blockSize_;
  // The selected block, and the element before it.
  const uint8_t* block_ = nullptr;
  const uint8_t* before_ = nullptr;
  size_t count_ = 0;
  size_t groups_ = 0;
  alignas(64) std::array<Plane, 4> planes_;
  std::array<uint8_t, kBlockBytes> padded_;
};

// Tries each kind of delta on blocks from all over the stream.
Channel chooseDelta(BlockWriter& writer, size_t channel) {
  constexpr size_t kSampledBlocks = 24;
  const size_t step = std::max<size_t>(divideRoundingUp(writer.blockCount(), kSampledBlocks), 1);
  Channel best;
  size_t least = SIZE_MAX;
  const auto consider = [&](Channel mode) {
    size_t bytes = 0;
    for (size_t block = step / 2; block < writer.blockCount() && bytes < least; block += step)
      bytes += writer.measure(block, channel, mode);
    if (bytes < least) best = mode;
    least = std::min(least, bytes);
  };
  consider({Delta::Bytes});
  consider({Delta::Shorts});
  // Eight bits more would only change the order of the planes.
  for (unsigned rotation = 0; rotation < 8; ++rotation) consider({Delta::Xor, rotation});
  return best;
}

void writeTail(Bytes elements, size_t stride, unsigned version, const Channels& channels, uint8_t* tail) {
  std::memset(tail, 0, paddedTailBytes(stride, version));
  tail += paddedTailBytes(stride, version) - tailBytes(stride, version);
  if (!elements.empty()) std::memcpy(tail, elements.data(), stride);
  for (size_t channel = 0; version != 0 && channel < stride / 4; ++channel) {
    const Channel& mode = channels[channel];
    tail[stride + channel] = static_cast<uint8_t>(mode.rotation << 4 | static_cast<unsigned>(mode.delta));
  }
}

}  // namespace

Buffer encodeAttributes(Bytes elements, size_t stride, unsigned version) {
  if (stride == 0 || stride % 4 != 0 || stride > kLongestElement || elements.size() % stride != 0 ||
      version > 1) {
    fail(ErrorCode::InvalidArgument, "meshopt version ", version, " cannot hold ", elements.size(),
         " bytes with a stride of ", stride);
  }
  BlockWriter sampler(elements, stride, version);
  Channels channels{};
  for (size_t channel = 0; version != 0 && channel < stride / 4; ++channel) {
    checkpoint();
    channels[channel] = chooseDelta(sampler, channel);
  }

  std::vector<Buffer> pieces(divideRoundingUp(sampler.blockCount(), kBlocksInPiece));
  parallelRanges(sampler.blockCount(), kBlocksInPiece, [&](size_t first, size_t end) {
    BlockWriter writer(elements, stride, version);
    Buffer& piece = pieces[first / kBlocksInPiece] = Buffer(writer.longestBlocks(first, end) + kOverrun);
    uint8_t* data = piece.data();
    for (size_t block = first; block < end; ++block) data = writer.write(block, channels, data);
    piece.shrink(static_cast<size_t>(data - piece.data()));
  });

  size_t size = 1 + paddedTailBytes(stride, version);
  for (const Buffer& piece : pieces) size += piece.size();
  Buffer stream(size);
  uint8_t* data = stream.data();
  *data++ = headerOf(Mode::Attributes, version);
  for (const Buffer& piece : pieces) data = std::copy_n(piece.data(), piece.size(), data);
  writeTail(elements, stride, version, channels, data);
  return stream;
}

}  // namespace meshlode::meshopt
