#include "tubal/io/sparse.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/io/format.hpp"
#include "tubal/io/matrix_market.hpp"

namespace tubal {
namespace {

class MatrixMarketReader final : public SparseReader {
 public:
  explicit MatrixMarketReader(const std::filesystem::path& path) : file_(path) {
    header_ = parse_matrix_market_header(text());
  }

  std::vector<SparseEntry> read() override { return parse_matrix_market(text()); }

 private:
  [[nodiscard]] std::string_view text() const {
    return {file_.bytes().data(), file_.bytes().size()};
  }

  MappedFile file_;
};

std::unique_ptr<SparseReader> open_sparse_source(const std::string& source) {
  const Location location = locate_source(source);
  if (const KnownFormat* format = recognise(location.path))
    return format->get().open_sparse(location);
  if (!is_matrix_market(InputFile(location.path).read(0, 64))) return nullptr;
  if (!location.name.empty())
    throw InputError("a Matrix Market file holds one matrix, so leave out ':" + location.name +
                     "'");
  return std::make_unique<MatrixMarketReader>(location.path);
}

SparseEntry entry_at(Index row, Index column, Field field, std::span<const double> values,
                     Index n) {
  if (field == Field::real) return {row, column, values[n]};
  return {row, column, values[2 * n], values[2 * n + 1]};
}

}  // namespace

std::optional<SparseHeader> read_sparse_header(const Communicator& communicator,
                                               const std::string& source) {
  const auto timer = communicator.profile().time(Phase::read);
  std::optional<SparseHeader> found;
  naming(source, [&] {
    communicator.on_first([&] {
      if (const auto reader = open_sparse_source(source)) found = reader->header();
    });
  });
  if (communicator.sum_count(found ? 1 : 0) == 0) return std::nullopt;
  const SparseHeader mine = found.value_or(SparseHeader{});
  return SparseHeader{communicator.sum_count(mine.height), communicator.sum_count(mine.width),
                      communicator.sum_count(mine.entries),
                      static_cast<Field>(communicator.sum_count(static_cast<Index>(mine.field)))};
}

std::vector<SparseEntry> read_sparse(const Communicator& communicator, const std::string& source) {
  const auto timer = communicator.profile().time(Phase::read);
  std::vector<SparseEntry> entries;
  naming(source, [&] {
    communicator.on_first([&] {
      const auto reader = open_sparse_source(source);
      if (!reader) throw InputError("it is no sparse matrix");
      entries = reader->read();
    });
  });
  return entries;
}

Index sparse_index(double stored) {
  if (stored >= 0 && stored < 0x1p53 && stored == std::floor(stored))
    return static_cast<Index>(stored);
  throw InputError(fmt::format("its sparse matrix is malformed: {} is no index", stored));
}

std::vector<SparseEntry> listed_entries(const SparseHeader& header, std::span<const double> rows,
                                        std::span<const double> columns,
                                        std::span<const double> values) {
  const Index count = std::ssize(values) / parts(header.field);
  if (std::ssize(rows) != count || std::ssize(columns) != count) {
    throw InputError(
        fmt::format("its sparse matrix is malformed: {} values have {} rows and {} columns", count,
                    rows.size(), columns.size()));
  }
  std::vector<SparseEntry> entries(count);
  for (Index n = 0; n < count; ++n)
    entries[n] = entry_at(sparse_index(rows[n]), sparse_index(columns[n]), header.field, values, n);
  return entries;
}

std::vector<SparseEntry> compressed_entries(const SparseHeader& header, Compressed lines,
                                            std::span<const double> starts,
                                            std::span<const double> indices,
                                            std::span<const double> values) {
  const bool by_rows = lines == Compressed::rows;
  const Index count = std::min(std::ssize(indices), std::ssize(values) / parts(header.field));
  for (const double start : starts) sparse_index(start);
  if (std::ssize(starts) != (by_rows ? header.height : header.width) + 1 || starts.front() != 0 ||
      !std::ranges::is_sorted(starts) || sparse_index(starts.back()) > count) {
    throw InputError(fmt::format(
        "its sparse matrix is malformed: the starts of its {} do not fit its {} entries",
        by_rows ? "rows" : "columns", count));
  }
  std::vector<SparseEntry> entries;
  entries.reserve(sparse_index(starts.back()));
  for (Index line = 0; line + 1 < std::ssize(starts); ++line) {
    for (Index n = std::ssize(entries); n < static_cast<Index>(starts[line + 1]); ++n) {
      const Index other = sparse_index(indices[n]);
      entries.push_back(
          entry_at(by_rows ? line : other, by_rows ? other : line, header.field, values, n));
    }
  }
  return entries;
}

}  // namespace tubal
