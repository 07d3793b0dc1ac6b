#include "core/formats/model.h"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "core/runtime/thread_pool.h"

namespace meshlode::formats {
namespace {

constexpr size_t kVerticesInTask = size_t{1} << 16;

Box boxOf(const Model& model, const Primitive& primitive) {
  const auto positions = model.positions.span().subspan(3 * primitive.firstVertex, 3 * primitive.vertexCount);
  if (primitive.vertexCount <= kVerticesInTask) return Box::around(positions);
  std::vector<Box> boxes(divideRoundingUp(primitive.vertexCount, kVerticesInTask));
  parallelRanges(primitive.vertexCount, kVerticesInTask, [&](size_t begin, size_t end) {
    boxes[begin / kVerticesInTask] = Box::around(positions.subspan(3 * begin, 3 * (end - begin)));
  });
  Box whole;
  for (const Box& box : boxes) whole.add(box);
  return whole;
}

void moveVertex(const Model& model, size_t from, size_t to) {
  const auto move = [&](const Array<float>& values, size_t width) {
    if (!values.empty()) std::memmove(&values[to * width], &values[from * width], width * sizeof(float));
  };
  move(model.positions, 3);
  move(model.normals, 3);
  move(model.uvs, 2);
  move(model.colors, model.colorComponents);
  for (const Attribute& attribute : model.attributes) move(attribute.values, attribute.components);
}

void dropNonFiniteElements(const Model& model, Primitive& primitive) {
  const auto corners = static_cast<size_t>(primitive.kind.topology);
  const bool indexed = primitive.indexCount != 0;
  const auto indices = model.indices.span().subspan(primitive.firstIndex, primitive.indexCount);
  const auto vertexAt = [&](size_t corner) { return indexed ? indices[corner] : corner; };
  // First whether each vertex is still used, then its new number.
  const auto numbers = Array<uint32_t>::zeroed(primitive.vertexCount);

  primitive.indexCount = 0;
  for (size_t first = 0; first < (indexed ? indices.size() : primitive.vertexCount); first += corners) {
    bool finite = true;
    for (size_t corner = first; corner < first + corners; ++corner) {
      const Vec3 position = tripleAt(model.positions.data(), primitive.firstVertex + vertexAt(corner));
      finite = finite && isFinite(position);
    }
    for (size_t corner = first; finite && corner < first + corners; ++corner) {
      numbers[vertexAt(corner)] = 1;
      if (indexed) indices[primitive.indexCount++] = indices[corner];
    }
  }
  primitive.vertexCount = 0;
  for (size_t vertex = 0; vertex < numbers.size(); ++vertex) {
    if (numbers[vertex] == 0) continue;
    moveVertex(model, primitive.firstVertex + vertex, primitive.firstVertex + primitive.vertexCount);
    numbers[vertex] = static_cast<uint32_t>(primitive.vertexCount++);
  }
  for (uint32_t& index : indices.first(primitive.indexCount)) index = numbers[index];
}

// Returns how many have no direction; those become zero. Normals that are near enough stay as written.
size_t normalizeAll(float* normals, size_t count) {
  std::atomic<size_t> lost{0};
  parallelRanges(count, kVerticesInTask, [&](size_t begin, size_t end) {
    size_t lostHere = 0;
    for (size_t vertex = begin; vertex < end; ++vertex) {
      const Vec3 normal = tripleAt(normals, vertex);
      if (std::abs(dot(normal, normal) - 1) < 5e-4) continue;
      const Vec3 scaled = normalize(normal);
      storeFloats(normals + 3 * vertex, scaled);
      if (scaled == Vec3{}) ++lostHere;
    }
    lost += lostHere;
  });
  return lost;
}

// Gives each zero normal that of a triangle at its vertex, or failing that any.
void replaceZeroNormals(const Model& model, const Primitive& primitive) {
  float* const normals = &model.normals[3 * primitive.firstVertex];
  const float* const positions = &model.positions[3 * primitive.firstVertex];
  const auto isZero = [&](size_t vertex) { return tripleAt(normals, vertex) == Vec3{}; };
  for (size_t first = 0; primitive.kind.topology == Topology::Triangles && first < primitive.indexCount;
       first += 3) {
    const auto triangle = model.indices.span().subspan(primitive.firstIndex + first, 3);
    for (const uint32_t vertex : triangle) {
      if (!isZero(vertex)) continue;
      const auto corner = [&](size_t i) { return tripleAt(positions, triangle[i]); };
      storeFloats(normals + size_t{3} * vertex, normalize(areaNormal(corner(0), corner(1), corner(2))));
    }
  }
  for (size_t vertex = 0; vertex < primitive.vertexCount; ++vertex) {
    if (isZero(vertex)) storeFloats(normals + 3 * vertex, Vec3{0, 0, 1});
  }
}

// Returns whether all were sound.
bool mendNormals(const Model& model, Primitive& primitive) {
  if (!primitive.kind.hasNormals) return true;
  const size_t lost = normalizeAll(&model.normals[3 * primitive.firstVertex], primitive.vertexCount);
  if (lost == primitive.vertexCount) {
    primitive.kind.hasNormals = false;
  } else if (lost != 0) {
    replaceZeroNormals(model, primitive);
  }
  return lost == 0;
}

}  // namespace

Box Box::around(std::span<const float> positions) {
  // Four vertices abreast, which compilers turn into vector instructions.
  constexpr size_t kLanes = 12;
  std::array<float, kLanes> low{};
  std::array<float, kLanes> high{};
  // Stays zero as long as the numbers are finite.
  std::array<float, kLanes> poison{};
  low.fill(kInfinity);
  high.fill(-kInfinity);
  const auto include = [&](const float* values, size_t count) {
    for (size_t lane = 0; lane < count; ++lane) {
      low[lane] = low[lane] < values[lane] ? low[lane] : values[lane];
      high[lane] = high[lane] > values[lane] ? high[lane] : values[lane];
      poison[lane] += values[lane] * 0;
    }
  };
  const size_t whole = positions.size() / kLanes * kLanes;
  for (size_t first = 0; first < whole; first += kLanes) include(&positions[first], kLanes);
  include(positions.data() + whole, positions.size() - whole);

  Box box;
  for (size_t lane = 0; lane < kLanes; ++lane) {
    box.min[lane % 3] = std::min(box.min[lane % 3], low[lane]);
    box.max[lane % 3] = std::max(box.max[lane % 3], high[lane]);
    box.finite = box.finite && poison[lane] == 0;
  }
  return box;
}

void Box::add(const Box& other) {
  for (size_t axis = 0; axis < 3; ++axis) {
    min[axis] = std::min(min[axis], other.min[axis]);
    max[axis] = std::max(max[axis], other.max[axis]);
  }
  finite = finite && other.finite;
}

bool Attribute::isZero() const {
  return std::all_of(values.begin(), values.end(), [](float value) { return value == 0; });
}

size_t Model::attributeComponents() const {
  size_t components = 0;
  for (const Attribute& attribute : attributes) components += attribute.components;
  return components;
}

void Model::warn(std::string_view code, std::string message, std::optional<uint64_t> line) {
  const auto known = [code](const Warning& warning) { return warning.code == code; };
  if (std::none_of(warnings.begin(), warnings.end(), known))
    warnings.push_back({code, std::move(message), line});
}

NameId Model::addName(std::string_view name) {
  constexpr size_t kMaxNameBytes = 4096;
  names.emplace_back(name.substr(0, kMaxNameBytes));
  return static_cast<NameId>(names.size() - 1);
}

void finish(Model& model) {
  std::atomic<bool> finite{true};
  std::atomic<bool> soundNormals{true};
  const size_t count = model.primitives.size();
  parallelRanges(count, count / 256 + 1, [&](size_t begin, size_t end) {
    for (Primitive& primitive : std::span(model.primitives).subspan(begin, end - begin)) {
      primitive.box = boxOf(model, primitive);
      if (!primitive.box.finite) {
        finite = false;
        dropNonFiniteElements(model, primitive);
        primitive.box = boxOf(model, primitive);
      }
      if (!mendNormals(model, primitive)) soundNormals = false;
    }
  });
  std::erase_if(model.primitives, [](const Primitive& primitive) { return primitive.vertexCount == 0; });
  if (!finite) model.warn("NON_FINITE_VERTEX", "elements with an infinite or NaN position are left out");
  if (!soundNormals) model.warn("INVALID_NORMAL", "normals with no direction are replaced or left out");
}

}  // namespace meshlode::formats
