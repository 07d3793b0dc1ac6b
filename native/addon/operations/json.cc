#include "addon/operation.h"
#include "core/json/scan.h"
#include "core/text/base64.h"

namespace meshlode::addon {
namespace {

const Operation scanJson("scanJson", [](const Value& request) -> Value {
  json::Scan scan =
      json::scan(*sourceOf(request["input"]), limitsOf(request["limits"]), request["pieceBytes"].count());

  std::vector<Value> blocks;
  blocks.reserve(scan.blocks.size());
  for (Buffer& block : scan.blocks) blocks.emplace_back(std::move(block));
  Array<double> sizes(scan.payloads.size());
  Array<double> firstBounds(scan.payloads.size());
  for (size_t i = 0; i < scan.payloads.size(); ++i) {
    sizes[i] = static_cast<double>(scan.payloads[i].decodedBytes);
    firstBounds[i] = static_cast<double>(scan.payloads[i].firstBound);
  }
  Array<double> bounds(scan.blockBounds.size());
  for (size_t i = 0; i < bounds.size(); ++i) bounds[i] = static_cast<double>(scan.blockBounds[i]);

  return Value::object({
      {"blocks", std::move(blocks)},
      {"payloadSizes", std::move(sizes)},
      {"firstBounds", std::move(firstBounds)},
      {"blockBounds", std::move(bounds)},
      {"transcoded", std::move(scan.transcoded)},
  });
});

const Operation decodeBase64("decodeBase64", [](const Value& request) -> Value {
  std::vector<uint64_t> bounds;
  for (const double bound : request["bounds"].span<const double>()) bounds.push_back(toCount(bound));
  Buffer bytes(request["length"].count());
  base64::decode(*sourceOf(request["input"]), bounds, request["skip"].count(), bytes.bytes());
  return bytes;
});

}  // namespace
}  // namespace meshlode::addon
