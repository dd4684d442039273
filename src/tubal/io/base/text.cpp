#include "tubal/io/base/text.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <optional>
#include <vector>

namespace tubal {
namespace {

constexpr std::array<char32_t, 5> least_code_of_length{0, 0, 0x80, 0x800, 0x10000};

bool is_surrogate(char32_t code) { return code >= 0xd800 && code < 0xe000; }

void append_utf8(std::string& text, char32_t code) {
  unsigned length = 4;
  while (code < least_code_of_length.at(length)) --length;
  const unsigned lead = length == 1 ? 0 : 0xff00U >> length;
  text += static_cast<char>(lead | code >> 6 * (length - 1));
  while (--length > 0) text += static_cast<char>(0x80U | (code >> 6 * (length - 1) & 0x3fU));
}

std::string from_utf16(std::string_view bytes, std::size_t high_byte) {
  const auto unit = [&](std::size_t at) -> char32_t {
    if (at + 2 > bytes.size()) return 0xd800;  // cut short: as broken as a lone surrogate
    return static_cast<unsigned char>(bytes[at + high_byte]) * 256U +
           static_cast<unsigned char>(bytes[at + 1 - high_byte]);
  };
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 2) {
    char32_t code = unit(at);
    if (code >> 10U == 0x36 && unit(at + 2) >> 10U == 0x37) {
      at += 2;
      code = 0x10000 + ((code & 0x3ffU) << 10U) + (unit(at) & 0x3ffU);
    }
    if (is_surrogate(code)) {
      text += '\xff';
    } else {
      append_utf8(text, code);
    }
  }
  return text;
}

bool has_utf16_mark(std::string_view bytes) {
  return bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff");
}

/// Which of each two bytes is the high one; none if the text is not UTF-16.
std::optional<std::size_t> utf16_high_byte(std::string_view bytes) {
  if (has_utf16_mark(bytes)) return bytes[0] == '\xff' ? 1 : 0;
  // Without a mark, UTF-16 shows in the zero high bytes of its ASCII characters.
  std::array<std::size_t, 2> zeros{};
  for (std::size_t at = 0; at < bytes.size(); ++at) zeros.at(at % 2) += bytes[at] == 0 ? 1 : 0;
  const std::size_t high_byte = zeros[1] > zeros[0] ? 1 : 0;
  return 8 * zeros.at(high_byte) > bytes.size() ? std::optional(high_byte) : std::nullopt;
}

/// Each number becomes '0', its length and its digits, so that plain comparison orders by value.
std::vector<int> natural_key(std::string_view name) {
  const std::string text = lower_case(name);
  std::vector<int> key;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t end = std::min(text.find_first_not_of("0123456789", at), text.size());
    if (end == at) {
      key.push_back(static_cast<unsigned char>(text[at++]));
      continue;
    }
    while (at < end && text[at] == '0') ++at;
    key.insert(key.end(), {'0', static_cast<int>(end - at)});
    while (at < end) key.push_back(text[at++] - '0');
  }
  return key;
}

}  // namespace

std::string decode_text(std::string_view bytes) {
  const std::optional<std::size_t> high_byte = utf16_high_byte(bytes);
  if (!high_byte) return std::string(bytes);
  return from_utf16(bytes.substr(has_utf16_mark(bytes) ? 2 : 0), *high_byte);
}

std::string encode_like(std::string_view model, std::string_view text) {
  const std::optional<std::size_t> high_byte = utf16_high_byte(model);
  if (!high_byte) return std::string(text);
  std::string bytes(model.substr(0, has_utf16_mark(model) ? 2 : 0));
  const auto append = [&](char32_t unit) {
    for (const std::size_t at : {0, 1})
      bytes += static_cast<char>(at == high_byte ? unit >> 8U : unit);
  };
  for (std::size_t at = 0; at < text.size();) {
    const auto lead = static_cast<unsigned char>(text[at++]);
    const auto length = static_cast<unsigned>(std::countl_one(lead));
    char32_t code = length > 4 ? 0xfffd : lead & (0x7fU >> length);
    for (unsigned follower = 1; length <= 4 && follower < length && at < text.size(); ++follower)
      code = code << 6U | (static_cast<unsigned char>(text[at++]) & 0x3fU);
    if (code >= 0x10000) append(0xd800 + ((code - 0x10000) >> 10U));
    append(code >= 0x10000 ? 0xdc00 + (code & 0x3ffU) : code);
  }
  return bytes;
}

bool is_utf8(std::string_view text) {
  for (std::size_t at = 0; at < text.size();) {
    const auto lead = static_cast<unsigned char>(text[at++]);
    const auto length = static_cast<unsigned>(std::countl_one(lead));
    if (length == 0) continue;
    if (length == 1 || length > 4 || at + length - 1 > text.size()) return false;
    char32_t code = lead & (0x7fU >> length);
    for (unsigned follower = 1; follower < length; ++follower) {
      const auto byte = static_cast<unsigned char>(text[at++]);
      if (byte >> 6U != 2) return false;
      code = code << 6U | (byte & 0x3fU);
    }
    if (code < least_code_of_length.at(length) || code > 0x10ffff || is_surrogate(code))
      return false;
  }
  return true;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string printable(std::string_view text) {
  constexpr std::size_t longest = 100;
  std::string shown(text.substr(0, longest));
  const bool ascii_only = !is_utf8(shown);
  for (char& character : shown) {
    const auto byte = static_cast<unsigned char>(character);
    if (byte < ' ' || byte == 0x7f || (ascii_only && byte >= 0x80)) character = '?';
  }
  return text.size() > longest ? shown + "..." : shown;
}

std::vector<double> numbers_in_list(std::string_view text) {
  constexpr std::string_view between = ", \t\r\n";
  std::vector<double> numbers;
  for (std::size_t at = 0; (at = text.find_first_not_of(between, at)) != std::string_view::npos;) {
    const char* first = &text[at] + (text[at] == '+' ? 1 : 0);
    at = std::min(text.find_first_of(between, at), text.size());
    const auto [end, error] = std::from_chars(first, text.data() + at, numbers.emplace_back());
    if (error != std::errc() || end != text.data() + at) return {};
  }
  return numbers;
}

bool naturally_less(std::string_view a, std::string_view b) {
  return std::pair(natural_key(a), a) < std::pair(natural_key(b), b);
}

}  // namespace tubal
