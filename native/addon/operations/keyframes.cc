// Reducing the channels of one animation. The other side is lib/native/keyframes.ts.
#include <algorithm>

#include "addon/arrays.h"
#include "addon/operation.h"
#include "core/keyframes/skeleton.h"
#include "core/keyframes/storage.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

// Where the numbers of one bone start.
struct BoneField {
  enum : uint8_t {
    kParent,
    kBetween,
    kTranslation = 17,
    kRotation = 20,
    kScale = 24,
    kBox = 27,
    kCount = 33
  };
};

template <typename T>
std::vector<T> vectorOf(const Value& array) {
  if (!array.present()) return {};
  const std::span<const T> values = array.span<const T>();
  return {values.begin(), values.end()};
}

std::vector<keyframes::Bone> bonesOf(std::span<const double> numbers) {
  std::vector<keyframes::Bone> bones(numbers.size() / BoneField::kCount);
  for (size_t index = 0; index < bones.size(); ++index) {
    const double* const row = &numbers[index * BoneField::kCount];
    keyframes::Bone& bone = bones[index];
    bone.parent = toCount(row[BoneField::kParent]);
    if (bone.parent >= std::max<size_t>(index, 1))
      fail(ErrorCode::InvalidArgument, "a bone precedes its parent");
    bone.between = mesh::Matrix::fromColumns(row + BoneField::kBetween);
    std::copy_n(row + BoneField::kTranslation, 3, bone.rest.translation.begin());
    std::copy_n(row + BoneField::kRotation, 4, bone.rest.rotation.begin());
    std::copy_n(row + BoneField::kScale, 3, bone.rest.scale.begin());
    const double* const box = row + BoneField::kBox;
    bone.box = {{box[0], box[1], box[2]}, {box[3], box[4], box[5]}};
  }
  return bones;
}

keyframes::Channel channelOf(const Value& given) {
  keyframes::Channel channel{{},
                             vectorOf<float>(given["rest"]),
                             vectorOf<double>(given["reaches"]),
                             std::max<size_t>(given["sharers"].count(), 1)};
  keyframes::Track& track = channel.track;
  track.path = static_cast<keyframes::Path>(std::min<uint64_t>(given["path"].count(), 3));
  track.interpolation =
      static_cast<keyframes::Interpolation>(std::min<uint64_t>(given["interpolation"].count(), 2));
  track.width = track.path == keyframes::Path::Rotation ? 4 : 3;
  if (track.path == keyframes::Path::Weights) track.width = channel.reaches.size();
  track.times = vectorOf<float>(given["times"]);
  track.values = vectorOf<float>(given["values"]);
  track.type = static_cast<ComponentType>(static_cast<uint16_t>(given["componentType"].count()));
  const size_t perKey = track.width * (track.interpolation == keyframes::Interpolation::Cubic ? 3 : 1);
  if (track.values.empty() || track.values.size() != track.size() * perKey ||
      (!channel.rest.empty() && channel.rest.size() != track.width)) {
    fail(ErrorCode::InvalidArgument, "a channel's values do not fit its times");
  }
  return channel;
}

Value replyOf(const keyframes::Reduction& reduction) {
  return Value::object({{"kind", static_cast<int>(reduction.kind)},
                        {"times", arrayOf<float>(reduction.track.times)},
                        {"values", Value(keyframes::storedValues(reduction.track), reduction.track.type)}});
}

// A group is a tree of bones with its channels, or channels of morph weights.
Value reduceGroup(const Value& group, const keyframes::Costs& costs) {
  const double distance = group["distance"].number();
  std::vector<Value> replies;
  if (!group["bones"].present()) {
    for (const Value& given : group["channels"].list()) {
      const keyframes::Channel channel = channelOf(given);
      replies.push_back(replyOf(keyframes::reduceWeights(channel, distance, costs)));
    }
    return replies;
  }
  const std::vector<keyframes::Bone> bones = bonesOf(group["bones"].span<const double>());
  std::vector<keyframes::BoneChannel> channels;
  for (const Value& given : group["channels"].list()) {
    const keyframes::BoneChannel& added =
        channels.emplace_back(keyframes::BoneChannel{given["bone"].count(), channelOf(given)});
    if (added.bone >= bones.size() || added.channel.track.path == keyframes::Path::Weights)
      fail(ErrorCode::InvalidArgument, "a channel moves no bone");
  }
  if (channels.empty()) return replies;
  for (const keyframes::Reduction& reduction : keyframes::reduceSkeleton(bones, channels, distance, costs))
    replies.push_back(replyOf(reduction));
  return replies;
}

const Operation reduceChannels("reduceChannels", [](const Value& request) -> Value {
  const keyframes::Costs costs{request["isCompressed"].flag(), request["accessorBytes"].number()};
  const std::span<const Value> groups = request["groups"].list();
  std::vector<Value> replies(groups.size());
  parallelFor(groups.size(), [&](size_t index) { replies[index] = reduceGroup(groups[index], costs); });
  return replies;
});

const Operation quaternionBits("quaternionBits", [](const Value& request) -> Value {
  const std::span<const Value> tracks = request["tracks"].list();
  Array<uint8_t> bits(tracks.size());
  parallelFor(tracks.size(), [&](size_t index) {
    bits[index] = static_cast<uint8_t>(keyframes::quaternionBits(tracks[index].span<const int16_t>()));
  });
  return bits;
});

}  // namespace
}  // namespace meshlode::addon
