// Geometry as OBJ and PLY state it: pools of values, and elements whose corners point into them.
// A reader fills the soup chunk by chunk, and `assemble` makes indexed primitives of it.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "core/formats/list.h"
#include "core/formats/model.h"
#include "core/formats/waves.h"

namespace meshlode::formats {

// Indices into the pools. A chunk does not know how much came before it, so within a part an index may also
// be kChunkStart plus or minus a distance.
struct Corner {
  static constexpr uint32_t kMaxPoolSize = (uint32_t{1} << 30) - 1;
  static constexpr uint32_t kFirstRelative = uint32_t{2} << 30;
  static constexpr uint32_t kChunkStart = uint32_t{3} << 30;

  uint32_t position;
  uint32_t uv;
  uint32_t normal;

  auto operator<=>(const Corner&) const = default;
};

// Neighbouring elements of one kind, from one chunk.
struct Run {
  static constexpr size_t kAbsent = SIZE_MAX;

  Kind kind;
  // The smoothing group, or 0.
  uint32_t smoothing = 0;
  // A range of Soup::positionIndices.
  size_t first = 0;
  size_t count = 0;
  // Where its indices start in Soup::uvIndices and normalIndices. Absent if they equal those of the
  // positions.
  size_t firstUv = kAbsent;
  size_t firstNormal = kAbsent;
  // Where it starts in Soup::joins. Absent if it has no polygon of more than three corners.
  size_t firstJoin = kAbsent;
};

// The elements of one chunk.
class ElementPart {
 public:
  void clear();
  // The next element starts a new run.
  void endRun() { open_ = false; }
  // For the elements that follow.
  void setMaterial(NameId material) {
    if (std::exchange(material_, material) != material) endRun();
  }
  [[nodiscard]] size_t runCount() const { return runs_.size(); }
  [[nodiscard]] size_t cornerCount() const { return corners_.size(); }
  [[nodiscard]] Kind& kindOf(size_t run) { return runs_[run].run.kind; }
  void setSmoothing(size_t run, uint32_t group) { runs_[run].run.smoothing = group; }

  // Adds points, a polyline or a polygon, with at least as many corners as one element has.
  [[gnu::always_inline]] void add(Topology topology, std::span<const Corner> corners, bool hasUvs,
                                  bool hasNormals) {
    const Kind kind{.topology = topology, .hasUvs = hasUvs, .hasNormals = hasNormals};
    if (!open_ || kind != openKind_) startRun(kind);
    if (topology != Topology::Triangles || corners.size() != 3) return addSeveral(topology, corners);
    std::copy_n(corners.data(), 3, corners_.extend(3));
    joins_.push(0);
  }

  // Finds out which indices need storing. Call it after the last element.
  void seal();

 private:
  friend struct Soup;

  struct LocalRun {
    Run run;
    size_t firstCorner;
    size_t firstJoin;
    bool hasPolygons = false;
    bool ownUvs = false;
    bool ownNormals = false;
    bool relative = false;
  };

  void startRun(Kind kind);
  void addSeveral(Topology topology, std::span<const Corner> corners);

  List<Corner> corners_;
  List<uint8_t> joins_;
  std::vector<LocalRun> runs_;
  Kind openKind_;
  NameId material_ = kNoName;
  bool open_ = false;
  // The sizes of the pools at the start of the chunk.
  Corner base_{};
};

struct Soup {
  List<float> positions;
  List<float> uvs;
  List<float> normals;
  // Empty, or one for each position.
  List<float> colors;

  List<uint32_t> positionIndices;
  List<uint32_t> uvIndices;
  List<uint32_t> normalIndices;
  // Polygons are stored as fans until their positions are known. For each triangle, this says whether it
  // belongs to the polygon of the one before.
  List<uint8_t> joins;
  std::vector<Run> runs;
  // The size of the last run, if `keepCloud` added it.
  size_t cloudSize = 0;

  void place(ElementPart& part, Corner base, const Placing& placing);
  void commit(const ElementPart& part) const;
  // `otherBytes` is what the reader holds besides.
  void checkLimits(const Limits& limits, uint64_t otherBytes) const;

  [[nodiscard]] uint32_t* uvIndicesOf(const Run& run) const {
    return run.firstUv == Run::kAbsent ? &positionIndices[run.first] : &uvIndices[run.firstUv];
  }
  [[nodiscard]] uint32_t* normalIndicesOf(const Run& run) const {
    return run.firstNormal == Run::kAbsent ? &positionIndices[run.first] : &normalIndices[run.firstNormal];
  }
};

// V runs upwards in OBJ and PLY, and downwards in glTF, which also has no place for NaN.
inline void toGltfUv(float* uv) {
  uv[0] = std::isfinite(uv[0]) ? uv[0] : 0;
  uv[1] = std::isfinite(uv[1]) ? 1 - uv[1] : 1;
}

// Throws LimitExceeded for too many corners.
void checkPolygonSize(uint64_t corners, const Limits& limits, Place place);

// Copies the row of the pool that each corner's position index names.
void copyRows(const float* pool, size_t width, std::span<const Corner> corners, float* to);

// If there are only lines, and they leave more than `unusedShare` of the vertices out, adds all as points.
void keepCloud(Soup& soup, Kind points, double unusedShare);

// Splits the polygons whose fans do not cover them. Returns false if some had no proper triangulation.
bool triangulatePolygons(const Soup& soup);

// Gives normals to the triangles that have none but are in a smoothing group.
void smoothNormals(Soup& soup);

// Fills the model's arrays and primitives, and finishes it. Every position index must be in range.
// A soup without elements is a point cloud. Model::attributes come with an entry for each position.
void assemble(Soup soup, const Limits& limits, Model& model);

}  // namespace meshlode::formats
