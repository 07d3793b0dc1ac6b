#include "core/mesh/merge.h"

#include <algorithm>

#include "core/runtime/thread_pool.h"

namespace meshlode::mesh {
namespace {

template <typename T>
std::span<T> shareOf(std::span<T> whole, size_t first, size_t count, size_t size) {
  if (!fitsWithin(first, count, whole.size() / size))
    fail(ErrorCode::InvalidArgument, "a part does not fit the merged mesh");
  return whole.subspan(first * size, count * size);
}

void writeChannel(const MergePart& part, size_t number, const MergeOutput::Channel& channel,
                  const Matrix& matrix, MutableBytes share) {
  const std::optional<Attribute>& input = part.attributes[number];
  if (channel.type == ComponentType::Float32) {
    const std::span floats(reinterpret_cast<float*>(share.data()), share.size() / sizeof(float));
    if (!input) return std::fill(floats.begin(), floats.end(), channel.fill);
    const auto [role, baseNumber] = channel.motion;
    const std::optional<Attribute> base = baseNumber ? part.attributes[*baseNumber] : std::nullopt;
    return transformAttribute(*input, base, baseNumber && !base ? Role::Fixed : role, matrix, floats,
                              channel.fill);
  }
  if (!input) return std::fill(share.begin(), share.end(), uint8_t{0});
  const Bytes bytes = input->bytes();
  if (bytes.size() != share.size()) fail(ErrorCode::InvalidArgument, "merged attributes differ in type");
  std::copy(bytes.begin(), bytes.end(), share.begin());
}

void writeCorners(const Topology& topology, size_t firstVertex, bool mirrored, std::span<uint32_t> share) {
  parallelRanges(topology.triangleCount(), kGrain, [&](size_t begin, size_t end) {
    const std::span<uint32_t> corners = share.subspan(3 * begin, 3 * (end - begin));
    topology.readTriangles(begin, corners);
    for (uint32_t& corner : corners) corner += static_cast<uint32_t>(firstVertex);
    if (mirrored) flipWinding(corners);
  });
}

void writeMaterials(const MergePart& part, std::span<int32_t> share) {
  if (part.materials.empty()) return std::fill(share.begin(), share.end(), part.materialOffset);
  const std::span<const int32_t> own = shareOf(part.materials, 0, share.size(), 1);
  std::transform(own.begin(), own.end(), share.begin(), [&part](int64_t material) {
    return static_cast<int32_t>(material < 0 ? material : material + part.materialOffset);
  });
}

void mergeInstance(const MergePart& part, size_t instance, const MergeOutput& output) {
  const Matrix matrix = Matrix::fromColumns(&part.matrices[kMatrixSize * instance]);
  const size_t vertices = part.topology.vertexCount;
  const size_t triangles = part.topology.triangleCount();
  const size_t firstVertex = part.firstVertex + instance * vertices;
  const size_t firstTriangle = part.firstTriangle + instance * triangles;
  for (size_t i = 0; i < output.channels.size(); ++i) {
    const MergeOutput::Channel& channel = output.channels[i];
    if (channel.bytes.empty()) continue;
    const size_t size = channel.components * sizeOf(channel.type);
    writeChannel(part, i, channel, matrix, shareOf(channel.bytes, firstVertex, vertices, size));
  }
  if (!output.corners.empty()) {
    writeCorners(part.topology, firstVertex, matrix.mirrors(),
                 shareOf(output.corners, firstTriangle, triangles, 3));
  }
  if (!output.materials.empty()) writeMaterials(part, shareOf(output.materials, firstTriangle, triangles, 1));
}

}  // namespace

void mergePart(const MergePart& part, const MergeOutput& output) {
  const size_t grain = 1 + kGrain / (1 + part.topology.vertexCount + part.topology.triangleCount());
  parallelRanges(part.matrices.size() / kMatrixSize, grain, [&](size_t begin, size_t end) {
    for (size_t instance = begin; instance < end; ++instance) mergeInstance(part, instance, output);
  });
}

}  // namespace meshlode::mesh
