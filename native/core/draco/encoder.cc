// Attributes become integers while the connectivity is walked. Then they are grouped by their seams, and all
// are predicted and entropy-coded side by side. Each part is written by itself, and the parts are joined
// last.
#include "core/draco/encoder.h"

#include <algorithm>
#include <cmath>

#include "core/draco/encode/groups.h"
#include "core/draco/encode/indices.h"
#include "core/draco/header.h"
#include "core/draco/topology.h"
#include "core/order/hilbert.h"

namespace meshlode::draco {
namespace {

// So that every attribute can have seams of its own: a stream numbers those in a signed byte.
constexpr size_t kMostAttributes = 128;
constexpr size_t kLongestName = 255;

void expect(bool holds, const char* what) {
  if (!holds) fail(ErrorCode::InvalidArgument, "Draco encoding needs ", what);
}

void checkAttribute(const InputAttribute& attribute, size_t pointCount) {
  const auto& [values, role, grid, name] = attribute;
  expect(values.count == pointCount, "a value of each attribute for each vertex");
  expect(values.type != ComponentType::Float64, "floats of 32 bits");
  expect(values.components >= 1 && values.components <= 16, "from 1 to 16 components");
  expect(role <= Role::Weights, "a known role");
  expect(name.size() <= kLongestName, "names of up to 255 bytes");
  expect(grid.bits <= Grid::kMostBits, "at most 30 bits");
  expect(role != Role::Normal || grid.bits != 1, "at least 2 bits for normals");
  if (grid.origin.empty()) return;
  expect(grid.origin.size() == values.components, "a grid's origin to have a number for each component");
  const auto isFinite = [](float value) { return std::isfinite(value); };
  expect(std::ranges::all_of(grid.origin, isFinite) && isFinite(grid.range) && grid.range > 0,
         "a grid with a finite origin, and a finite range above 0");
}

// Returns the id of the positions.
size_t checkInput(const Input& input, const Limits& limits) {
  const auto& [topology, attributes, level, keepOrder] = input;
  expect(topology.hasTriangles() || (topology.mode == mesh::Mode::Points && !topology.indices),
         "triangles, or points without indices");
  expect(topology.vertexCount != 0 && (!topology.hasTriangles() || topology.triangleCount() != 0),
         "geometry that is not empty");
  expect(level <= Effort::kHighestLevel, "a level from 0 to 10");
  limits.checkElements(topology.vertexCount, "Draco vertices");
  limits.checkElements(topology.triangleCount(), "Draco faces");
  if (topology.triangleCount() > kMaxFaces || topology.vertexCount > INT32_MAX ||
      attributes.size() > kMostAttributes) {
    fail(ErrorCode::LimitExceeded, topology.triangleCount(), " faces, ", topology.vertexCount,
         " vertices and ", attributes.size(), " attributes are too many for one Draco mesh");
  }
  for (const InputAttribute& attribute : attributes) checkAttribute(attribute, topology.vertexCount);
  const auto positions = std::ranges::find(attributes, Role::Position, &InputAttribute::role);
  expect(positions != attributes.end() && positions->values.components == 3, "positions in three dimensions");
  return static_cast<size_t>(positions - attributes.begin());
}

bool belongsToSkin(const InputAttribute& attribute) { return attribute.role >= Role::Joints; }

class Encoder {
 public:
  Encoder(const Input& input, const Limits& limits)
      : input_(input),
        positionId_(checkInput(input, limits)),
        effort_(input.level),
        pointCount_(static_cast<uint32_t>(input.topology.vertexCount)) {}

  Encoded run() {
    const bool isMesh = input_.topology.hasTriangles();
    const bool walks = isMesh && !input_.keepOrder;
    const bool isSkinned = std::ranges::any_of(input_.attributes, belongsToSkin);
    // Without a skin, the walk needs nothing that is quantised.
    if (isSkinned) quantizeAll();
    runTasks(2, pointCount_, [&](size_t task) {
      if (task == 0 && walks) walkSurface(isSkinned);
      if (task == 1 && !isSkinned) quantizeAll();
    });
    if (connectivity_ && connectivity_->isDecodable()) {
      writeEdgebreaker(*connectivity_);
    } else if (isMesh) {
      writeSequentialMesh();
    } else {
      writePointCloud();
    }
    result_.bytes = Buffer::copyOf(writer_.written());
    return std::move(result_);
  }

 private:
  [[nodiscard]] const QuantizedAttribute& positions() const { return quantized_[positionId_]; }

  void quantizeAll() {
    quantized_ = quantize(input_.attributes);
    positionsFirst_.push_back(&positions());
    for (const QuantizedAttribute& attribute : quantized_) {
      if (attribute.id != positionId_) positionsFirst_.push_back(&attribute);
    }
  }

  // Points that touch but follow other joints are not in one place: a triangle between them shows in other
  // poses.
  void walkSurface(bool isSkinned) {
    std::vector columns{input_.attributes[positionId_].values};
    for (size_t id = 0; isSkinned && id < quantized_.size(); ++id) {
      if (belongsToSkin(input_.attributes[id]))
        columns.push_back(mesh::Attribute::of(quantized_[id].words.span(), quantized_[id].width()));
    }
    places_ = mesh::groupEqualRows(columns, pointCount_);
    connectivity_.emplace(joinFaces(input_.topology.copyTriangles(), places_.groupOf.span()));
  }

  void writeHeader(Encoding encoding) {
    const auto hasName = [](const InputAttribute& attribute) { return !attribute.name.empty(); };
    const auto nameCount = static_cast<size_t>(std::ranges::count_if(input_.attributes, hasName));
    const bool isMesh = encoding != Encoding::PointCloud;
    writer_.text(code::kMagic);
    writer_.byte(2);
    writer_.byte(isMesh ? 2 : 3);
    writer_.byte(isMesh);
    writer_.byte(encoding == Encoding::Edgebreaker);
    writer_.fixed<uint16_t>(nameCount == 0 ? 0 : code::kHasMetadata);
    if (nameCount == 0) return;

    // An element of metadata is a count of entries, those entries, and a count of nested elements.
    writer_.varint(nameCount);
    for (size_t id = 0; id < input_.attributes.size(); ++id) {
      if (!hasName(input_.attributes[id])) continue;
      writer_.varint(id);
      writer_.varint(1);
      writer_.byte(code::kNameKey.size());
      writer_.text(code::kNameKey);
      writer_.varint(input_.attributes[id].name.size());
      writer_.text(input_.attributes[id].name);
      writer_.varint(0);
    }
    writer_.varint(0);
    writer_.varint(0);
  }

  void writeEdgebreaker(const Connectivity& connectivity) {
    const Surface& surface = connectivity.surface();
    std::vector<Group> groups = groupBySeams(positionsFirst_, connectivity, places_);
    places_ = {};
    std::vector<Bytes> seams;
    std::vector<const CornerTable*> cuts;
    for (const Group& group : groups) {
      if (!group.cut) continue;
      seams.push_back(group.seams.written());
      cuts.push_back(&*group.cut);
    }
    writeHeader(Encoding::Edgebreaker);
    runTasks(groups.size() + 1, surface.vertexCount(), [&](size_t task) {
      if (task < groups.size()) return encodeOnSurface(groups[task], positions(), connectivity, effort_);
      connectivity.write(writer_, seams, effort_.valences);
      result_.faceCount = surface.faceCount();
      result_.vertexCount = cuts.empty() ? surface.vertexCount()
                                         : static_cast<uint32_t>(assignPoints(surface, cuts).corners.size());
    });
    writeGroups(writer_, groups, true);
    result_.bounds = groups[0].bounds;
  }

  void writeSequentialMesh() {
    writeHeader(Encoding::SequentialMesh);
    const size_t start = writer_.size();
    const Array<uint32_t> indices = input_.topology.copyTriangles();
    result_.faceCount = static_cast<uint32_t>(indices.size() / 3);
    writeIndexedFaces(writer_, indices.span(), pointCount_);
    writeInSequence(encodeInSequence({}));
    // The reference decoder refuses a stream that has less than a byte for each index after its two counts.
    constexpr size_t kCountBytes = 10;
    const size_t least = start + kCountBytes + indices.size();
    if (writer_.size() < least) writer_.extend(least - writer_.size());
  }

  void writePointCloud() {
    writeHeader(Encoding::PointCloud);
    writer_.fixed(pointCount_);
    std::vector<Writer> values = encodeInSequence({});
    // A scanner's own order may well be the better one.
    if (!input_.keepOrder && effort_.sortsPoints && positions().coding != Coding::Verbatim) {
      std::vector<Writer> sorted = encodeInSequence(order::hilbertOrder(positions().words.span()).span());
      if (totalSize(sorted) < totalSize(values)) values = std::move(sorted);
    }
    writeInSequence(std::move(values));
  }

  // Without an order, in that of the input.
  [[nodiscard]] std::vector<Writer> encodeInSequence(std::span<const uint32_t> order) const {
    std::vector<Writer> values(positionsFirst_.size());
    runTasks(values.size(), pointCount_, [&](size_t index) {
      const QuantizedAttribute& attribute = *positionsFirst_[index];
      const Array<uint32_t> ordered = gatherWords(attribute, order);
      writeValues(values[index], attribute, (order.empty() ? attribute.words : ordered).span(), {}, effort_);
    });
    return values;
  }

  void writeInSequence(std::vector<Writer> values) {
    const Group group{.attributes = positionsFirst_, .values = std::move(values)};
    writeGroups(writer_, {&group, 1}, false);
    result_.vertexCount = pointCount_;
    result_.bounds = positions().boundsOf(positions().words.span());
  }

  const Input& input_;
  const size_t positionId_;
  const Effort effort_;
  const uint32_t pointCount_;

  std::vector<QuantizedAttribute> quantized_;
  std::vector<const QuantizedAttribute*> positionsFirst_;
  mesh::Groups places_;
  std::optional<Connectivity> connectivity_;

  Writer writer_;
  Encoded result_;
};

}  // namespace

Encoded encode(const Input& input, const Limits& limits) { return Encoder(input, limits).run(); }

}  // namespace meshlode::draco
