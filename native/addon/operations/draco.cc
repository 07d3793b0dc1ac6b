#include <atomic>
#include <mutex>
#include <utility>

#include "addon/operation.h"
#include "core/draco/decoder.h"
#include "core/runtime/task.h"
#include "core/runtime/thread_pool.h"

namespace meshlode::addon {
namespace {

ComponentType typeOf(const Value& value) { return static_cast<ComponentType>(value.count()); }

draco::AttributeRequest attributeRequestOf(const Value& attribute) {
  const uint64_t id = attribute["id"].count();
  if (id > UINT32_MAX)
    fail(ErrorCode::InvalidDraco, "invalid Draco data: there is no attribute with the id ", id);
  return {.id = static_cast<uint32_t>(id),
          .type = typeOf(attribute["componentType"]),
          .toFloat = attribute["toFloat"].flag(),
          .normalized = attribute["normalized"].flag()};
}

// Nothing if the stream is one for draco3d.
std::optional<draco::Geometry> decodeItem(const Value& item, Bytes stream, const Limits& limits) {
  std::vector<draco::AttributeRequest> attributes;
  for (const Value& attribute : item["attributes"].list())
    attributes.push_back(attributeRequestOf(attribute));
  draco::Request request{.skipIndices = item["skipIndices"].flag()};
  if (item["attributes"].present()) request.attributes = attributes;
  if (item["indexType"].present()) request.indexType = typeOf(item["indexType"]);
  try {
    return draco::decode(stream, request, limits);
  } catch (const Error& error) {
    if (error.code == ErrorCode::UnsupportedFeature) return std::nullopt;
    throw;
  }
}

// Small arrays are copied on their way to JavaScript. Until then those of a long batch wait in huge pages:
// left where they are, they would grow the heap a page fault at a time, which costs more than decoding them.
class Staging {
 public:
  explicit Staging(size_t itemCount) : enabled_(itemCount >= kLongBatch) {}

  Value hold(Buffer buffer, ComponentType type) {
    if (!enabled_ || buffer.size() == 0 || buffer.size() > kSmallArray) return {std::move(buffer), type};
    ArrayValue array = take(buffer.size(), type);
    std::memcpy(array.bytes.data(), buffer.data(), buffer.size());
    return array;
  }

 private:
  static constexpr size_t kLongBatch = 16;
  static constexpr size_t kSmallArray = size_t{16} << 10;
  static constexpr size_t kBlockBytes = size_t{512} << 10;

  ArrayValue take(size_t size, ComponentType type) {
    const std::lock_guard lock(mutex_);
    if (free_.size() < size) {
      block_ = std::make_shared<Buffer>(kBlockBytes);
      free_ = block_->bytes();
    }
    return {block_, std::exchange(free_, free_.subspan(size)).first(size), type};
  }

  const bool enabled_;
  std::mutex mutex_;
  std::shared_ptr<Buffer> block_;
  MutableBytes free_;
};

Value replyOf(draco::Attribute& attribute, bool described, Staging& staging) {
  std::vector<Field> fields;
  fields.push_back({"array", staging.hold(std::move(attribute.values), attribute.type)});
  fields.push_back({"components", attribute.components});
  if (described) {
    fields.push_back({"kind", static_cast<int>(attribute.kind)});
    fields.push_back({"normalized", attribute.normalized});
    fields.push_back({"name", attribute.name});
  }
  return Value::object(std::move(fields));
}

Value replyOf(draco::Geometry& geometry, const Value& item, Staging& staging) {
  std::vector<Value> attributes;
  attributes.reserve(geometry.attributes.size());
  for (auto& attribute : geometry.attributes)
    attributes.push_back(replyOf(attribute, !item["attributes"].present(), staging));
  std::vector<Field> fields;
  fields.push_back({"vertexCount", geometry.vertexCount});
  fields.push_back({"attributes", std::move(attributes)});
  if (geometry.isMesh && !item["skipIndices"].flag()) {
    fields.push_back({"indices", staging.hold(std::move(geometry.indices), geometry.indexType)});
  }
  return Value::object(std::move(fields));
}

uint64_t byteLengthOf(const draco::Geometry& geometry) {
  uint64_t bytes = geometry.indices.size();
  for (const auto& attribute : geometry.attributes) bytes += attribute.values.size();
  return bytes;
}

// Replies with false in the place of each stream that is one for draco3d.
const Operation decodeDraco("decodeDraco", [](const Value& request) -> Value {
  const auto items = request["requests"].list();
  const Limits limits = limitsOf(request["limits"]);
  // The batch shares one allowance, or many tiny streams could each claim their own.
  const Limits batchLimits{.maxExpansion = limits.maxExpansion};
  const uint64_t storedBytes = request["storedBytes"].count();
  std::atomic<uint64_t> decodedBytes{0};

  Staging staging(items.size());
  std::vector<Value> replies(items.size(), Value(false));
  parallelFor(items.size(), [&](size_t index) {
    try {
      const auto source = sourceOf(items[index]["input"]);
      Buffer scratch;
      auto geometry = decodeItem(items[index], source->view(0, source->size(), scratch), limits);
      reportProgress(source->size());
      if (!geometry) return;
      batchLimits.checkDecodedBytes(decodedBytes += byteLengthOf(*geometry), storedBytes);
      replies[index] = replyOf(*geometry, items[index], staging);
    } catch (Error& error) {
      error.place.item = index;
      throw;
    }
  });
  return replies;
});

}  // namespace
}  // namespace meshlode::addon
