#include "core/formats/soup.h"

#include <atomic>
#include <numeric>

#include "core/formats/polygon.h"
#include "core/runtime/task.h"

namespace meshlode::formats {
namespace {

// An index before the start of its pool wraps round, and so is out of range like one past the end.
void resolve(std::span<const Corner> corners, uint32_t Corner::*field, uint32_t base, uint32_t* indices) {
  for (const Corner& corner : corners) {
    const uint32_t index = corner.*field;
    *indices++ = index < Corner::kFirstRelative ? index : index - Corner::kChunkStart + base;
  }
}

class PolygonSplitter {
 public:
  explicit PolygonSplitter(const Soup& soup) : soup_(soup) {}

  void split(const Run& run) {
    const uint8_t* const joins = &soup_.joins[run.firstJoin];
    for (size_t first = 0, end = 1; first < run.count / 3; first = end++) {
      while (end < run.count / 3 && joins[end] != 0) ++end;
      if (end - first > 1) split(run, 3 * first, end - first + 2);
    }
  }

  [[nodiscard]] bool guessed() const { return triangulator_.guessed(); }

 private:
  static uint32_t cornerOfFan(const uint32_t* fan, size_t corner) {
    return fan[corner < 2 ? corner : 3 * corner - 4];
  }

  void split(const Run& run, size_t offset, size_t corners) {
    uint32_t* const fan = &soup_.positionIndices[run.first + offset];
    polygon_.resize(corners);
    for (size_t i = 0; i < corners; ++i) polygon_[i] = tripleAt(soup_.positions.data(), cornerOfFan(fan, i));
    if (fanCovers(polygon_)) return;
    const std::span<const uint32_t> triangles = triangulator_.triangulate(polygon_);
    rewrite(fan, triangles);
    if (run.firstUv != Run::kAbsent) rewrite(soup_.uvIndicesOf(run) + offset, triangles);
    if (run.firstNormal != Run::kAbsent) rewrite(soup_.normalIndicesOf(run) + offset, triangles);
  }

  void rewrite(uint32_t* fan, std::span<const uint32_t> triangles) {
    original_.assign(fan, fan + triangles.size());
    for (const uint32_t corner : triangles) *fan++ = cornerOfFan(original_.data(), corner);
  }

  const Soup& soup_;
  Triangulator triangulator_;
  std::vector<Vec3> polygon_;
  std::vector<uint32_t> original_;
};

}  // namespace

void ElementPart::clear() {
  corners_.clear();
  joins_.clear();
  runs_.clear();
  open_ = false;
}

void ElementPart::startRun(Kind kind) {
  runs_.push_back({.run = {.kind = kind}, .firstCorner = corners_.size(), .firstJoin = joins_.size()});
  runs_.back().run.kind.material = material_;
  openKind_ = kind;
  open_ = true;
}

void ElementPart::addSeveral(Topology topology, std::span<const Corner> corners) {
  const auto size = static_cast<size_t>(topology);
  Corner* to = corners_.extend((corners.size() - size + 1) * size);
  for (size_t last = size - 1; last < corners.size(); ++last) {
    if (topology == Topology::Triangles) {
      *to++ = corners[0];
      joins_.push(last > 2 ? 1 : 0);
    }
    if (topology != Topology::Points) *to++ = corners[last - 1];
    *to++ = corners[last];
  }
  if (topology == Topology::Triangles) runs_.back().hasPolygons = true;
}

void ElementPart::seal() {
  for (size_t i = 0; i < runs_.size(); ++i) {
    LocalRun& local = runs_[i];
    local.run.count = (i + 1 < runs_.size() ? runs_[i + 1].firstCorner : corners_.size()) - local.firstCorner;
    Corner bits{};
    for (const Corner& corner : corners_.span().subspan(local.firstCorner, local.run.count)) {
      bits.position |= corner.position;
      bits.uv |= corner.uv ^ corner.position;
      bits.normal |= corner.normal ^ corner.position;
    }
    local.relative = bits.position >= Corner::kFirstRelative;
    local.ownUvs = bits.uv != 0;
    local.ownNormals = bits.normal != 0;
  }
}

void Soup::place(ElementPart& part, Corner base, const Placing& placing) {
  part.base_ = base;
  const size_t expected = part.corners_.size() * placing.chunksLeft;
  for (ElementPart::LocalRun& local : part.runs_) {
    Run& run = local.run;
    run.first = positionIndices.claim(run.count, expected);
    if (run.kind.hasUvs && (local.ownUvs || (local.relative && base.uv != base.position))) {
      run.firstUv = uvIndices.claim(run.count, expected);
    }
    if (run.kind.hasNormals && (local.ownNormals || (local.relative && base.normal != base.position))) {
      run.firstNormal = normalIndices.claim(run.count, expected);
    }
    if (local.hasPolygons) run.firstJoin = joins.claim(run.count / 3, expected);
    runs.push_back(run);
  }
}

void Soup::commit(const ElementPart& part) const {
  for (const ElementPart::LocalRun& local : part.runs_) {
    const Run& run = local.run;
    const auto corners = part.corners_.span().subspan(local.firstCorner, run.count);
    resolve(corners, &Corner::position, part.base_.position, &positionIndices[run.first]);
    if (run.firstUv != Run::kAbsent) resolve(corners, &Corner::uv, part.base_.uv, uvIndicesOf(run));
    if (run.firstNormal != Run::kAbsent)
      resolve(corners, &Corner::normal, part.base_.normal, normalIndicesOf(run));
    if (local.hasPolygons) std::copy_n(&part.joins_[local.firstJoin], run.count / 3, &joins[run.firstJoin]);
  }
}

void Soup::checkLimits(const Limits& limits, uint64_t otherBytes) const {
  const size_t vertices = std::max({positions.size() / 3, uvs.size() / 2, normals.size() / 3});
  limits.checkElements(vertices, "vertices");
  limits.checkElements(positionIndices.size() / 3, "faces");
  if (vertices > Corner::kMaxPoolSize || positionIndices.size() >= UINT32_MAX) {
    fail(ErrorCode::LimitExceeded, "the file has more than 2^30 vertices or 2^32 corners");
  }
  const uint64_t numbers = positions.size() + uvs.size() + normals.size() + colors.size() +
                           positionIndices.size() + uvIndices.size() + normalIndices.size();
  checkModelBytes(4 * numbers + runs.size() * sizeof(Run) + otherBytes, limits);
}

void checkPolygonSize(uint64_t corners, const Limits& limits, Place place) {
  if (corners <= limits.maxPolygonVertices) return;
  failAt(place, ErrorCode::LimitExceeded, "the ", corners,
         " corners of a polygon exceed limits.maxPolygonVertices (", limits.maxPolygonVertices, ")");
}

void copyRows(const float* pool, size_t width, std::span<const Corner> corners, float* to) {
  for (const Corner& corner : corners) to = std::copy_n(pool + width * corner.position, width, to);
}

void keepCloud(Soup& soup, Kind points, double unusedShare) {
  const auto isLines = [](const Run& run) { return run.kind.topology == Topology::Lines; };
  if (soup.runs.empty() || !std::all_of(soup.runs.begin(), soup.runs.end(), isLines)) return;
  const auto used = Array<uint8_t>::zeroed(soup.positions.size() / 3);
  for (const uint32_t vertex : soup.positionIndices.span()) used[vertex] = 1;
  const auto unused = static_cast<double>(std::count(used.begin(), used.end(), 0));
  if (unused <= unusedShare * static_cast<double>(used.size())) return;
  points.topology = Topology::Points;
  soup.cloudSize = used.size();
  soup.runs.push_back({.kind = points, .first = soup.positionIndices.size(), .count = used.size()});
  uint32_t* const indices = soup.positionIndices.extend(used.size());
  std::iota(indices, indices + used.size(), 0);
}

bool triangulatePolygons(const Soup& soup) {
  if (soup.joins.empty()) return true;
  std::atomic<bool> proper{true};
  parallelRanges(soup.runs.size(), soup.runs.size() / 1024 + 1, [&](size_t begin, size_t end) {
    PolygonSplitter splitter(soup);
    for (const Run& run : std::span(soup.runs).subspan(begin, end - begin)) {
      checkpoint();
      if (run.firstJoin != Run::kAbsent) splitter.split(run);
    }
    if (splitter.guessed()) proper = false;
  });
  return proper;
}

}  // namespace meshlode::formats
