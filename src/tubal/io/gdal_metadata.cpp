#include "tubal/io/gdal_metadata.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "tubal/core/error.hpp"
#include "tubal/io/base/cells.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

struct XmlElement {
  std::string_view whole;
  std::string_view opening;
  std::string_view content;

  /// Empty if it has none of that name.
  [[nodiscard]] std::string_view attribute(std::string_view name) const {
    const std::size_t at = opening.find(fmt::format(" {}=", name));
    if (at == std::string_view::npos) return {};
    const std::string_view quoted = opening.substr(at + name.size() + 2);
    return quoted.empty() ? quoted : quoted.substr(1, quoted.find(quoted[0], 1) - 1);
  }
};

/// GDAL nests no element within one of the same name.
std::vector<XmlElement> xml_elements(std::string_view xml, std::string_view name) {
  const std::string start = fmt::format("<{}", name);
  const std::string finish = fmt::format("</{}>", name);
  std::vector<XmlElement> found;
  for (std::size_t at = 0; (at = xml.find(start, at)) != std::string_view::npos;) {
    const std::size_t last = xml.find('>', at);
    if (last == std::string_view::npos) break;
    const std::string_view opening = xml.substr(at, last + 1 - at);
    const std::size_t from = std::exchange(at, last + 1);
    if (opening.find_first_of(" \t\r\n/>") != start.size()) continue;
    if (opening.ends_with("/>")) {
      found.push_back({opening, opening, {}});
      continue;
    }
    const std::size_t end = xml.find(finish, at);
    if (end == std::string_view::npos) break;
    found.push_back(
        {xml.substr(from, end + finish.size() - from), opening, xml.substr(at, end - at)});
    at = end;
  }
  return found;
}

std::string without_elements(std::string_view xml, std::initializer_list<const char*> names,
                             FunctionRef<bool(const XmlElement&)> goes) {
  std::string text(xml);
  for (const char* name : names) {
    std::string kept;
    const char* copied = text.data();
    for (const XmlElement& element : xml_elements(text, name)) {
      if (!goes(element)) continue;
      kept.append(copied, element.whole.data());
      copied = element.whole.data() + element.whole.size();
    }
    text = kept.append(copied);
  }
  return text;
}

/// The key of an item of metadata, in either file's spelling.
std::string_view key_of_item(const XmlElement& item) {
  return item.attribute(item.opening.starts_with("<MDI") ? "key" : "name");
}

/// GDAL once wrote numbers in the user's locale.
std::optional<double> gdal_number(std::string_view text) {
  return number_in(content_of(text), text.find(',') == std::string_view::npos ? '.' : ',');
}

void set_scaling(Packing& band, std::string_view role, std::string_view text) {
  const std::optional<double> number = gdal_number(text);
  if (!number || !std::isfinite(*number) || (role == "scale" && *number == 0))
    throw InputError(fmt::format("its {}, '{}', leaves no values", role, printable(text)));
  (role == "scale" ? band.scale : band.offset) = *number;
}

Packing* band_numbered(std::vector<Packing>& bands, std::string_view number, double first) {
  const double index = number_in(number, '.').value_or(first - 1) - first;
  return index >= 0 && index < static_cast<double>(bands.size())
             ? &bands[static_cast<std::size_t>(index)]
             : nullptr;
}

}  // namespace

void set_no_data(Packing& band, std::string_view text, std::vector<std::string>& warnings) {
  const bool is_real = band.element.kind == Element::Kind::real;
  band.markers.clear();
  if (is_gap_word(content_of(text)) || lower_case(text) == "-nan") {
    if (is_real) band.markers = {std::nan("")};
    return;
  }
  const std::optional<double> number = gdal_number(text);
  if (!number) throw InputError("its no-data tag, '" + printable(text) + "', is not a number");
  const bool is_single = is_real && band.element.bytes <= 4;
  const double marker = is_single ? as_single(*number) : *number;
  if (band.element.can_hold(marker)) band.markers = {marker};
  // Half floats hold it rounded either way.
  if (is_real && band.element.bytes == 2 && std::isnormal(marker)) {
    const double step = std::ldexp(1.0, std::ilogb(marker) - 10);
    band.markers.insert(band.markers.end(),
                        {std::trunc(marker / step) * step, std::round(marker / step) * step});
  }
  // The largest float is a common marker, and is often written with few digits.
  constexpr double largest = std::numeric_limits<float>::max();
  if (is_real && std::abs(std::abs(marker) / largest - 1) < 1e-3)
    band.markers.push_back(std::copysign(largest, marker));
  // Doubles that were once floats hold it as those did.
  if (is_real && !is_single && std::isnormal(as_single(marker)) && as_single(marker) != marker)
    band.markers.push_back(as_single(marker));
  if (!band.markers.empty()) return;
  const std::string warning = fmt::format("its no-data value is passed over, as {} cannot hold {}",
                                          band.element.name(), *number);
  if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
}

void read_band_metadata(std::string_view xml, std::vector<Packing>& bands,
                        std::vector<std::string>& warnings) {
  for (const XmlElement& item : xml_elements(xml, "Item")) {
    const std::string_view role = item.attribute("role");
    Packing* band = band_numbered(bands, item.attribute("sample"), 0);
    if (band != nullptr && (role == "scale" || role == "offset"))
      set_scaling(*band, role, item.content);
  }
  for (const XmlElement& element : xml_elements(xml, "PAMRasterBand")) {
    Packing* band = band_numbered(bands, element.attribute("band"), 1);
    if (band == nullptr) continue;
    for (const XmlElement& marker : xml_elements(element.content, "NoDataValue"))
      set_no_data(*band, marker.content, warnings);
    for (const char* name : {"Scale", "Offset"}) {
      for (const XmlElement& number : xml_elements(element.content, name))
        set_scaling(*band, lower_case(name), number.content);
    }
  }
  if (xml.find("\"NODATA_VALUES\"") != std::string_view::npos)
    warnings.emplace_back("its NODATA_VALUES is passed over; a mask can mark those pixels");
}

std::optional<MapGrid> grid_in_metadata(std::string_view xml) {
  const std::vector<XmlElement> found = xml_elements(xml, "GeoTransform");
  const std::vector<double> terms =
      found.empty() ? std::vector<double>() : numbers_in_list(found[0].content);
  if (terms.size() != 6 || terms[2] != 0 || terms[4] != 0) return std::nullopt;
  return MapGrid{terms[0] + terms[1] / 2, terms[1], terms[3] + terms[5] / 2, terms[5]};
}

std::string without_statistics(std::string_view xml) {
  return without_elements(xml, {"Histograms", "Item", "MDI"}, [](const XmlElement& element) {
    return element.opening.starts_with("<Histograms") ||
           key_of_item(element).starts_with("STATISTICS_");
  });
}

std::string without_packing(std::string_view xml) {
  const std::string text = without_elements(xml, {"Item", "MDI"}, [](const XmlElement& item) {
    const std::string_view role = item.attribute("role");
    return role == "scale" || role == "offset" || key_of_item(item) == "NODATA_VALUES";
  });
  return without_elements(text, {"NoDataValue", "Scale", "Offset", "ColorTable"},
                          [](const XmlElement& /*any*/) { return true; });
}

}  // namespace tubal
