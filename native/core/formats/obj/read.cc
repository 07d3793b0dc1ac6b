#include "core/formats/obj/read.h"

#include <map>

#include "core/formats/color.h"
#include "core/formats/obj/colors.h"
#include "core/formats/origin.h"
#include "core/runtime/task.h"
#include "core/text/scanner.h"

namespace meshlode::formats {
namespace {

// What `o`, `g`, `usemtl` and `s` have said so far. Names are kept only once an element uses them.
class State {
 public:
  explicit State(Model& model) : model_(model) {}

  void apply(const ObjStatement& statement) {
    using Type = ObjStatement::Type;
    switch (statement.type) {
      case Type::Object:
        ++object_;
        objectName_ = statement.text;
        groupName_.clear();
        groupsOfObject_.clear();
        return group_.reset();
      case Type::Group:
        groupName_ = statement.text;
        return group_.reset();
      case Type::Material:
        materialName_ = statement.text;
        return material_.reset();
      case Type::Library:
        if (!libraries_.contains(statement.text))
          model_.references.push_back(intern(libraries_, statement.text));
        return;
      case Type::Smoothing:
        smoothing_ = isOff(statement.text) ? 0 : intern(smoothingGroups_, statement.text);
    }
  }

  void label(ElementPart& elements, size_t run) {
    if (!group_) group_ = findGroup();
    if (!material_) material_ = materialName_ ? intern(materials_, *materialName_) : kNoName;
    elements.kindOf(run).group = *group_;
    elements.kindOf(run).material = *material_;
    elements.setSmoothing(run, smoothing_);
  }

  [[nodiscard]] uint64_t bytes() const { return bytes_; }

 private:
  using Names = std::map<std::string, uint32_t>;

  static bool isOff(std::string_view text) {
    return text.find_first_not_of('0') == std::string_view::npos || isKeyword(text, "off");
  }

  NameId addName(const std::string& name) {
    bytes_ += kNameBytes + 2 * name.size();
    return model_.addName(name);
  }

  NameId intern(Names& names, const std::string& name) {
    const auto [entry, isNew] = names.try_emplace(name);
    if (isNew) entry->second = addName(name);
    return entry->second;
  }

  // A group that is named again within its object goes on where it left off.
  uint32_t findGroup() {
    const auto [entry, isNew] =
        groupsOfObject_.try_emplace(groupName_, static_cast<uint32_t>(model_.groups.size()));
    if (isNew) {
      const NameId objectName =
          groupsOfObject_.size() > 1 ? model_.groups.back().objectName : addName(objectName_);
      model_.groups.push_back({object_, objectName, addName(groupName_)});
    }
    return entry->second;
  }

  Model& model_;
  uint32_t object_ = 0;
  std::string objectName_;
  std::string groupName_;
  std::optional<std::string> materialName_;
  std::optional<uint32_t> group_;
  std::optional<NameId> material_;
  uint32_t smoothing_ = 0;
  Names groupsOfObject_;
  Names materials_;
  Names libraries_;
  Names smoothingGroups_;
  uint64_t bytes_ = 0;
};

class ObjReader {
 public:
  struct Part : ObjChunk {
    // The sizes of the pools before it.
    Corner base{};
    // The part of the colours that it must fill.
    size_t firstColor = 0;
    size_t colorEnd = 0;
  };

  ObjReader(const Source& source, const ReadOptions& options, const Notation& notation)
      : text_(source, options.chunkBytes, notation.commas, Continuation::Backslash),
        limits_(options.limits),
        origin_(notation.origin) {}

  Model read() && {
    readInWaves(*this, text_.chunkCount());
    checkIsObj();
    checkIndices();
    if (model_.groups.empty()) model_.groups.emplace_back();
    const auto lastGroup = static_cast<uint32_t>(model_.groups.size() - 1);
    // A few spare vertices are common in OBJ files.
    if (garbledVertices_.empty())
      keepCloud(soup_, {.group = lastGroup, .hasNormals = soup_.normals.size() == soup_.positions.size()},
                0.5);
    checkGarbledVertices();
    rareColors_.finish(soup_, model_);
    assemble(std::move(soup_), limits_, model_);
    return std::move(model_);
  }

  uint64_t parse(size_t chunk, Part& part) const {
    const uint64_t lines = part.parse(text_.chunk(chunk), limits_, origin_);
    reportProgress(text_.shareOf(chunk));
    return lines;
  }

  void place(Part& part, const Placing& placing) {
    const auto claim = [&](List<float>& pool, const List<float>& values, size_t width) {
      return static_cast<uint32_t>(pool.claim(values.size(), values.size() * placing.chunksLeft) / width);
    };
    part.base = {claim(soup_.positions, part.positions, 3), claim(soup_.uvs, part.uvs, 2),
                 claim(soup_.normals, part.normals, 3)};
    part.firstColor = soup_.colors.size();
    if (!part.colors.empty() || !soup_.colors.empty()) {
      soup_.colors.claim(soup_.positions.size() - part.firstColor,
                         part.positions.size() * placing.chunksLeft);
    }
    part.colorEnd = soup_.colors.size();
    rareColors_.add(part, part.base.position);
    takeNotes(part, placing.linesBefore);
    applyStatements(part);
    soup_.place(part.elements, part.base, placing);
    soup_.checkLimits(limits_,
                      state_.bytes() + rareColors_.bytes() + garbledVertices_.size() * sizeof(Sighting));
  }

  void commit(const Part& part) const {
    const size_t firstCoordinate = size_t{3} * part.base.position;
    part.positions.copyTo(soup_.positions, firstCoordinate);
    part.uvs.copyTo(soup_.uvs, size_t{2} * part.base.uv);
    part.normals.copyTo(soup_.normals, size_t{3} * part.base.normal);
    std::fill_n(soup_.colors.data() + part.firstColor, part.colorEnd - part.firstColor, kNoColor);
    part.colors.copyTo(soup_.colors, firstCoordinate);
    soup_.commit(part.elements);
  }

 private:
  void takeNotes(const Part& part, uint64_t linesBefore) {
    if (part.deepestIndex.value > part.base.position) {
      failAt({.line = linesBefore + part.deepestIndex.line}, ErrorCode::IndexOutOfRange,
             "a negative index reaches back before the first vertex");
    }
    if (part.highestIndex.value > highestIndex_.value) {
      highestIndex_ = {part.highestIndex.value, linesBefore + part.highestIndex.line};
    }
    for (const auto& [vertex, line] : part.garbledVertices) {
      garbledVertices_.push_back({part.base.position + vertex, linesBefore + line});
    }
    for (const auto& [code, message, line] : part.warnings)
      model_.warn(code, message, linesBefore + line.value_or(0));
  }

  void applyStatements(Part& part) {
    auto next = part.statements.begin();
    for (size_t run = 0; run <= part.elements.runCount(); ++run) {
      for (; next != part.statements.end() && next->run == run; ++next) state_.apply(*next);
      if (run < part.elements.runCount()) state_.label(part.elements, run);
    }
  }

  void checkIsObj() const {
    if (!soup_.positions.empty()) return;
    for (const Warning& warning : model_.warnings) {
      if (warning.code != "UNKNOWN_STATEMENT") continue;
      failAt({.line = warning.line}, ErrorCode::InvalidObj,
             "this is not a Wavefront OBJ file: it has no vertices, and lines that are no OBJ statements");
    }
  }

  void checkIndices() const {
    const size_t count = soup_.positions.size() / 3;
    if (highestIndex_.value <= count) return;
    const bool exact = highestIndex_.value <= Corner::kMaxPoolSize;
    failAt({.line = highestIndex_.line}, ErrorCode::IndexOutOfRange, "vertex ", highestIndex_.value,
           exact ? "" : " or above", " is used, but the file has ", count);
  }

  void checkGarbledVertices() const {
    if (garbledVertices_.empty()) return;
    // In a point cloud, every vertex is used.
    const Array<uint8_t> used(soup_.positions.size() / 3, soup_.runs.empty() ? 1 : 0);
    for (const uint32_t vertex : soup_.positionIndices.span()) used[vertex] = 1;
    for (const auto& [vertex, line] : garbledVertices_) {
      if (used[vertex] != 0) failAt({.line = line}, ErrorCode::InvalidObj, "a coordinate is not a number");
    }
  }

  TextFile text_;
  const Limits& limits_;
  Coordinates origin_;
  Model model_;
  State state_{model_};
  Soup soup_;
  RareColors rareColors_;
  Sighting highestIndex_;
  std::vector<Sighting> garbledVertices_;
};

}  // namespace

Model readObj(const Source& source, const ReadOptions& options) {
  return readText(source,
                  [&](const Notation& notation) { return ObjReader(source, options, notation).read(); });
}

}  // namespace meshlode::formats
