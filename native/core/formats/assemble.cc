// From a soup to indexed primitives. Where the pools already are the vertices, as in scans and in most PLY
// files, they are handed over as they stand; otherwise each distinct corner becomes a vertex.
#include <atomic>
#include <map>

#include "core/formats/corner_table.h"
#include "core/formats/soup.h"
#include "core/runtime/task.h"

namespace meshlode::formats {
namespace {

constexpr size_t kGrain = size_t{1} << 16;

// How a primitive uses the pools.
struct Usage {
  std::span<const Run> runs;
  // The range of its position indices.
  uint32_t lowest = UINT32_MAX;
  uint32_t highest = 0;
  // It has one index for all attributes, and uses every vertex of the range.
  bool isWindow = false;

  [[nodiscard]] size_t extent() const { return size_t{highest} - lowest + 1; }
};

// Primitives that one thread takes together.
struct Batch {
  size_t begin = 0;
  size_t end = 0;
  size_t cornerCount = 0;
  List<Corner> vertices{};
};

class Assembler {
 public:
  Assembler(Soup& soup, const Limits& limits, Model& model) : soup_(soup), limits_(limits), model_(model) {}

  void run() {
    sortRuns();
    packIndices();
    cutBatches();
    forEachPrimitive([this](size_t index, Batch&) { survey(model_.primitives[index], usages_[index]); });
    if (poolsAreVertices()) {
      adoptPools();
    } else {
      forEachPrimitive([this](size_t index, Batch& batch) { numberCorners(index, batch); });
      soup_.uvIndices.take();
      soup_.normalIndices.take();
      gatherVertices();
    }
    model_.indices = soup_.positionIndices.take();
    // Its indices would only count up.
    if (soup_.cloudSize != 0)
      model_.indices.shrink(model_.indices.size() - std::exchange(model_.primitives.back().indexCount, 0));
  }

 private:
  // One primitive for each kind: by group, and within a group in the order of the file.
  void sortRuns() {
    std::map<Kind, size_t> firstRuns;
    std::vector<std::pair<std::pair<uint32_t, size_t>, size_t>> order;
    for (const Run& run : soup_.runs) {
      if (order.size() % kGrain == 0) checkpoint();
      const size_t firstRun = firstRuns.try_emplace(run.kind, order.size()).first->second;
      order.push_back({{run.kind.group, firstRun}, order.size()});
      checkModelBytes(firstRuns.size() * (kPrimitiveBytes + model_.attributes.size() * kNameBytes), limits_);
    }
    if (!std::is_sorted(order.begin(), order.end())) {
      std::sort(order.begin(), order.end());
      std::vector<Run> sorted;
      sorted.reserve(order.size());
      for (const auto& entry : order) sorted.push_back(soup_.runs[entry.second]);
      soup_.runs = std::move(sorted);
    }
    size_t indexCount = 0;
    for (const Run& run : soup_.runs) {
      if (model_.primitives.empty() || model_.primitives.back().kind != run.kind) {
        model_.primitives.push_back({.kind = run.kind, .firstIndex = indexCount});
        usages_.push_back({.runs = {&run, 0}});
      }
      usages_.back().runs = {usages_.back().runs.data(), &run + 1};
      model_.primitives.back().indexCount += run.count;
      indexCount += run.count;
    }
  }

  // Puts the position indices into the order of the runs.
  void packIndices() {
    const auto byPlace = [](const Run& a, const Run& b) { return a.first < b.first; };
    if (std::is_sorted(soup_.runs.begin(), soup_.runs.end(), byPlace)) return;
    List<uint32_t> packed;
    packed.expect(soup_.positionIndices.size());
    for (Run& run : soup_.runs) {
      checkpoint();
      std::copy_n(&soup_.positionIndices[run.first], run.count, packed.extend(run.count));
      run.first = packed.size() - run.count;
    }
    soup_.positionIndices = std::move(packed);
  }

  void cutBatches() {
    for (size_t index = 0; index < model_.primitives.size(); ++index) {
      if (batches_.empty() || batches_.back().cornerCount >= kGrain) batches_.push_back({.begin = index});
      batches_.back().end = index + 1;
      batches_.back().cornerCount += model_.primitives[index].indexCount;
    }
  }

  void forEachPrimitive(const std::function<void(size_t, Batch&)>& visit) {
    parallelFor(batches_.size(), [&](size_t number) {
      Batch& batch = batches_[number];
      for (size_t index = batch.begin; index < batch.end; ++index) visit(index, batch);
    });
  }

  [[nodiscard]] std::span<uint32_t> indicesOf(const Primitive& primitive) const {
    return soup_.positionIndices.span().subspan(primitive.firstIndex, primitive.indexCount);
  }

  void survey(const Primitive& primitive, Usage& usage) const {
    uint32_t lowest = UINT32_MAX;
    uint32_t highest = 0;
    for (const uint32_t index : indicesOf(primitive)) {
      lowest = std::min(lowest, index);
      highest = std::max(highest, index);
    }
    usage.lowest = lowest;
    usage.highest = highest;
    const auto hasOwnIndices = [](const Run& run) {
      return run.firstUv != Run::kAbsent || run.firstNormal != Run::kAbsent;
    };
    if (usage.extent() > primitive.indexCount ||
        std::any_of(usage.runs.begin(), usage.runs.end(), hasOwnIndices))
      return;
    const auto used = Array<uint8_t>::zeroed(usage.extent());
    uint8_t* const marks = used.data();
    for (const uint32_t index : indicesOf(primitive)) marks[index - lowest] = 1;
    usage.isWindow = std::memchr(marks, 0, used.size()) == nullptr;
  }

  [[nodiscard]] bool anyPrimitive(bool Kind::*has) const {
    return std::any_of(model_.primitives.begin(), model_.primitives.end(),
                       [has](const Primitive& primitive) { return primitive.kind.*has; });
  }

  [[nodiscard]] bool poolsAreVertices() const {
    size_t end = 0;
    for (const Usage& usage : usages_) {
      if (!usage.isWindow || usage.lowest < end) return false;
      end = size_t{usage.highest} + 1;
    }
    const size_t count = soup_.positions.size() / 3;
    return (!anyPrimitive(&Kind::hasUvs) || soup_.uvs.size() == 2 * count) &&
           (!anyPrimitive(&Kind::hasNormals) || soup_.normals.size() == 3 * count);
  }

  void adoptPools() {
    forEachPrimitive([this](size_t index, Batch&) {
      Primitive& primitive = model_.primitives[index];
      const uint32_t lowest = usages_[index].lowest;
      primitive.firstVertex = lowest;
      primitive.vertexCount = usages_[index].extent();
      if (lowest == 0) return;
      for (uint32_t& vertex : indicesOf(primitive)) vertex -= lowest;
    });
    model_.positions = soup_.positions.take();
    model_.colors = soup_.colors.take();
    if (anyPrimitive(&Kind::hasUvs)) model_.uvs = soup_.uvs.take();
    if (anyPrimitive(&Kind::hasNormals)) model_.normals = soup_.normals.take();
  }

  // Turns the primitive's position indices into vertex numbers.
  void numberCorners(size_t index, Batch& batch) const {
    Primitive& primitive = model_.primitives[index];
    const size_t before = batch.vertices.size();
    CornerTable table(usages_[index].extent(), primitive.indexCount, batch.vertices);
    const uint32_t uvMask = primitive.kind.hasUvs ? UINT32_MAX : 0;
    const uint32_t normalMask = primitive.kind.hasNormals ? UINT32_MAX : 0;
    for (const Run& run : usages_[index].runs) {
      checkpoint();
      uint32_t* const positions = &soup_.positionIndices[run.first];
      const uint32_t* const uvs = soup_.uvIndicesOf(run);
      const uint32_t* const normals = soup_.normalIndicesOf(run);
      for (size_t i = 0; i < run.count; ++i) {
        positions[i] = table.numberOf({positions[i], uvs[i] & uvMask, normals[i] & normalMask});
      }
    }
    primitive.vertexCount = batch.vertices.size() - before;
    if (index + 1 == batch.end) batch.vertices.trim();
  }

  // Returns false if an index is out of range; its value becomes zero.
  template <size_t Width>
  static bool gather(const List<float>& pool, std::span<const Corner> corners, uint32_t Corner::*field,
                     float* to) {
    const size_t count = pool.size() / Width;
    bool inRange = true;
    for (const Corner& corner : corners) {
      if (corner.*field < count) {
        std::memcpy(to, &pool[corner.*field * Width], Width * sizeof(float));
      } else {
        std::fill_n(to, Width, 0.0F);
        inRange = false;
      }
      to += Width;
    }
    return inRange;
  }

  void gatherVertices() {
    size_t count = 0;
    for (Primitive& primitive : model_.primitives) {
      primitive.firstVertex = count;
      count += primitive.vertexCount;
    }
    const size_t uvWidth = anyPrimitive(&Kind::hasUvs) ? 2 : 0;
    const size_t normalWidth = anyPrimitive(&Kind::hasNormals) ? 3 : 0;
    const size_t colorWidth = soup_.colors.empty() ? 0 : model_.colorComponents;
    limits_.checkElements(count, "vertices");
    const size_t width = 3 + uvWidth + normalWidth + colorWidth + model_.attributeComponents();
    checkModelBytes(4 * (count * width + soup_.positionIndices.size()), limits_);

    // One attribute at a time, so that each can reuse the memory of the pool before it.
    bool inRange = gatherAll<3>(soup_.positions, &Corner::position, count, model_.positions);
    if (normalWidth != 0) inRange &= gatherAll<3>(soup_.normals, &Corner::normal, count, model_.normals);
    if (uvWidth != 0) inRange &= gatherAll<2>(soup_.uvs, &Corner::uv, count, model_.uvs);
    if (colorWidth == 3) gatherAll<3>(soup_.colors, &Corner::position, count, model_.colors);
    if (colorWidth == 4) gatherAll<4>(soup_.colors, &Corner::position, count, model_.colors);
    for (Attribute& attribute : model_.attributes) {
      const Array<float> pool = std::exchange(attribute.values, Array<float>(attribute.components * count));
      forEachStretch([&](std::span<const Corner> corners, size_t firstVertex) {
        copyRows(pool.data(), attribute.components, corners, attribute.at(firstVertex));
      });
    }
    if (!inRange) model_.warn("MISSING_ATTRIBUTE", "faces name UVs or normals that the file does not have");
  }

  // Visits the corners that became vertices, some at a time, with the number of the first.
  void forEachStretch(const std::function<void(std::span<const Corner>, size_t)>& visit) const {
    parallelFor(batches_.size(), [&](size_t number) {
      const Batch& batch = batches_[number];
      parallelRanges(batch.vertices.size(), kGrain, [&](size_t begin, size_t end) {
        visit(batch.vertices.span().subspan(begin, end - begin),
              model_.primitives[batch.begin].firstVertex + begin);
      });
    });
  }

  template <size_t Width>
  bool gatherAll(List<float>& pool, uint32_t Corner::*field, size_t count, Array<float>& values) const {
    values = Array<float>(Width * count);
    std::atomic<bool> inRange{true};
    forEachStretch([&](std::span<const Corner> corners, size_t firstVertex) {
      if (!gather<Width>(pool, corners, field, &values[Width * firstVertex])) inRange = false;
    });
    pool.take();
    return inRange;
  }

  Soup& soup_;
  const Limits& limits_;
  Model& model_;
  std::vector<Usage> usages_;
  std::vector<Batch> batches_;
};

void dropAttributesWithoutPool(Soup& soup, Model& model) {
  for (Run& run : soup.runs) {
    if (run.kind.hasUvs && soup.uvs.empty()) {
      model.warn("MISSING_ATTRIBUTE", "faces name UVs, but the file has none");
      run.kind.hasUvs = false;
      run.firstUv = Run::kAbsent;
    }
    if (run.kind.hasNormals && soup.normals.empty()) {
      model.warn("MISSING_ATTRIBUTE", "faces name normals, but the file has none");
      run.kind.hasNormals = false;
      run.firstNormal = Run::kAbsent;
    }
  }
}

void makePointCloud(Soup& soup, Model& model) {
  const size_t count = soup.positions.size() / 3;
  if (count == 0) return;
  const Kind kind{.topology = Topology::Points,
                  .hasUvs = soup.uvs.size() == 2 * count,
                  .hasNormals = soup.normals.size() == 3 * count};
  model.primitives.push_back({.kind = kind, .vertexCount = count});
  model.positions = soup.positions.take();
  model.colors = soup.colors.take();
  if (kind.hasUvs) model.uvs = soup.uvs.take();
  if (kind.hasNormals) model.normals = soup.normals.take();
}

}  // namespace

void assemble(Soup soup, const Limits& limits, Model& model) {
  if (soup.runs.empty()) {
    makePointCloud(soup, model);
  } else {
    dropAttributesWithoutPool(soup, model);
    if (!triangulatePolygons(soup)) {
      model.warn("COMPLEX_POLYGON",
                 "a polygon crosses itself or is too intricate, so its triangles may overlap");
    }
    smoothNormals(soup);
    Assembler(soup, limits, model).run();
  }
  finish(model);
}

}  // namespace meshlode::formats
