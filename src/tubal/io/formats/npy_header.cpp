#include "tubal/io/formats/npy_header.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "tubal/core/error.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

/// Reads the few Python literals that a header is made of.
class LiteralScanner {
 public:
  explicit LiteralScanner(std::string_view text) : rest_(text) {}

  bool at_end() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
    return rest_.empty();
  }

  bool accept(std::string_view token) {
    if (at_end() || !rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  void expect(std::string_view token) {
    if (!accept(token)) fail(token);
  }

  /// Calls `item` for each item of a list whose last comma is optional.
  template <class Item>
  void items(std::string_view open, std::string_view close, Item item) {
    expect(open);
    while (!accept(close)) {
      item();
      if (!accept(",")) return expect(close);
    }
  }

  std::string_view string() {
    accept("u");  // Python 2
    const char quote = accept("'") ? '\'' : accept("\"") ? '"' : '\0';
    const std::size_t end = rest_.find(quote);
    if (quote == '\0' || end == std::string_view::npos) fail("a string");
    const std::string_view content = rest_.substr(0, end);
    rest_.remove_prefix(end + 1);
    return content;
  }

  bool boolean() {
    if (accept("True")) return true;
    if (!accept("False")) fail("True or False");
    return false;
  }

  Index length() {
    if (at_end() || rest_[0] == '-') fail("a length");
    Index value = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error == std::errc::result_out_of_range) {
      throw InputError("a length in the NPY header overflows a 64-bit count");
    }
    if (error != std::errc()) fail("a length");
    rest_.remove_prefix(end - rest_.data());
    accept("L");  // Python 2
    return value;
  }

  [[noreturn]] void fail(std::string_view expected) const {
    throw InputError(fmt::format("the NPY header is malformed: expected {} at \"{}\"", expected,
                                 printable(rest_.substr(0, 20))));
  }

 private:
  std::string_view rest_;
};

Element parse_npy_type(std::string_view descr) {
  Element element;
  std::string_view code = descr;
  if (code.starts_with('<')) element.order = std::endian::little;
  if (code.starts_with('>')) element.order = std::endian::big;
  if (code.find_first_of("<>|=") == 0) code.remove_prefix(1);
  if (code == "?") code = "b1";
  if (code.size() == 2 || code.size() == 3) {
    const char* end = code.data() + code.size();
    const bool is_complex = code[0] == 'c';
    element.kind = is_complex ? Element::Kind::real : static_cast<Element::Kind>(code[0]);
    element.field = is_complex ? Field::complex : Field::real;
    Index size = 0;
    const bool has_size = std::from_chars(&code[1], end, size).ptr == end;
    element.bytes = size / parts(element.field);
    if (has_size && size == element.entry_bytes() && element.is_supported()) return element;
  }
  const char* content = code.starts_with('O')           ? "Python objects"
                        : code.find_first_of("SU") == 0 ? "text"
                        : code.find_first_of("Mm") == 0 ? "dates or durations"
                                                        : "an unsupported type";
  throw InputError(fmt::format("it holds {} ('{}'); only arrays of numbers are read", content,
                               printable(descr)));
}

}  // namespace

NpyHeader parse_npy_header(std::string_view bytes) {
  if (!bytes.starts_with(npy_magic)) throw InputError("it is not an NPY file");
  const std::uint64_t version = unsigned_at(bytes, 6, 1);
  if (version < 1 || version > 3) {
    throw InputError(fmt::format("it has NPY version {}; versions 1 to 3 are read", version));
  }
  const std::size_t start = version == 1 ? 10 : 12;
  NpyHeader header;
  header.length = static_cast<Index>(start + unsigned_at(bytes, 8, start - 8));
  if (header.length > std::ssize(bytes)) {
    throw InputError(
        fmt::format("the NPY header is truncated, or too long at {} bytes", header.length));
  }

  LiteralScanner scanner(bytes.substr(start, header.length - start));
  std::set<std::string_view> keys;
  scanner.items("{", "}", [&] {
    const std::string_view key = scanner.string();
    if (!keys.insert(key).second) scanner.fail("each key once");
    scanner.expect(":");
    if (key == "descr") {
      if (scanner.accept("["))
        throw InputError("it holds a structured array; save one field of it");
      header.element = parse_npy_type(scanner.string());
    } else if (key == "fortran_order") {
      header.fortran_order = scanner.boolean();
    } else if (key == "shape") {
      scanner.items("(", ")", [&] { header.extents.push_back(scanner.length()); });
    } else {
      scanner.fail("descr, fortran_order or shape");
    }
  });
  if (keys.size() < 3) scanner.fail("descr, fortran_order and shape");
  if (!scanner.at_end()) scanner.fail("its end");
  if (header.extents.size() > 64) throw InputError("it has more than 64 axes");
  count_entries({count_entries(header.extents), header.element.entry_bytes()});
  return header;
}

std::string format_npy_header(const Extents& extents, Field field) {
  std::string text = fmt::format("{{'descr': '{}{}', 'fortran_order': True, 'shape': ({}{}), }}",
                                 std::endian::native == std::endian::little ? '<' : '>',
                                 field == Field::complex ? "c16" : "f8", fmt::join(extents, ", "),
                                 extents.size() == 1 ? "," : "");
  text.resize(round_up(std::ssize(text) + 11, 64) - 11, ' ');  // the data start on a multiple of 64
  text += '\n';
  return std::string(npy_magic) + '\1' + '\0' + static_cast<char>(text.size() % 256) +
         static_cast<char>(text.size() / 256) + text;
}

}  // namespace tubal
