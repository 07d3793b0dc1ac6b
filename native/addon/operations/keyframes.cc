// Reducing the channels of one animation. The other side is lib/native/keyframes.ts.
#include <algorithm>

#include "addon/arrays.h"
#include "addon/operation.h"
#include "core/keyframes/skeleton.h"
#include "core/keyframes/storage.h"
#include "core/mesh/attribute.h"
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
  keyframes::Channel channel{
      {}, {}, vectorOf<double>(given["reaches"]), std::max<size_t>(given["sharers"].count(), 1)};
  for (const Value& number : given["rest"].list())
    channel.rest.push_back(static_cast<float>(number.number()));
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

// A group is a tree of bones with its channels, or channels of morph weights.
std::vector<keyframes::Reduction> reduceGroup(const Value& group, const keyframes::Costs& costs) {
  const double distance = group["distance"].number();
  if (!group["bones"].present()) {
    std::vector<keyframes::Reduction> reductions;
    for (const Value& given : group["channels"].list())
      reductions.push_back(keyframes::reduceWeights(channelOf(given), distance, costs));
    return reductions;
  }
  const std::vector<keyframes::Bone> bones = bonesOf(group["bones"].span<const double>());
  std::vector<keyframes::BoneChannel> channels;
  for (const Value& given : group["channels"].list()) {
    channels.push_back({given["bone"].count(), channelOf(given)});
    if (channels.back().bone >= bones.size() ||
        channels.back().channel.track.path == keyframes::Path::Weights)
      fail(ErrorCode::InvalidArgument, "a channel moves no bone");
  }
  if (channels.empty()) return {};
  return keyframes::reduceSkeleton(bones, channels, distance, costs);
}

// The times and values of all channels come back in one array, each at a multiple of four bytes. The table
// has for each its kind, its number of keyframes, and the type and number of its values.
const Operation reduceChannels("reduceChannels", [](const Value& request) -> Value {
  const keyframes::Costs costs{request["isCompressed"].flag(), request["accessorBytes"].number()};
  const std::span<const Value> groups = request["groups"].list();
  std::vector<std::vector<keyframes::Reduction>> all(groups.size());
  parallelFor(groups.size(), [&](size_t index) { all[index] = reduceGroup(groups[index], costs); });
  std::vector<double> table;
  std::vector<uint8_t> bytes;
  const auto append = [&bytes](Bytes more) {
    bytes.insert(bytes.end(), more.begin(), more.end());
    bytes.resize(roundUp(bytes.size(), 4));
  };
  for (const std::vector<keyframes::Reduction>& reductions : all) {
    for (const auto& [kind, track] : reductions) {
      table.insert(table.end(), {static_cast<double>(kind), static_cast<double>(track.size()),
                                 static_cast<double>(track.type), static_cast<double>(track.values.size())});
      append(mesh::Attribute::of(std::span(track.times)).bytes());
      append(keyframes::storedValues(track).bytes());
    }
  }
  return Value::object({{"table", arrayOf<double>(table)}, {"bytes", arrayOf<uint8_t>(bytes)}});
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
