// Decodes the records of PLY elements into a soup, the same way for text and for binary data.
//
// `Values` reads the numbers of one record after another:
//   float real(PlyType), float coordinate(PlyType, double origin), int64_t whole(PlyType),
//   float realOrNan(PlyType), Terms terms(PlyType), void skip(PlyType, uint64_t count),
//   void startRecord(), bool atRecordEnd(), void endRecord(), Place place().
#pragma once

#include <array>

#include "core/formats/ply/header.h"
#include "core/formats/ply/paint.h"
#include "core/text/text_file.h"

namespace meshlode::formats {

// The elements of one chunk.
struct PlyPart {
  ElementPart elements;
  // UVs that belong to the corners of faces.
  List<float> uvs;
  size_t firstUv = 0;
  Paint paint;
  bool skippedElements = false;
  bool surplusValues = false;
};

// What the readers of both encodings fill. Vertices go straight to their place, which their number gives.
class PlyTarget {
 public:
  // The counts must have been checked against the size of the file.
  PlyTarget(const PlyHeader& header, const Limits& limits, Model& model);

  template <typename Values>
  void decode(const PlyElement& element, uint64_t first, uint64_t count, Values& values,
              PlyPart& part) const {
    if (element.use == PlyElement::Use::Vertices || element.use == PlyElement::Use::Columns)
      return decodeVertices(element, first, count, values);
    Record record;
    for (uint64_t i = 0; i < count; ++i) {
      decodeRecord(element, values, record);
      const size_t before = part.elements.cornerCount();
      addRecord(element.use, record, part);
      if (paintTypes_) part.paint.add(record.color, part.elements.cornerCount() - before);
    }
  }

  static void clear(PlyPart& part);
  void place(PlyPart& part, const Placing& placing);
  void commit(const PlyPart& part) const;
  void finish();

 private:
  static constexpr uint32_t kRestart = UINT32_MAX;

  struct Record {
    List<Corner> corners;
    List<float> uvs;
    int64_t texture = 0;
    std::array<float, 4> color = kUnpainted;
  };

  template <typename Values>
  static uint64_t lengthOf(const PlyProperty& property, Values& values) {
    if (!property.lengthType) return 1;
    const int64_t length = values.whole(*property.lengthType);
    if (length < 0) failAt(values.place(), ErrorCode::InvalidPly, "a list has the length ", length);
    return static_cast<uint64_t>(length);
  }

  template <typename Values>
  void decodeVertices(const PlyElement& element, uint64_t first, uint64_t count, Values& values) const {
    std::array<float, static_cast<size_t>(PlyRole::Unused)> slots{};
    const auto store = [&slots](PlyRole role, size_t width, const List<float>& pool, uint64_t vertex) {
      std::memcpy(&pool[width * vertex], &slots[static_cast<size_t>(role)], width * sizeof(float));
    };
    for (uint64_t vertex = first; vertex < first + count; ++vertex) {
      values.startRecord();
      for (const PlyProperty& property : element.properties) {
        if (property.role < PlyRole::Unused) {
          slots[static_cast<size_t>(property.role)] = property.origin == 0
                                                          ? values.real(property.type)
                                                          : values.coordinate(property.type, property.origin);
        } else if (property.role >= PlyRole::Column) {
          decodeColumn(property, vertex, values);
        } else if (!property.lengthType || !values.atRecordEnd()) {
          values.skip(property.type, lengthOf(property, values));
        }
      }
      values.endRecord();
      if (element.use == PlyElement::Use::Columns) continue;
      store(PlyRole::X, 3, soup_.positions, vertex);
      if (hasNormals_) store(PlyRole::NormalX, 3, soup_.normals, vertex);
      if (hasUvs_) {
        store(PlyRole::U, 2, soup_.uvs, vertex);
        toGltfUv(&soup_.uvs[2 * vertex]);
      }
      for (size_t channel = 0; channel < colorComponents_; ++channel) {
        const float value = slots[static_cast<size_t>(PlyRole::Red) + channel];
        soup_.colors[colorComponents_ * vertex + channel] = std::max(0.0F, value);
      }
    }
  }

  template <typename Values>
  void decodeColumn(const PlyProperty& property, uint64_t row, Values& values) const {
    float* const to = model_.attributes[property.column].at(row) + property.component;
    if (property.role == PlyRole::Column) {
      *to = values.realOrNan(property.type);
    } else if (property.role == PlyRole::BitsColumn) {
      store(to, static_cast<uint32_t>(values.whole(property.type)));
    } else {
      const Terms terms = values.terms(property.type);
      *to = terms[0];
      std::copy_n(&terms[1], 2, model_.attributes[property.column + 1].at(row));
    }
  }

  template <typename Values>
  void decodeRecord(const PlyElement& element, Values& values, Record& record) const {
    record.corners.clear();
    record.uvs.clear();
    values.startRecord();
    for (const PlyProperty& property : element.properties) {
      const uint64_t length = lengthOf(property, values);
      if (property.role == PlyRole::Corners || property.role == PlyRole::Endpoint) {
        decodeCorners(element.use, property.type, length, values, record.corners);
      } else if (property.role == PlyRole::CornerUvs) {
        for (uint64_t i = 0; i < length; ++i) record.uvs.push(values.real(property.type));
      } else if (property.role == PlyRole::Texture) {
        record.texture = values.whole(property.type);
      } else if (property.role < PlyRole::Unused) {
        record.color[static_cast<size_t>(property.role) - static_cast<size_t>(PlyRole::Red)] =
            std::max(0.0F, values.real(property.type));
      } else {
        values.skip(property.type, length);
      }
    }
    values.endRecord();
  }

  template <typename Values>
  void decodeCorners(PlyElement::Use use, PlyType type, uint64_t length, Values& values,
                     List<Corner>& corners) const {
    if (length > 3 && use == PlyElement::Use::Faces) checkPolygonSize(length, limits_, values.place());
    if (length > 3 && use == PlyElement::Use::Strips) checkModelBytes(4 * length * sizeof(Corner), limits_);
    for (uint64_t i = 0; i < length; ++i) {
      const int64_t vertex = values.whole(type);
      if (static_cast<uint64_t>(vertex) >= vertexCount_ && (vertex != -1 || use != PlyElement::Use::Strips)) {
        failAt(values.place(), ErrorCode::IndexOutOfRange, "vertex ", vertex, " is used, but the file has ",
               vertexCount_, ", counted from 0");
      }
      const auto index = static_cast<uint32_t>(vertex);
      corners.push({index, index, index});
    }
  }

  void addRecord(PlyElement::Use use, Record& record, PlyPart& part) const {
    const bool isPlain = use == PlyElement::Use::Faces && record.uvs.empty() && model_.references.empty();
    if (isPlain && record.corners.size() >= 3) {
      part.elements.add(Topology::Triangles, record.corners.span(), hasUvs_, hasNormals_);
    } else {
      addOtherRecord(use, record, part);
    }
  }

  void addOtherRecord(PlyElement::Use use, Record& record, PlyPart& part) const;
  void addStrips(std::span<const Corner> corners, PlyPart& part) const;
  void prepareVertices(const PlyElement& element, std::span<const PlyColumn> columns);

  const Limits& limits_;
  Model& model_;
  Soup soup_;
  uint64_t vertexCount_ = 0;
  bool hasNormals_ = false;
  bool hasUvs_ = false;
  size_t colorComponents_ = 0;
  ColorTypes colorTypes_;
  // If faces or edges have colours.
  std::optional<ColorTypes> paintTypes_;
  Paint paint_;
  PlyHeader::Splats splats_;
};

// Each reads all that follows the header, and finishes the model.
void readAsciiPly(const Source& source, const PlyHeader& header, const ReadOptions& options, Commas commas,
                  Model& model);
void readBinaryPly(const Source& source, const PlyHeader& header, const ReadOptions& options, Model& model);

// Zero unless the data starts with it.
Coordinates firstBinaryVertex(const Source& source, const PlyHeader& header);

}  // namespace meshlode::formats
