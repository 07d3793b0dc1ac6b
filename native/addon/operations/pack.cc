// What the glTF writer and the steps need of arrays.
#include "core/accessor/pack.h"

#include <algorithm>

#include "addon/geometry.h"
#include "addon/operation.h"
#include "core/mesh/normalize.h"
#include "core/mesh/uv.h"
#include "core/text/base64_encode.h"

namespace meshlode::addon {
namespace {

const Operation extents("extents", [](const Value& request) -> Value {
  const std::span<const Value> arrays = request["arrays"].list();
  Array<double> result(6 * arrays.size());
  for (size_t item = 0; item < arrays.size(); ++item) {
    const ArrayValue& vectors = arrays[item].array();
    std::copy_n(meshlode::extentOfVectors(vectors.bytes, vectors.type).begin(), 6, &result[6 * item]);
  }
  return result;
});

const Operation padRows("padRows", [](const Value& request) -> Value {
  return meshlode::padRows(request["rows"].array().bytes, request["rowBytes"].count(),
                           request["paddedBytes"].count());
});

const Operation sparsify("sparsify", [](const Value& request) -> Value {
  auto sparse = meshlode::sparsify(request["rows"].array().bytes, request["rowBytes"].count());
  if (!sparse) return {};
  return Value::object({{"indices", std::move(sparse->indices)}, {"values", std::move(sparse->values)}});
});

const Operation encodeBase64("encodeBase64", [](const Value& request) -> Value {
  return base64::encode(request["bytes"].array().bytes);
});

const Operation transformUvs("transformUvs", [](const Value& request) -> Value {
  const std::span<const double> matrix = request["matrix"].span<const double>();
  if (matrix.size() != 6) fail(ErrorCode::InvalidArgument, "a matrix for UVs has six numbers");
  return mesh::transformUvs(attributeOf(request["uvs"]), matrix.first<6>());
});

const Operation normalizeVectors("normalizeVectors", [](const Value& request) -> Value {
  return mesh::normalizeVectors(attributeOf(request["vectors"]));
});

const Operation normalizeWeights("normalizeWeights", [](const Value& request) -> Value {
  std::vector<mesh::Attribute> sets;
  for (const Value& set : request["sets"].list()) sets.push_back(attributeOf(set));
  std::vector<Value> arrays;
  for (Array<float>& set : mesh::normalizeWeights(sets)) arrays.emplace_back(std::move(set));
  return arrays;
});

}  // namespace
}  // namespace meshlode::addon
