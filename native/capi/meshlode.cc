#include "meshlode.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/draco/decoder.h"
#include "core/draco/encoder.h"
#include "core/mesh/weld.h"
#include "core/meshopt/decode.h"
#include "core/runtime/thread_pool.h"

using namespace meshlode;

struct meshlode_attribute : draco::Attribute {};

struct meshlode_draco {
  size_t vertexCount;
  Buffer indices;
  std::vector<meshlode_attribute> attributes;
};

struct meshlode_draco_encoder : draco::Input {};
struct meshlode_draco_stream : draco::Encoded {};

struct meshlode_welder {
  size_t vertexCount;
  std::vector<mesh::Attribute> attributes;
  std::vector<double> tolerances;
};

namespace {

thread_local std::string lastError;

meshlode_status statusOf(ErrorCode code) {
  switch (code) {
    case ErrorCode::InvalidArgument:
      return MESHLODE_INVALID_ARGUMENT;
    case ErrorCode::UnsupportedVersion:
    case ErrorCode::UnsupportedFeature:
      return MESHLODE_UNSUPPORTED;
    case ErrorCode::LimitExceeded:
      return MESHLODE_LIMIT_EXCEEDED;
    case ErrorCode::OutOfMemory:
      return MESHLODE_OUT_OF_MEMORY;
    case ErrorCode::Internal:
      return MESHLODE_INTERNAL_ERROR;
    default:
      return MESHLODE_INVALID_DATA;
  }
}

template <typename Work>
meshlode_status guarded(const Work& work) noexcept {
  try {
    work();
    return MESHLODE_OK;
  } catch (...) {
    Error error = currentError();
    lastError = std::move(error.message);
    return statusOf(error.code);
  }
}

void require(bool holds, const char* what) {
  if (!holds) fail(ErrorCode::InvalidArgument, "expected ", what);
}

template <typename Handle>
void clearResult(Handle** result) {
  require(result != nullptr, "a place for the result");
  *result = nullptr;
}

Bytes inputOf(const void* data, size_t size) {
  require(data != nullptr || size == 0, "data");
  return {static_cast<const uint8_t*>(data), size};
}

mesh::Attribute attributeOf(const void* values, size_t count, int32_t componentType, size_t components) {
  require(values != nullptr || count == 0, "values");
  require(componentType >= MESHLODE_INT8 && componentType <= MESHLODE_FLOAT32, "a component type");
  require(components >= 1 && components <= 16, "from 1 to 16 components");
  return {static_cast<const uint8_t*>(values), count, static_cast<ComponentType>(componentType), components};
}

}  // namespace

const char* meshlode_last_error() { return lastError.c_str(); }

meshlode_status meshlode_set_thread_count(uint32_t count) {
  return guarded([&] {
    require(count >= 1 && count <= 1024, "from 1 to 1024 threads");
    setThreadCount(count);
  });
}

meshlode_status meshlode_draco_decode(const void* data, size_t size, uint64_t max_decoded_bytes,
                                      meshlode_draco** result) {
  return guarded([&] {
    clearResult(result);
    draco::Geometry geometry = draco::decode(inputOf(data, size), {.indexType = ComponentType::Uint32},
                                             {.maxDecodedBytes = max_decoded_bytes});
    auto decoded = std::make_unique<meshlode_draco>();
    decoded->vertexCount = geometry.vertexCount;
    decoded->indices = std::move(geometry.indices);
    for (draco::Attribute& attribute : geometry.attributes)
      decoded->attributes.push_back({std::move(attribute)});
    *result = decoded.release();
  });
}

void meshlode_draco_destroy(meshlode_draco* draco) { delete draco; }

size_t meshlode_draco_vertex_count(const meshlode_draco* draco) { return draco ? draco->vertexCount : 0; }

size_t meshlode_draco_index_count(const meshlode_draco* draco) {
  return draco ? draco->indices.as<uint32_t>().size() : 0;
}

const uint32_t* meshlode_draco_indices(const meshlode_draco* draco) {
  return draco ? draco->indices.as<uint32_t>().data() : nullptr;
}

size_t meshlode_draco_attribute_count(const meshlode_draco* draco) {
  return draco ? draco->attributes.size() : 0;
}

const meshlode_attribute* meshlode_draco_attribute(const meshlode_draco* draco, size_t position) {
  return position < meshlode_draco_attribute_count(draco) ? &draco->attributes[position] : nullptr;
}

uint32_t meshlode_attribute_id(const meshlode_attribute* attribute) { return attribute ? attribute->id : 0; }

int32_t meshlode_attribute_kind(const meshlode_attribute* attribute) {
  return attribute ? static_cast<int32_t>(attribute->kind) : 0;
}

int32_t meshlode_attribute_component_type(const meshlode_attribute* attribute) {
  return attribute ? static_cast<int32_t>(attribute->type) : 0;
}

size_t meshlode_attribute_component_count(const meshlode_attribute* attribute) {
  return attribute ? attribute->components : 0;
}

const void* meshlode_attribute_values(const meshlode_attribute* attribute) {
  return attribute ? attribute->values.data() : nullptr;
}

meshlode_status meshlode_draco_encoder_create(size_t vertex_count, const uint32_t* indices,
                                              size_t index_count, meshlode_draco_encoder** result) {
  return guarded([&] {
    clearResult(result);
    require(index_count % 3 == 0, "three indices for each triangle");
    mesh::Topology topology{index_count == 0 ? mesh::Mode::Points : mesh::Mode::Triangles, vertex_count};
    if (index_count != 0) topology.indices = attributeOf(indices, index_count, MESHLODE_UINT32, 1);
    *result = new meshlode_draco_encoder{{topology}};
  });
}

void meshlode_draco_encoder_destroy(meshlode_draco_encoder* encoder) { delete encoder; }

meshlode_status meshlode_draco_encoder_add(meshlode_draco_encoder* encoder, const void* values, int32_t kind,
                                           int32_t component_type, size_t component_count, int32_t normalized,
                                           uint32_t bits, const float* origin, float range) {
  return guarded([&] {
    require(encoder != nullptr, "an encoder");
    require(kind >= MESHLODE_KIND_POSITION && kind <= MESHLODE_KIND_WEIGHTS, "a MESHLODE_KIND");
    draco::InputAttribute attribute{
        attributeOf(values, encoder->topology.vertexCount, component_type, component_count),
        static_cast<draco::Role>(kind),
        {bits}};
    attribute.values.normalized = normalized != 0;
    if (origin != nullptr) attribute.grid = {bits, {origin, origin + component_count}, range};
    encoder->attributes.push_back(std::move(attribute));
  });
}

meshlode_status meshlode_draco_encoder_run(const meshlode_draco_encoder* encoder, uint32_t level,
                                           uint32_t flags, meshlode_draco_stream** result) {
  return guarded([&] {
    clearResult(result);
    require(encoder != nullptr, "an encoder");
    require(flags <= MESHLODE_DRACO_KEEP_ORDER, "known flags");
    const draco::Input input{encoder->topology, encoder->attributes, level,
                             flags == MESHLODE_DRACO_KEEP_ORDER};
    *result = new meshlode_draco_stream{draco::encode(input, {})};
  });
}

void meshlode_draco_stream_destroy(meshlode_draco_stream* stream) { delete stream; }

const void* meshlode_draco_stream_data(const meshlode_draco_stream* stream) {
  return stream ? stream->bytes.data() : nullptr;
}

size_t meshlode_draco_stream_size(const meshlode_draco_stream* stream) {
  return stream ? stream->bytes.size() : 0;
}

size_t meshlode_draco_stream_vertex_count(const meshlode_draco_stream* stream) {
  return stream ? stream->vertexCount : 0;
}

size_t meshlode_draco_stream_index_count(const meshlode_draco_stream* stream) {
  return stream ? size_t{stream->faceCount} * 3 : 0;
}

const double* meshlode_draco_stream_bounds(const meshlode_draco_stream* stream) {
  return stream ? stream->bounds.data() : nullptr;
}

meshlode_status meshlode_meshopt_decode(const void* data, size_t size, int32_t mode, int32_t filter,
                                        size_t count, size_t stride, void* output) {
  return guarded([&] {
    require(mode >= MESHLODE_MODE_ATTRIBUTES && mode <= MESHLODE_MODE_INDICES, "a MESHLODE_MODE");
    require(filter >= MESHLODE_FILTER_NONE && filter <= MESHLODE_FILTER_COLOR, "a MESHLODE_FILTER");
    require(output != nullptr || count == 0, "an output");
    const meshopt::View view{static_cast<meshopt::Mode>(mode), static_cast<meshopt::Filter>(filter), count,
                             stride};
    meshopt::decode(inputOf(data, size), view,
                    {static_cast<uint8_t*>(output), checkedMultiply(count, stride)});
  });
}

meshlode_status meshlode_welder_create(size_t vertex_count, meshlode_welder** result) {
  return guarded([&] {
    clearResult(result);
    require(vertex_count < UINT32_MAX, "fewer than 2^32 - 1 vertices");
    *result = new meshlode_welder{vertex_count, {}, {}};
  });
}

void meshlode_welder_destroy(meshlode_welder* welder) { delete welder; }

meshlode_status meshlode_welder_add(meshlode_welder* welder, const void* values, int32_t component_type,
                                    size_t component_count, double tolerance) {
  return guarded([&] {
    require(welder != nullptr, "a welder");
    require(std::isfinite(tolerance) && tolerance >= 0, "a finite tolerance from 0");
    // Room first, so that running out of memory cannot leave the two lists uneven.
    welder->tolerances.reserve(welder->attributes.size() + 1);
    welder->attributes.push_back(attributeOf(values, welder->vertexCount, component_type, component_count));
    welder->tolerances.push_back(tolerance);
  });
}

meshlode_status meshlode_welder_run(const meshlode_welder* welder, uint32_t* remap, size_t* kept_count) {
  return guarded([&] {
    require(welder != nullptr && !welder->attributes.empty(), "a welder with an attribute");
    require(kept_count != nullptr && (remap != nullptr || welder->vertexCount == 0),
            "places for the results");
    const mesh::Groups groups = mesh::weld(welder->attributes, welder->tolerances, welder->vertexCount);
    std::copy(groups.groupOf.begin(), groups.groupOf.end(), remap);
    *kept_count = groups.firstRows.size();
  });
}
