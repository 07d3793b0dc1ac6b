#include "core/draco/encode/run.h"

#include <bit>

#include "core/draco/predictors/wrap.h"
#include "core/draco/reader.h"

namespace meshlode::draco {
namespace {

// Calls visit(bits) for each group, with the bits that are set in any of its values.
template <typename Visit>
void forEachGroup(std::span<const uint32_t> values, unsigned components, const Visit& visit) {
  withComponentCount(components, [&](auto width) {
    for (size_t first = 0; first < values.size(); first += width) {
      uint32_t bits = 0;
      for (size_t part = 0; part < width; ++part) bits |= values[first + part];
      visit(bits);
    }
  });
}

// At least 1, which decoders expect.
uint32_t tagFor(uint32_t bits) { return static_cast<uint32_t>(std::bit_width(bits | 1U)); }

}  // namespace

Run::Run(std::span<const uint32_t> values, unsigned components, double scale)
    : values_(values), components_(components) {
  uint32_t anyBits = 0;
  forEachGroup(values, components, [&](uint32_t bits) {
    ++tagCounts_[tagFor(bits)];
    anyBits |= bits;
  });
  for (size_t tag = 0; tag < tagCounts_.size(); ++tag) taggedBits_ += tag * components * tagCounts_[tag];
  compressedBytes_ = 1 + Histogram(tagCounts_).bytes(code::kTagPrecision, scale) +
                     scale * static_cast<double>(taggedBits_) / 8;
  plainWidth_ = (tagFor(anyBits) + 7) / 8;
  plainBytes_ = 1 + scale * static_cast<double>(values.size() * plainWidth_);
  considerDirect(anyBits, scale);
}

void Run::considerDirect(uint32_t highest, double scale) {
  // The table lists every value up to the greatest, which is over half of `highest`, at best 64 to a byte.
  constexpr uint32_t kLargestTable = 1U << 20;
  if (highest >= kLargestTable || highest > 128 * compressedBytes_) return;
  Histogram histogram(values_, highest);
  const auto fewestBits = static_cast<unsigned>(std::bit_width(histogram.distinct()));
  // More slots follow the counts more closely, but lengthen the table, and a decoder's set-up. The number of
  // slots changes from an alphabet of 8 bits to one of 14.
  const double length = scale * static_cast<double>(values_.size());
  const unsigned first = std::max(fewestBits, 8U);
  for (unsigned bits = first; bits <= std::clamp(first, 14U, code::kMostAlphabetBits); ++bits) {
    const unsigned precision = code::precisionFor(bits);
    if (bits > first && length < 1U << precision) break;
    const double bytes = 2 + histogram.bytes(precision, scale);
    constexpr double kWorthwhile = 0.999;
    if (bytes >= compressedBytes_ * kWorthwhile) continue;
    compressedBytes_ = bytes;
    alphabetBits_ = bits;
  }
  if (alphabetBits_ != 0) direct_ = std::move(histogram);
}

void Run::writeTagged(Writer& writer) const {
  const Array<uint32_t> tags(values_.size() / components_);
  uint32_t* nextTag = tags.data();
  forEachGroup(values_, components_, [&](uint32_t bits) { *nextTag++ = tagFor(bits); });
  Histogram(tagCounts_).write(writer, tags.span(), code::kTagPrecision);
  BitWriter packed(taggedBits_);
  const uint32_t* value = values_.data();
  for (const uint32_t tag : tags) {
    for (unsigned part = 0; part < components_; ++part) packed.write(*value++, tag);
  }
  writer.bytes(packed.written());
}

void Run::writeCompressed(Writer& writer) const {
  writer.byte(direct_ ? code::kDirect : code::kTagged);
  if (!direct_) return writeTagged(writer);
  writer.byte(alphabetBits_);
  direct_->write(writer, values_, code::precisionFor(alphabetBits_));
}

void Run::write(Writer& writer) const {
  const bool compressed = compressedBytes_ < plainBytes_;
  writer.byte(compressed);
  if (compressed) return writeCompressed(writer);
  writer.byte(plainWidth_);
  BitWriter plain(uint64_t{8} * plainWidth_ * values_.size());
  for (const uint32_t value : values_) plain.write(value, 8 * plainWidth_);
  writer.bytes(plain.written());
}

}  // namespace meshlode::draco
