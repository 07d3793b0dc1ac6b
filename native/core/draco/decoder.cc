// The stream is first only located: finding where a section ends is far cheaper than decoding it. Then the
// connectivity and the entropy-coded values, which do not depend on each other, are decoded side by side;
// then the predictions that need both; and last each output array is written once.
#include "core/draco/decoder.h"

#include <algorithm>
#include <memory>

#include "core/draco/header.h"
#include "core/draco/output.h"
#include "core/draco/prediction.h"
#include "core/draco/sequential.h"
#include "core/draco/topology.h"

namespace meshlode::draco {
namespace {

struct Member {
  const AttributeGroup* group;
  CodedAttribute* attribute;
};

struct Output {
  Member member;
  AttributeRequest request;
};

AttributeRequest requestAsStored(const CodedAttribute& attribute) {
  const ComponentType stored = componentTypeFor(attribute.type).value_or(ComponentType::Float32);
  return {.id = attribute.id, .type = sizeOf(stored) <= 2 ? stored : ComponentType::Float32};
}

class Decoder {
 public:
  Decoder(Bytes stream, const Request& request, const Limits& limits)
      : reader_(stream), request_(request), quota_(limits, stream.size()), header_(Header::read(reader_)) {}

  Geometry run() {
    readConnectivity();
    groups_ = readAttributeGroups(reader_,
                                  edgebreaker_ ? static_cast<uint32_t>(edgebreaker_->seams.size()) : kNone);
    // Seams add values, so their number is then known only from the connectivity.
    const auto hasSeams = [](const AttributeGroup& group) { return group.seams != kNone; };
    if (std::any_of(groups_.begin(), groups_.end(), hasSeams)) buildTopology();
    try {
      locateAllValues();
    } catch (const Error& error) {
      // A wrong count of vertices may be the real cause.
      if (error.code == ErrorCode::InvalidDraco) buildTopology();
      throw;
    }
    selectAttributes();

    runTasks(2, vertexCount_, [this](size_t task) { task == 0 ? orderValues() : decodeValues(); });
    undoMeshPredictions(false);
    undoMeshPredictions(true);
    return writeGeometry();
  }

 private:
  void readConnectivity() {
    if (header_.encoding == Encoding::Edgebreaker) {
      vertexCount_ = edgebreaker_.emplace(EdgebreakerStream::read(reader_, quota_)).vertexCount;
      faceCount_ = edgebreaker_->faceCount;
    } else if (header_.encoding == Encoding::SequentialMesh) {
      IndexedFaces faces = decodeSequential(reader_, quota_);
      vertexCount_ = faces.pointCount;
      faceCount_ = faces.indices.size() / 3;
      indices_ = std::move(faces.indices);
    } else {
      vertexCount_ = reader_.fixed<uint32_t>();
      quota_.checkGeometry(0, vertexCount_);
    }
  }

  void buildTopology() {
    if (!edgebreaker_ || topology_) return;
    topology_ = std::make_unique<Topology>(*edgebreaker_, quota_);
    // The values were located by the header's count. The reference decoder takes it as a mere upper bound.
    if (topology_->tableOf({}).vertexCount() != vertexCount_)
      unsupported("fewer vertices than the header says");
  }

  void locateAllValues() {
    uint64_t bytes = faceCount_ * Quota::kBytesPerFace;
    for (AttributeGroup& group : groups_) {
      const uint32_t count = topology_ ? topology_->tableOf(group).vertexCount() : vertexCount_;
      for (CodedAttribute& attribute : group.attributes) {
        members_.push_back({&group, &attribute});
        bytes += uint64_t{count} * attribute.codedComponents() * sizeof(uint32_t);
      }
      quota_.checkBytes(bytes);
      if (count != 0) locateValues(reader_, group, count, edgebreaker_.has_value());
    }
  }

  void selectAttributes() {
    if (request_.attributes) {
      for (const AttributeRequest& request : *request_.attributes)
        outputs_.push_back({memberWithId(request.id), request});
    } else {
      for (const Member& member : members_) outputs_.push_back({member, requestAsStored(*member.attribute)});
    }
    for (const Output& output : outputs_) {
      need(output.member);
      if (output.member.attribute->prediction.usesPositions()) need(positions());
    }
  }

  void need(Member member) {
    const auto same = [&](Member other) { return other.attribute == member.attribute; };
    if (vertexCount_ != 0 && std::none_of(needed_.begin(), needed_.end(), same)) needed_.push_back(member);
  }

  [[nodiscard]] Member memberWithId(uint32_t id) const {
    for (const Member& member : members_) {
      if (member.attribute->id == id) return member;
    }
    invalid("there is no attribute with the id ", id);
  }

  // The attribute from which normals and texture coordinates are predicted.
  [[nodiscard]] Member positions() const {
    for (const Member& member : members_) {
      const CodedAttribute& attribute = *member.attribute;
      if (attribute.kind != AttributeKind::Position) continue;
      if (attribute.coding == Coding::Verbatim)
        unsupported("prediction from positions that are not quantised");
      if (attribute.codedComponents() == 3 && !attribute.prediction.usesPositions()) return member;
      break;
    }
    invalid("a prediction needs positions, and there are none to use");
  }

  void orderValues() {
    buildTopology();
    if (!topology_) return;
    for (const auto [group, attribute] : needed_) topology_->require(*group, attribute->prediction.scheme);
    topology_->traverse();
  }

  // Everything that can be done without the connectivity.
  void decodeValues() {
    std::vector<Symbols*> runs;
    std::vector<const CodedAttribute*> selfContained;
    for (const auto [group, attribute] : needed_) {
      if (attribute->coding == Coding::Verbatim) continue;
      runs.push_back(&attribute->symbols);
      if (!attribute->prediction.usesMesh()) selfContained.push_back(attribute);
    }
    Symbols::decode(runs);
    runTasks(selfContained.size(), vertexCount_,
             [&](size_t index) { undoPrediction(*selfContained[index], {}); });
  }

  void undoMeshPredictions(bool fromPositions) {
    std::vector<Member> due;
    for (const Member& member : needed_) {
      const Prediction& prediction = member.attribute->prediction;
      if (prediction.usesMesh() && prediction.usesPositions() == fromPositions) due.push_back(member);
    }
    runTasks(due.size(), vertexCount_, [&](size_t index) {
      const Ordering& ordering = topology_->orderingOf(*due[index].group);
      Array<uint32_t> scratch;
      undoPrediction(*due[index].attribute, {ordering.table, &ordering.traversal,
                                             fromPositions ? positionsIn(ordering, scratch) : nullptr});
    });
  }

  // In place if they are stored in that order, and otherwise in `scratch`.
  [[nodiscard]] const uint32_t* positionsIn(const Ordering& ordering, Array<uint32_t>& scratch) const {
    const Member member = positions();
    const uint32_t* const values = member.attribute->symbols.values.data();
    const Ordering& stored = topology_->orderingOf(*member.group);
    if (&stored == &ordering) return values;
    scratch = Array<uint32_t>(ordering.traversal.corners.size() * 3);
    uint32_t* output = scratch.data();
    for (const Corner corner : ordering.traversal.corners) {
      const size_t entry = stored.traversal.entryOfVertex[stored.table->corners().vertex(corner)];
      for (size_t axis = 0; axis < 3; ++axis) *output++ = values[entry * 3 + axis];
    }
    return scratch.data();
  }

  void checkOutputSize(const Geometry& geometry) const {
    quota_.checkGeometry(faceCount_, geometry.vertexCount);
    uint64_t bytes = faceCount_ * 3 * sizeOf(geometry.indexType);
    for (const auto& [member, request] : outputs_) {
      const size_t size = std::max(sizeOf(request.type), request.toFloat ? sizeof(float) : 0);
      bytes = checkedAdd(bytes, uint64_t{geometry.vertexCount} * member.attribute->components * size);
    }
    quota_.checkBytes(bytes);
  }

  Geometry writeGeometry() {
    Geometry geometry;
    geometry.isMesh = header_.encoding != Encoding::PointCloud;
    geometry.vertexCount = topology_ ? topology_->pointCount() : vertexCount_;
    geometry.indexType = indexTypeFor(geometry.vertexCount, request_.indexType);
    checkOutputSize(geometry);
    if (topology_) indices_ = topology_->finish();
    if (!request_.skipIndices) geometry.indices = writeIndices(std::move(indices_), geometry.indexType);

    geometry.attributes.resize(outputs_.size());
    runTasks(outputs_.size(), vertexCount_, [&](size_t index) {
      geometry.attributes[index] = writeAttribute(outputs_[index], geometry.vertexCount);
    });
    return geometry;
  }

  [[nodiscard]] Attribute writeAttribute(const Output& output, uint32_t pointCount) const {
    const auto& [member, request] = output;
    const CodedAttribute& coded = *member.attribute;
    const uint32_t* const entries =
        topology_ && pointCount != 0 ? topology_->entryOfPoint(*member.group) : nullptr;
    return {.id = coded.id,
            .kind = coded.kind,
            .name = header_.nameOf(coded.id),
            .normalized = coded.normalized,
            .components = coded.components,
            .type = request.toFloat ? ComponentType::Float32 : request.type,
            .values = writeValues(coded, request, pointCount, entries)};
  }

  Reader reader_;
  const Request& request_;
  const Quota quota_;
  const Header header_;

  // Before seams split any.
  uint32_t vertexCount_ = 0;
  uint64_t faceCount_ = 0;
  std::optional<EdgebreakerStream> edgebreaker_;
  std::unique_ptr<Topology> topology_;
  Array<uint32_t> indices_;

  std::vector<AttributeGroup> groups_;
  std::vector<Member> members_;
  std::vector<Output> outputs_;
  // The outputs, and the positions if those predict them; each once.
  std::vector<Member> needed_;
};

}  // namespace

Geometry decode(Bytes stream, const Request& request, const Limits& limits) {
  return Decoder(stream, request, limits).run();
}

}  // namespace meshlode::draco
