// Decodes the records of PLY elements into a soup, the same way for text and for binary data.
//
// `Values` reads the numbers of one record after another:
//   float real(ComponentType), int64_t whole(ComponentType), void skip(ComponentType, uint64_t count),
//   void startRecord(), bool atRecordEnd(), void endRecord(), Place place().
#pragma once

#include <array>

#include "core/formats/ply_header.h"
#include "core/formats/soup.h"

namespace meshlode::formats {

// The elements of one chunk.
struct PlyPart {
  ElementPart elements;
  // UVs that belong to the corners of faces.
  List<float> uvs;
  size_t firstUv = 0;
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
    if (element.use == PlyElement::Use::Vertices) return decodeVertices(element, first, count, values);
    Record record;
    for (uint64_t i = 0; i < count; ++i) {
      decodeRecord(element, values, record);
      addRecord(element.use, record, part);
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
          slots[static_cast<size_t>(property.role)] = values.real(property.type);
        } else if (!property.lengthType || !values.atRecordEnd()) {
          values.skip(property.type, lengthOf(property, values));
        }
      }
      values.endRecord();
      store(PlyRole::X, 3, soup_.positions, vertex);
      if (hasNormals_) store(PlyRole::NormalX, 3, soup_.normals, vertex);
      if (hasUvs_) {
        store(PlyRole::U, 2, soup_.uvs, vertex);
        toGltfUv(&soup_.uvs[2 * vertex]);
      }
      for (size_t channel = 0; channel < colorComponents_; ++channel) {
        const float value = slots[static_cast<size_t>(PlyRole::Red) + channel];
        soup_.colors[colorComponents_ * vertex + channel] = std::max(0.0F, value / fullScales_[channel]);
      }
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
      } else {
        values.skip(property.type, length);
      }
    }
    values.endRecord();
  }

  template <typename Values>
  void decodeCorners(PlyElement::Use use, ComponentType type, uint64_t length, Values& values,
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
  void prepareVertices(const PlyElement& element);

  const Limits& limits_;
  Model& model_;
  Soup soup_;
  uint64_t vertexCount_ = 0;
  bool hasNormals_ = false;
  bool hasUvs_ = false;
  size_t colorComponents_ = 0;
  std::array<float, 4> fullScales_{};
};

// Each reads all that follows the header, and finishes the model.
void readAsciiPly(const Source& source, const PlyHeader& header, const ReadOptions& options, Model& model);
void readBinaryPly(const Source& source, const PlyHeader& header, const ReadOptions& options, Model& model);

}  // namespace meshlode::formats
