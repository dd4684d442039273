// Tables and coordinate lists, which the first process reads and writes whole.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/io/base/text.hpp"
#include "tubal/io/format.hpp"
#include "tubal/io/formats/tables/coordinate_list.hpp"
#include "tubal/io/formats/tables/table.hpp"
#include "tubal/parallel/memory.hpp"

namespace tubal {
namespace {

constexpr Index longest_data_text = Index{1} << 30;
// For each byte: itself, its decoded copy, and the numbers that it may spell.
constexpr double memory_a_byte = 8;
constexpr Index longest_spelling = 25;

/// Collective. The decoded text, on the first process.
std::string load_text(const Communicator& communicator, const std::filesystem::path& path) {
  Index size = 0;
  communicator.on_first([&] {
    size = InputFile(path).size();
    if (size > longest_data_text) throw InputError("it passes the limit of 1 GiB for a text");
  });
  require_memory(communicator, memory_a_byte * static_cast<double>(size), "reading its text",
                 "convert it to .npy or .h5");
  std::string text;
  communicator.on_first([&] { text = decode_text(InputFile(path).read_all()); });
  return text;
}

class TableReader : public Reader {
 public:
  TableReader(Communicator communicator, const std::filesystem::path& path)
      : communicator_(std::move(communicator)), text_(load_text(communicator_, path)) {
    communicator_.on_first([&] {
      layout_ = find_layout(text_);
      description_ = {
          {layout_.rows, layout_.columns()},
          "float64",
          static_cast<double>(2 * std::ssize(text_) + 8 * layout_.rows * layout_.columns()),
          layout_.warnings};
    });
    description_.broadcast(communicator_);
  }

  void read(const Placement& mine, double* values) override {
    std::vector<double> whole;
    communicator_.on_first([&] { whole = table_values(text_, layout_); });
    const auto load = [&](Index position, std::span<double> run) {
      std::copy_n(&whole[position], run.size(), run.begin());
    };
    Slabs(communicator_, description_.extents, Slabs::Order::row_major, Slabs::Access::first)
        .read(load, mine, values);
  }

 private:
  Communicator communicator_;
  std::string text_;
  TableLayout layout_;
};

class CoordinatesReader : public Reader {
 public:
  CoordinatesReader(Communicator communicator, const std::filesystem::path& path)
      : communicator_(std::move(communicator)) {
    const std::string text = load_text(communicator_, path);
    communicator_.on_first([&] {
      list_ = parse_coordinate_list(text);
      description_ = {list_.extents, "float64", memory_a_byte * static_cast<double>(text.size())};
    });
    description_.broadcast(communicator_);
  }

  void read(const Placement& mine, double* values) override {
    auto next = list_.entries.begin();
    const auto load = [&](Index position, std::span<double> run) {
      std::ranges::fill(run, std::nan(""));
      for (; next != list_.entries.end() && next->position < position + std::ssize(run); ++next)
        run[next->position - position] = next->value;
    };
    Slabs(communicator_, padded(description_.extents), Slabs::Order::column_major,
          Slabs::Access::first)
        .read(load, mine, values);
  }

 private:
  Communicator communicator_;
  CoordinateList list_;
};

template <class TextReader>
class TextFormat : public Format {
 public:
  [[nodiscard]] std::string library() const override { return "built in"; }

  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency /*transparency*/) const override {
    return std::make_unique<TextReader>(communicator, source.path);
  }

  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    communicator.on_first([&] { const AsideFile trial(target.path, 2 * count_entries(extents)); });
  }

  [[nodiscard]] double workspace(const Communicator& communicator,
                                 const Extents& extents) const override {
    const auto an_entry = static_cast<double>(8 + 2 * longest_spelling + 4 * std::ssize(extents));
    return communicator.is_first() ? an_entry * static_cast<double>(count_entries(extents)) : 0;
  }

 protected:
  static void store(const Location& target, std::string_view text) {
    AsideFile aside(target.path, std::ssize(text));
    aside.write(text);
    aside.commit();
  }
};

class TableFormat : public TextFormat<TableReader> {
 public:
  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    if (fold(extents).n3 > 1) {
      throw InputError(fmt::format("a {} array is not a table; write .npy, .mat, .h5 or .tns",
                                   to_string(extents)));
    }
    TextFormat::check(communicator, target, extents);
  }

  void write(const Location& target, const Array& array) const override {
    const Buffer values = gather_on_first(array, Slabs::Order::row_major);
    array.values.grid().all().on_first([&] { store(target, text_of(target, array, values)); });
  }

 private:
  static bool is_tsv(const std::filesystem::path& path) {
    return lower_case(path.extension().string()) == ".tsv";
  }

  static std::string text_of(const Location& target, const Array& array, const Buffer& values) {
    const char by_name = is_tsv(target.path) ? '\t' : ',';
    if (const std::optional<Location> source = source_of(array, "table")) {
      const std::string bytes = InputFile(source->path).read_all();
      const std::string text = decode_text(bytes);
      const TableLayout layout = find_layout(text);
      const bool keeps_separator =
          !is_tsv(target.path) && !is_tsv(source->path) && layout.separator != blanks;
      if (array.extents == Extents{layout.rows, layout.columns()})
        return encode_like(bytes, table_with_values(text, layout, values,
                                                    keeps_separator ? layout.separator : by_name));
    }
    return plain_table(values, array.values.shape().n2, by_name);
  }
};

class CoordinatesFormat : public TextFormat<CoordinatesReader> {
 public:
  void write(const Location& target, const Array& array) const override {
    const Buffer values = gather_on_first(array, Slabs::Order::column_major);
    array.values.grid().all().on_first(
        [&] { store(target, format_coordinate_list(padded(array.extents, 1), values)); });
  }
};

}  // namespace

const Format& table_format() {
  static const TableFormat format;
  return format;
}

const Format& coordinates_format() {
  static const CoordinatesFormat format;
  return format;
}

}  // namespace tubal
