#include "core/tiles/scene.h"

#include <algorithm>

#include "core/mesh/partition.h"
#include "core/mesh/transform.h"
#include "core/runtime/scramble.h"
#include "core/runtime/task.h"
#include "core/tiles/kinds.h"

namespace meshlode::tiles {
namespace {

using mesh::Mode;

size_t arityOf(Mode mode) { return mode == Mode::Points ? 1 : (mode < Mode::Triangles ? 2 : 3); }

// Strips, loops and fans as lists.
Array<uint32_t> listElements(const mesh::Topology& topology) {
  if (topology.hasTriangles()) return topology.copyTriangles();
  Array<uint32_t> indices = topology.copyIndices();
  const size_t count = indices.size();
  if (topology.mode == Mode::Lines) indices.shrink(count - count % 2);
  if (topology.mode <= Mode::Lines) return indices;
  if (count < 2) return {};
  Array<uint32_t> lines(2 * (topology.mode == Mode::LineLoop ? count : count - 1));
  for (size_t at = 0; at < lines.size(); ++at) lines[at] = indices[(at + 1) / 2 % count];
  return lines;
}

Array<uint32_t> finiteElements(const Placed& placed, const mesh::FloatAttribute& positions) {
  Array<uint32_t> corners = listElements(placed.topology);
  const auto isFiniteAt = [&](size_t vertex) { return isFinite(positions.vec3(vertex)); };
  if (positions.count() <= corners.size()) {
    size_t vertex = 0;
    while (vertex < positions.count() && isFiniteAt(vertex)) ++vertex;
    if (vertex == positions.count()) return corners;
  }
  const size_t arity = arityOf(placed.topology.mode);
  size_t kept = 0;
  for (size_t at = 0; at < corners.size(); at += arity) {
    if (!std::ranges::all_of(corners.span().subspan(at, arity), isFiniteAt)) continue;
    for (size_t k = 0; k < arity; ++k) corners[kept++] = corners[at + k];
  }
  corners.shrink(kept);
  return corners;
}

// The sampled element of the n-th run of `stride`. It varies, or the sample would fall into step with grids.
uint64_t sampledIn(uint64_t run, uint64_t stride) {
  return run * stride + (scramble(run + 1) >> 20) % stride;
}

void surveyUvs(const mesh::FloatAttribute& uvs, std::span<const uint32_t> corners,
               std::span<const uint8_t> isUsed, Survey& found) {
  for (size_t at = 0; at < corners.size(); at += 3) found.uvArea += uvArea(uvs, &corners[at]);
  for (size_t vertex = 0; vertex < isUsed.size(); ++vertex) {
    if (isUsed[vertex] != 0) found.uvBounds.add(Vec3{uvs[vertex][0], uvs[vertex][1], 0});
  }
}

Buffer placePositions(const Placed& placed, const mesh::FloatAttribute& positions,
                      std::span<const uint32_t> used, const Grid& grid) {
  Array<uint32_t> values(checkedMultiply(3 * used.size(), placed.instances.size()));
  uint32_t* next = values.data();
  for (const mesh::Matrix& matrix : placed.instances) {
    for (const uint32_t vertex : used) {
      const Vec3 point = grid(matrix.point(positions.vec3(vertex)));
      // The survey has made room for all, unless the file has changed since.
      for (const double value : {point.x, point.y, point.z})
        *next++ = value > 0 ? static_cast<uint32_t>(std::min(value + 0.5, double{UINT32_MAX})) : 0;
    }
  }
  return std::move(values).intoBuffer();
}

// Changes the stream's type to that of the result.
Buffer placeValues(const Placed& placed, simplify::Stream& stream, std::span<const uint32_t> used) {
  const Buffer picked = gather(stream.data, used);
  mesh::Attribute own = stream.data;
  own.data = picked.data();
  own.count = used.size();
  const mesh::Role motion = stream.role == Role::Normal    ? mesh::Role::Normal
                            : stream.role == Role::Tangent ? mesh::Role::Tangent
                                                           : mesh::Role::Fixed;
  const bool isCopied = motion == mesh::Role::Fixed && stream.role != Role::Uv;
  if (!isCopied) stream.data = {nullptr, 0, ComponentType::Float32, own.components};
  const size_t size = used.size() * stream.data.elementBytes();
  Buffer values(checkedMultiply(size, placed.instances.size()));
  uint8_t* next = values.data();
  for (const mesh::Matrix& matrix : placed.instances) {
    if (isCopied) {
      std::ranges::copy(picked.bytes(), next);
    } else {
      transformAttribute(own, {}, motion, {matrix.x, matrix.y, matrix.z},
                         {reinterpret_cast<float*>(next), size / sizeof(float)});
    }
    next += size;
  }
  return values;
}

}  // namespace

Survey survey(const Placed& placed, uint64_t stride) {
  const mesh::FloatAttribute positions(placed.streams[0].data, 3);
  const Array<uint32_t> corners = finiteElements(placed, positions);
  const size_t arity = arityOf(placed.topology.mode);
  const size_t count = corners.size() / arity;
  Array<uint8_t> isUsed(positions.count(), 0);
  for (const uint32_t vertex : corners) isUsed[vertex] = 1;

  Survey found;
  std::optional<mesh::FloatAttribute> uvs;
  if (placed.uvs && arity == 3) surveyUvs(uvs.emplace(*placed.uvs, 2), corners.span(), isUsed.span(), found);
  found.uvArea *= static_cast<double>(placed.instances.size());
  found.elements = static_cast<double>(count * placed.instances.size());
  for (const mesh::Matrix& matrix : placed.instances) {
    checkpoint();
    for (size_t vertex = 0; vertex < isUsed.size(); ++vertex) {
      if (isUsed[vertex] != 0) found.bounds.add(matrix.point(positions.vec3(vertex)));
    }
  }

  const uint64_t first = placed.first;
  const uint64_t end = first + count * placed.instances.size();
  for (uint64_t run = first / stride; run * stride < end; ++run) {
    const uint64_t number = sampledIn(run, stride);
    if (number < first || number >= end) continue;
    const uint32_t* const corner = &corners[(number - first) % count * arity];
    const auto at = [&](size_t k) {
      return placed.instances[(number - first) / count].point(positions.vec3(corner[std::min(k, arity - 1)]));
    };
    const Vec3 a = at(0);
    const Vec3 b = at(1);
    const Vec3 c = at(2);
    found.samples.push_back({(a + b + c) * (1.0 / 3), std::max({length(b - a), length(c - b), length(a - c)}),
                             uvs ? uvArea(*uvs, corner) : 0, static_cast<double>(placed.kind)});
  }
  return found;
}

Patch place(const Placed& placed, const Grid& grid) {
  const mesh::FloatAttribute positions(placed.streams[0].data, 3);
  Array<uint32_t> own = finiteElements(placed, positions);
  const Array<uint32_t> used = mesh::compactVertices(own.span());
  mesh::checkFits32(checkedMultiply(used.size(), placed.instances.size()), "vertices");

  Patch patch{placed.kind, arityOf(placed.topology.mode), {}, placed.streams, {}};
  patch.streams[0].data = {nullptr, 0, ComponentType::Uint32, 3};
  patch.setStream(0, placePositions(placed, positions, used.span(), grid));
  for (size_t stream = 1; stream < patch.streams.size(); ++stream)
    patch.setStream(stream, placeValues(placed, patch.streams[stream], used.span()));

  Array<uint32_t> corners(checkedMultiply(own.size(), placed.instances.size()));
  for (size_t instance = 0; instance < placed.instances.size(); ++instance) {
    const std::span<uint32_t> into = corners.span().subspan(instance * own.size(), own.size());
    const auto first = static_cast<uint32_t>(instance * used.size());
    std::ranges::transform(own, into.begin(), [first](uint32_t vertex) { return first + vertex; });
    if (patch.arity == 3 && placed.instances[instance].mirrors()) mesh::flipWinding(into);
  }
  patch.setCorners(std::move(corners));
  return patch;
}

}  // namespace meshlode::tiles
