#include "addon/pieces.h"

#include <algorithm>

namespace meshlode::addon {
namespace {

template <typename T>
Array<T> joinMember(std::span<const simplify::Piece> pieces, Array<T> simplify::Piece::*member) {
  size_t size = 0;
  for (const simplify::Piece& piece : pieces) size += (piece.*member).size();
  Array<T> joined(size);
  T* next = joined.data();
  for (const simplify::Piece& piece : pieces) next = std::ranges::copy(piece.*member, next).out;
  return joined;
}

}  // namespace

std::vector<simplify::Stream> streamsOf(const Value& subject, const GeometryView& geometry) {
  std::vector<simplify::Stream> streams;
  for (const Value& stream : subject["streams"].list())
    streams.push_back(
        {geometry.attribute(stream["number"]), static_cast<simplify::Role>(stream["role"].count())});
  if (streams.empty() || streams[0].data.components != 3)
    fail(ErrorCode::InvalidArgument, "expected positions of three components");
  return streams;
}

Value piecesValue(std::span<const simplify::Piece> pieces) {
  using simplify::Piece;
  std::vector<Value> sizes;
  for (const Piece& piece : pieces) {
    sizes.push_back(Value::object({
        {"corners", piece.corners.size()},
        {"vertices", piece.sources.size()},
        {"channels", piece.channels.size() / std::max<size_t>(piece.sources.size(), 1)},
    }));
  }
  return Value::object({
      {"sizes", std::move(sizes)},
      {"corners", joinMember(pieces, &Piece::corners)},
      {"sources", joinMember(pieces, &Piece::sources)},
      {"positions", joinMember(pieces, &Piece::positions)},
      {"channels", joinMember(pieces, &Piece::channels)},
      {"locks", joinMember(pieces, &Piece::locks)},
  });
}

}  // namespace meshlode::addon
