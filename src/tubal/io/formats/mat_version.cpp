#include "tubal/io/base/element.hpp"
#include "tubal/io/formats/mat_layout.hpp"

namespace tubal {

std::endian mat4_byte_order(std::string_view header) {
  // The thousands of the type give the machine: 0 for little-endian IEEE, 1 for big-endian.
  return unsigned_at(header, 0, 4) < 1000 ? std::endian::little : std::endian::big;
}

MatVersion mat_version(std::string_view start) {
  // Version 4 has a zero among its first four bytes, where the later ones have text.
  if (start.substr(0, 4).find('\0') == std::string_view::npos) {
    if (start.size() < 128) return start.starts_with("MATLAB") ? MatVersion::v5 : MatVersion::none;
    const std::string_view mark = start.substr(126, 2);
    if (mark != "IM" && mark != "MI") return MatVersion::none;
    const auto number =
        unsigned_at(start, 124, 2, mark == "IM" ? std::endian::little : std::endian::big);
    return number == 0x100 ? MatVersion::v5 : number == 0x200 ? MatVersion::v73 : MatVersion::none;
  }
  if (start.size() < 22) return MatVersion::none;
  const std::endian order = mat4_byte_order(start);
  const auto field = [&](std::size_t index) { return unsigned_at(start, 4 * index, 4, order); };
  const std::uint64_t type = field(0) - (order == std::endian::big ? 1000 : 0);
  const bool named = field(4) >= 2 && field(4) <= start.size() - 20 && start[20] != '\0' &&
                     start[19 + field(4)] == '\0';
  return type <= 52 && type % 10 <= 2 && field(3) <= 1 && named ? MatVersion::v4 : MatVersion::none;
}

}  // namespace tubal
