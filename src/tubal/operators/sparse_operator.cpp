#include "tubal/operators/sparse_operator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "tubal/core/error.hpp"
#include "tubal/core/ranges.hpp"
#include "tubal/operators/operators.hpp"
#include "tubal/parallel/scatter.hpp"

namespace tubal {
namespace {

/// A local matrix in compressed rows (CSR).
class CompressedRows {
 public:
  using Coordinate = Index SparseEntry::*;

  CompressedRows() = default;
  /// Giving the coordinates in the other order makes the transpose.
  CompressedRows(Index height, std::span<const SparseEntry> entries, Coordinate row,
                 Coordinate column)
      : starts_(height + 1), columns_(entries.size()), values_(entries.size()) {
    for (const SparseEntry& entry : entries) ++starts_[entry.*row + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    std::vector<Index> next = starts_;
    for (const SparseEntry& entry : entries) {
      const Index at = next[entry.*row]++;
      columns_[at] = static_cast<std::int32_t>(entry.*column);
      values_[at] = entry.real;
    }
  }

  void multiply(std::span<const double> x, std::span<double> y) const {
    parallel_ranges(std::ssize(y), [&](Range rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        double sum = 0;
        for (Index at = starts_[i]; at < starts_[i + 1]; ++at) sum += values_[at] * x[columns_[at]];
        y[i] = sum;
      }
    });
  }

  [[nodiscard]] double squared_norm(Index i) const {
    const auto row = std::span(values_).subspan(starts_[i], starts_[i + 1] - starts_[i]);
    return std::inner_product(row.begin(), row.end(), row.begin(), 0.0);
  }

 private:
  std::vector<Index> starts_;
  std::vector<std::int32_t> columns_;
  std::vector<double> values_;
};

/// Collective. One part of every entry goes to the owner of its row, and there into `real`.
std::vector<SparseEntry> send_to_rows(const Communicator& all, Index height,
                                      std::span<const SparseEntry> entries,
                                      double SparseEntry::*part) {
  const auto owner = [&](const SparseEntry& entry) {
    return part_holding({0, height}, all.size(), entry.row);
  };
  std::vector<Index> counts(all.size());
  for (const SparseEntry& entry : entries) counts[owner(entry)] += entry.*part != 0 ? 3 : 0;
  std::vector<Index> next(all.size());
  std::exclusive_scan(counts.begin(), counts.end(), next.begin(), Index{0});
  std::vector<double> sent(next.back() + counts.back());
  for (const SparseEntry& entry : entries) {
    if (entry.*part == 0) continue;
    Index& at = next[owner(entry)];
    for (const double number :
         {static_cast<double>(entry.row), static_cast<double>(entry.column), entry.*part})
      sent[at++] = number;
  }
  const std::vector<Index> incoming = incoming_counts(all, counts);
  std::vector<double> received(std::reduce(incoming.begin(), incoming.end()));
  all.exchange(sent.data(), counts, received.data(), incoming);
  sent = std::vector<double>();
  std::vector<SparseEntry> mine(received.size() / 3);
  for (std::size_t n = 0; n < mine.size(); ++n) {
    mine[n] = {static_cast<Index>(received[3 * n]), static_cast<Index>(received[3 * n + 1]),
               received[3 * n + 2]};
  }
  return mine;
}

/// Sorts the entries by column, sums those at one place, and numbers the columns that are in use
/// from 0. Returns what those columns were.
std::vector<Index> compress_columns(std::vector<SparseEntry>& entries) {
  std::ranges::sort(entries, {}, [](const SparseEntry& e) { return std::pair(e.column, e.row); });
  std::vector<Index> used;
  std::size_t kept = 0;
  for (const SparseEntry entry : entries) {
    const bool is_new = used.empty() || used.back() != entry.column;
    if (is_new) used.push_back(entry.column);
    if (is_new || entries[kept - 1].row != entry.row)
      entries[kept++] = {entry.row, std::ssize(used) - 1, 0};
    entries[kept - 1].real += entry.real;
  }
  entries.resize(kept);
  return used;
}

/// A real matrix, partitioned by rows. Each process fetches just the entries of X that its rows
/// use. It keeps the transpose too, so that the threads of an adjoint never write to one place.
class SparseOperator final : public LinearOperator {
 public:
  /// The entries are those of this process's rows.
  SparseOperator(const Grid& grid, Shape shape, Index measurements,
                 std::vector<SparseEntry> entries)
      : SparseOperator(grid, shape, measurements, compress_columns(entries), entries) {}

  void apply(const Tensor& x, std::span<double> values) override {
    halo_.gather(x.local(), used_);
    rows_.multiply(used_, values);
  }

  void adjoint(std::span<const double> values, Tensor& x) override {
    columns_.multiply(values, used_);
    std::ranges::fill(x.local(), 0.0);
    halo_.add(used_, x.local());
  }

  std::vector<double> squared_row_norms() override {
    std::vector<double> norms(measurements());
    for (Index j = 0; j < value_count(); ++j) norms[owned()[j]] = rows_.squared_norm(j);
    grid().all().sum(norms);
    return norms;
  }

 private:
  SparseOperator(const Grid& grid, Shape shape, Index measurements, std::span<const Index> used,
                 std::vector<SparseEntry>& entries)
      : LinearOperator(grid, shape, measurements), halo_(grid, shape, used), used_(used.size()) {
    grid.all().agree([&] {
      narrow(std::max(value_count(), std::ssize(used)), "a side of one process's sparse matrix");
    });
    for (SparseEntry& entry : entries) entry.row -= owned().front();
    rows_ = {value_count(), entries, &SparseEntry::row, &SparseEntry::column};
    columns_ = {std::ssize(used), entries, &SparseEntry::column, &SparseEntry::row};
  }

  Scatter halo_;
  std::vector<double> used_;
  CompressedRows rows_;
  CompressedRows columns_;
};

void require_entries_within(Index height, Index width, std::span<const SparseEntry> entries) {
  for (const auto& [row, column, real, imaginary] : entries) {
    const bool is_within = Range{0, height}.contains(row) && Range{0, width}.contains(column);
    if (is_within && std::isfinite(real) && std::isfinite(imaginary)) continue;
    throw InputError(fmt::format("the {}x{} matrix has {} in row {}, column {} (counting from 1)",
                                 height, width, is_within ? "a NaN or an infinity" : "an entry",
                                 row + 1, column + 1));
  }
}

}  // namespace

double sparse_operator_bytes(Index rows, Index columns, Index entries, Field field) {
  // An entry arrives in 24 bytes, is sorted in 32, and is kept twice in 12. A column that is in use
  // has its place in the halo.
  return static_cast<double>(parts(field)) *
         (56 * static_cast<double>(entries) + 24 * static_cast<double>(rows) +
          64 * static_cast<double>(std::min(entries, columns)));
}

std::unique_ptr<LinearOperator> make_sparse(const Grid& grid, Shape shape, Index measurements,
                                            std::vector<SparseEntry> entries) {
  const Communicator& all = grid.all();
  all.agree([&] { require_entries_within(measurements, shape.size(), entries); });
  const bool is_complex =
      all.sum_count(std::ranges::count_if(entries, [](auto& e) { return e.imaginary != 0; })) > 0;
  const auto operator_of = [&](double SparseEntry::*part, bool is_last) {
    std::vector<SparseEntry> mine = send_to_rows(all, measurements, entries, part);
    if (is_last) entries = std::vector<SparseEntry>();
    return std::make_unique<SparseOperator>(grid, shape, measurements, std::move(mine));
  };
  std::unique_ptr<LinearOperator> real = operator_of(&SparseEntry::real, !is_complex);
  if (!is_complex) return real;
  return make_complex(std::move(real), operator_of(&SparseEntry::imaginary, true));
}

}  // namespace tubal
