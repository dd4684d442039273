// libtiff does not know these tags, so it takes each as a count and a list of its type.
#include <algorithm>
#include <array>

#include "tubal/io/formats/cells.hpp"
#include "tubal/io/formats/tiff_file.hpp"
#include "tubal/io/text.hpp"

namespace tubal {
namespace {

constexpr int no_data_tag = 42113;
// Pixel scale, tie points, transformation, the three of the keys, GDAL's two, and rational
// functions.
constexpr std::array map_tag_numbers{33550, 33922, 34264,       34735, 34736,
                                     34737, 42112, no_data_tag, 50844};

std::optional<StoredTag> read_tag(TIFF* tiff, int number) {
  const TIFFField* field = TIFFFindField(tiff, number, TIFF_ANY);
  if (field == nullptr) return std::nullopt;
  const TIFFDataType type = TIFFFieldDataType(field);
  const char* data = nullptr;
  std::uint32_t count = 0;
  std::uint16_t short_count = 0;
  if (TIFFFieldPassCount(field) == 0) {  // a later libtiff knows it as a text
    if (type != TIFF_ASCII || TIFFGetField(tiff, number, &data) == 0) return std::nullopt;
    count = std::string_view(data).size() + 1;
  } else if (TIFFFieldReadCount(field) == TIFF_VARIABLE2) {
    TIFFGetField(tiff, number, &count, &data);
  } else {
    TIFFGetField(tiff, number, &short_count, &data);
    count = short_count;
  }
  if (data == nullptr || (type != TIFF_ASCII && type != TIFF_SHORT && type != TIFF_DOUBLE))
    return std::nullopt;
  return StoredTag{number, type, count, {data, std::size_t{count} * TIFFDataWidth(type)}};
}

}  // namespace

void read_map_tags(const TiffFile& file, Frame& frame) {
  for (const int number : map_tag_numbers) {
    const std::optional<StoredTag> tag = read_tag(file.get(), number);
    if (tag) frame.map_tags.push_back(*tag);
    if (!tag || number != no_data_tag) continue;
    const std::string_view text = content_of(tag->bytes.c_str());
    if (is_gap_word(text)) continue;
    frame.no_data = number_in(text, text.find(',') == std::string::npos ? '.' : ',');
    if (!frame.no_data)
      throw InputError("its no-data tag, '" + printable(text) + "', is not a number");
  }
}

bool write_map_tags(const TiffFile& file, const Frame& frame) {
  static std::string name = "map tag";  // libtiff keeps the pointer
  return std::ranges::all_of(frame.map_tags, [&](const StoredTag& tag) {
    const auto number = static_cast<ttag_t>(tag.number);
    const TIFFFieldInfo info{number,
                             TIFF_VARIABLE2,
                             TIFF_VARIABLE2,
                             static_cast<TIFFDataType>(tag.type),
                             FIELD_CUSTOM,
                             1,
                             1,
                             name.data()};
    if (TIFFFindField(file.get(), number, TIFF_ANY) == nullptr)
      TIFFMergeFieldInfo(file.get(), &info, 1);
    const TIFFField* field = TIFFFindField(file.get(), number, TIFF_ANY);
    if (field != nullptr && TIFFFieldPassCount(field) == 0)
      return TIFFSetField(file.get(), number, tag.bytes.c_str()) != 0;
    return TIFFSetField(file.get(), number, static_cast<std::uint32_t>(tag.count),
                        tag.bytes.data()) != 0;
  });
}

}  // namespace tubal
