#include "addon/operation.h"
#include "core/meshopt/decode.h"

namespace meshlode::addon {
namespace {

const Operation decodeMeshopt("decodeMeshopt", [](const Value& request) -> Value {
  const meshopt::View view{
      .mode = static_cast<meshopt::Mode>(request["mode"].count()),
      .filter = static_cast<meshopt::Filter>(request["filter"].count()),
      .count = request["count"].count(),
      .byteStride = request["byteStride"].count(),
  };
  return meshopt::decode(*sourceOf(request["input"]), view);
});

}  // namespace
}  // namespace meshlode::addon
