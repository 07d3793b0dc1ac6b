#include "core/text/commas.h"

#include <algorithm>

#include "core/text/scanner.h"

namespace meshlode {
namespace {

// The numbers of a line, without keyword and comment. Empty if it is of another kind.
std::string_view numbersOfLine(Scanner& scanner) {
  const char first = scanner.peek();
  const bool startsWithNumber = isDigit(first) || first == '-' || first == '+' || first == '.';
  if (!startsWithNumber && !isOneOf(scanner.word(), "v vt vn f l p vertex facet")) return {};
  std::string_view numbers = scanner.restOfLine();
  numbers = numbers.substr(0, numbers.find('#'));
  while (!numbers.empty() && isSeparator(numbers.back())) numbers.remove_suffix(1);
  return numbers;
}

bool isOneWord(std::string_view numbers) { return std::none_of(numbers.begin(), numbers.end(), isSeparator); }

bool endsWord(std::string_view numbers, size_t at) {
  return at + 1 == numbers.size() || isSeparator(numbers[at + 1]);
}

}  // namespace

bool partsNumbersWithCommas(const TextChunk& text) {
  if (std::string_view(text.begin, text.end).find(',') == std::string_view::npos) return false;
  for (Scanner scanner(text, ErrorCode::Internal); !scanner.done(); scanner.nextLine()) {
    const std::string_view numbers = numbersOfLine(scanner);
    if (isOneWord(numbers) && std::count(numbers.begin(), numbers.end(), ',') > 1) return true;
    for (size_t at = 0; at < numbers.size(); ++at) {
      if (numbers[at] == ',' && endsWord(numbers, at)) return true;
    }
  }
  return false;
}

void blankCommas(TextChunk& text) {
  for (Scanner scanner(text, ErrorCode::Internal); !scanner.done(); scanner.nextLine()) {
    const bool isVertex = (scanner.peek() | 0x20) == 'v';
    const std::string_view numbers = numbersOfLine(scanner);
    // "v 1,5,2,5,3,5" may be a point, or a point and a colour. It stays, and fails as no number.
    const bool isAmbiguous = isVertex && std::count(numbers.begin(), numbers.end(), ',') == 5 &&
                             numbers.find('.') == std::string_view::npos;
    const bool blanksAll = isOneWord(numbers) && !isAmbiguous;
    for (size_t at = 0; at < numbers.size(); ++at) {
      if (numbers[at] == ',' && (blanksAll || endsWord(numbers, at)))
        text.begin[&numbers[at] - text.begin] = ' ';
    }
  }
}

}  // namespace meshlode
