#include "core/draco/encode/groups.h"

#include <algorithm>

#include "core/draco/encode/entropy.h"
#include "core/draco/topology.h"

namespace meshlode::draco {
namespace {

bool differsWithinPlaces(const QuantizedAttribute& attribute, const mesh::Groups& places) {
  for (uint32_t point = 0, count = static_cast<uint32_t>(places.groupOf.size()); point < count; ++point) {
    const uint32_t first = places.firstRows[places.groupOf[point]];
    if (first != point && !attribute.equalAt(first, point)) return true;
  }
  return false;
}

// A flag for each inner edge, in the order of its first corner, coded; or nothing if no flag is set.
Writer findSeams(const QuantizedAttribute& attribute, const Connectivity& connectivity) {
  const Surface& surface = connectivity.surface();
  const Corners table = surface.corners();
  const auto jumps = [&](Corner from, Corner to) {
    const uint32_t a = connectivity.pointAt(from);
    const uint32_t b = connectivity.pointAt(to);
    return a != b && !attribute.equalAt(a, b);
  };
  const Array<uint8_t> flags(surface.innerEdgeCount);
  uint8_t* flag = flags.data();
  for (uint32_t face = 0, count = surface.faceCount(); face < count; ++face) {
    checkpointAt(face);
    for (Corner corner = firstCornerOf(face); corner < firstCornerOf(face) + 3; ++corner) {
      const Corner across = table.opposite(corner);
      if (across == kNone || across < corner) continue;
      *flag++ = static_cast<uint8_t>(jumps(next(corner), previous(across)) ||
                                     jumps(previous(corner), next(across)));
    }
  }
  Writer coded;
  if (std::ranges::find(flags, 1) != flags.end()) writeFlags(coded, flags.span());
  return coded;
}

std::vector<Writer> encodeInOrder(Group& group, TraversalMethod method, const QuantizedAttribute& positions,
                                  const Connectivity& connectivity, Effort effort) {
  const CornerTable& whole = connectivity.surface();
  const CornerTable& table = group.cut ? *group.cut : whole;
  const Traversal traversal =
      traverse(table, method, {.corners = true, .parallelograms = effort.parallelograms});
  const Array<uint32_t> points(table.vertexCount());
  std::ranges::transform(traversal.corners, points.begin(),
                         [&](Corner corner) { return connectivity.pointAt(corner); });

  Neighbourhood around{{&table, &traversal}};
  const auto wantsPositions = [effort](const QuantizedAttribute* attribute) {
    return mayUsePositions(*attribute, effort);
  };
  const bool predicts =
      positions.coding != Coding::Verbatim && std::ranges::any_of(group.attributes, wantsPositions);
  const Array<uint32_t> positionWords =
      predicts || !group.cut ? gatherWords(positions, points.span()) : Array<uint32_t>();
  if (predicts) {
    around.mesh.positions = positionWords.data();
    around.positionBits = bitsOf(positionWords.span());
  }
  std::vector<Writer> values(group.attributes.size());
  runTasks(values.size(), table.vertexCount(), [&](size_t index) {
    const QuantizedAttribute& attribute = *group.attributes[index];
    if (&attribute != &positions)
      return writeValues(values[index], attribute, gatherWords(attribute, points.span()).span(), around,
                         effort);
    writeValues(values[index], positions, positionWords.span(), around, effort);
    group.bounds = positions.boundsOf(positionWords.span());
  });
  return values;
}

void writeDescription(Writer& writer, const QuantizedAttribute& attribute) {
  const mesh::Attribute& values = attribute.input->values;
  writer.byte(std::min(attribute.input->role, Role::Generic));
  writer.byte(dataTypeFor(values.type));
  writer.byte(values.components);
  writer.byte(values.normalized);
  writer.varint(attribute.id);
}

void writeGrid(Writer& writer, const QuantizedAttribute& attribute) {
  if (attribute.coding == Coding::Quantized) {
    for (const float lowest : attribute.grid.origin) writer.fixed(lowest);
    writer.fixed(attribute.grid.range);
  }
  if (attribute.coding >= Coding::Quantized) writer.byte(attribute.grid.bits);
}

}  // namespace

std::vector<Group> groupBySeams(std::span<const QuantizedAttribute* const> attributes,
                                const Connectivity& connectivity, const mesh::Groups& places) {
  const Surface& surface = connectivity.surface();
  std::vector<Writer> seams(attributes.size());
  if (places.firstRows.size() != places.groupOf.size()) {
    runTasks(attributes.size() - 1, surface.vertexCount(), [&](size_t other) {
      const QuantizedAttribute& attribute = *attributes[other + 1];
      if (differsWithinPlaces(attribute, places)) seams[other + 1] = findSeams(attribute, connectivity);
    });
  }

  std::vector<Group> groups;
  for (size_t index = 0; index < attributes.size(); ++index) {
    auto group = std::ranges::find_if(groups, [&](const Group& other) {
      return std::ranges::equal(other.seams.written(), seams[index].written());
    });
    if (group == groups.end()) group = groups.insert(group, Group{{}, std::move(seams[index])});
    group->attributes.push_back(attributes[index]);
  }
  runTasks(groups.size() - 1, surface.vertexCount(), [&](size_t other) {
    Reader reader(groups[other + 1].seams.written());
    groups[other + 1].cut = cutAlongSeams(surface, FlagDecoder(reader));
  });
  return groups;
}

void encodeOnSurface(Group& group, const QuantizedAttribute& positions, const Connectivity& connectivity,
                     Effort effort) {
  group.values = encodeInOrder(group, TraversalMethod::DepthFirst, positions, connectivity, effort);
  // The format allows no other order where there are seams.
  if (!effort.predictionDegree || group.cut) return;
  std::vector<Writer> values =
      encodeInOrder(group, TraversalMethod::PredictionDegree, positions, connectivity, effort);
  if (totalSize(values) >= totalSize(group.values)) return;
  group.traversal = TraversalMethod::PredictionDegree;
  group.values = std::move(values);
}

void writeGroups(Writer& writer, std::span<const Group> groups, bool onSurface) {
  writer.byte(groups.size());
  for (size_t index = 0; onSurface && index < groups.size(); ++index) {
    // The run of seam flags, which is -1 for the first group, and whether to follow it.
    writer.byte(index - 1);
    writer.byte(index != 0);
    writer.byte(groups[index].traversal);
  }
  for (const Group& group : groups) {
    writer.varint(group.attributes.size());
    for (const QuantizedAttribute* const attribute : group.attributes) writeDescription(writer, *attribute);
    for (const QuantizedAttribute* const attribute : group.attributes) writer.byte(attribute->coding);
  }
  for (const Group& group : groups) {
    for (const Writer& values : group.values) writer.bytes(values.written());
    for (const QuantizedAttribute* const attribute : group.attributes) writeGrid(writer, *attribute);
  }
}

}  // namespace meshlode::draco
