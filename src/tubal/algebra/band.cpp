#include "tubal/algebra/band.hpp"

#include <algorithm>
#include <cstring>

#include "tubal/core/vectorised.hpp"
#include "tubal/linalg/small_product.hpp"
#include "tubal/linalg/workspace.hpp"

namespace tubal {
namespace {

// Transposing goes by groups of rows, so that it reads whole cache lines of each column.
constexpr Index transposed_at_once = 16;

/// Calls pair(entry of the matrix, entry of the rows) for all entries.
template <class Number, class Row, class Pair>
void pair_with_rows(BasicView<Number> matrix, Row* rows, Index row_length, Index numbers,
                    Pair pair) {
  for (Index first = 0; first < matrix.rows; first += transposed_at_once) {
    const Index end = std::min(matrix.rows, first + transposed_at_once);
    for (Index j = 0; j < matrix.columns; ++j) {
      Number* column = matrix.at(0, j);
      for (Index i = first; i < end; ++i)
        pair(column + i * numbers, rows + i * row_length + j * numbers);
    }
  }
}

void copy_to_rows(ConstView matrix, double* rows, Index row_length) {
  if (matrix.field == Field::real)
    return pair_with_rows(matrix, rows, row_length, 1, [](auto* from, auto* to) { *to = *from; });
  pair_with_rows(matrix, rows, row_length, 2,
                 [](auto* from, auto* to) { std::memcpy(to, from, 2 * sizeof(double)); });
}

TUBAL_VECTORISED void split_column(std::span<const double> pairs, double weight, double* real,
                                   double* imaginary) {
#pragma omp simd
  for (std::size_t i = 0; i < pairs.size() / 2; ++i) {
    real[i] = weight * pairs[2 * i];
    imaginary[i] = weight * pairs[2 * i + 1];
  }
}

TUBAL_VECTORISED void pair_column(const double* real, const double* imaginary,
                                  std::span<double> pairs) {
#pragma omp simd
  for (std::size_t i = 0; i < pairs.size() / 2; ++i) {
    pairs[2 * i] = real[i];
    pairs[2 * i + 1] = imaginary[i];
  }
}

}  // namespace

void RowTable::lay_out(const Space& space, const Stack& model, Index padding) {
  lengths_.clear();
  starts_.clear();
  Index size = 0;
  for (Index k = 0; k < space.slice_count(); ++k) {
    lengths_.push_back(round_up(parts(space.slices()[k].field) * model[k].columns(), padding));
    starts_.push_back(size);
    size += lengths_.back() * space.tiling().columns;
  }
  at_least(values_, size);
}

std::span<const double> RowTable::rows_after(Index slice, Range rows) const {
  if (slice + 1 == std::ssize(lengths_)) return {};
  return {row(slice + 1, rows.begin), row(slice + 1, rows.end)};
}

void RowTable::put(Index slice, Index first, ConstView piece) {
  copy_to_rows(piece, row(slice, first), lengths_[slice]);
}

void RowTable::get(Index slice, Index first, View piece, bool adds) const {
  const auto copy_all = [&](auto numbers) {
    pair_with_rows(piece, row(slice, first), lengths_[slice], numbers, [&](auto* to, auto* from) {
      for (Index part = 0; part < numbers; ++part) to[part] = from[part] + (adds ? to[part] : 0);
    });
  };
  piece.field == Field::real ? copy_all(std::integral_constant<Index, 1>())
                             : copy_all(std::integral_constant<Index, 2>());
}

void Band::start(const Space& space, const Stack& model, Index band) {
  space_ = &space;
  rows_ = space.tiling().band_rows(band);
  parts_.clear();
  Part next{};
  for (Index k = 0; k < space.slice_count(); ++k) {
    next.width = model[k].columns();
    const Index numbers = parts(space.slices()[k].field) * next.width;
    next.row_length = round_up(numbers, vector_length);
    parts_.push_back(next);
    next.start += numbers * space.tiling().height;
    next.row_start += next.row_length * space.tiling().height;
  }
  parts_.push_back(next);
  at_least(sums_, next.start);
}

void Band::load_weighted(const Stack& left, const Values* weights) {
  const Index height = space_->tiling().height;
  double* next = at_least(weighted_, parts_.back().start);
  if (rows_.size() < height) std::fill_n(next, parts_.back().start, 0.0);
  for (Index k = 0; k < space_->slice_count(); ++k) {
    const ConstView rows = left[k].view().rows_of(rows_);
    for (Index j = 0; j < rows.columns; ++j, next += parts(rows.field) * height) {
      const double weight = weights != nullptr ? (*weights)[k][j] : 1;
      if (rows.field == Field::complex) {
        split_column(rows.column(j), weight, next, next + height);
      } else {
        std::ranges::transform(rows.column(j), next, [&](double x) { return weight * x; });
      }
    }
  }
}

// The padding of a row reaches only the padding of the sums, so it may hold anything.
void Band::load_transposed(const Stack& left) {
  at_least(transposed_, parts_.back().row_start);
  for (Index k = 0; k < space_->slice_count(); ++k) {
    copy_to_rows(left[k].view().rows_of(rows_), transposed_.data() + parts_[k].row_start,
                 parts_[k].row_length);
  }
}

std::span<const double> Band::after(const Buffer& values, Index slice, Index Part::*start) const {
  const Index next = slice + 1 < space_->slice_count() ? slice + 1 : 0;
  return {values.data() + parts_[next].*start, values.data() + parts_[next + 1].*start};
}

void Band::expand(const RowTable& right, Panel<double> x) const {
  const Tiling& tiling = space_->tiling();
  for (Index k = 0; k < space_->slice_count(); ++k) {
    const Slice& slice = space_->slices()[k];
    const SmallProduct product{
        .height = tiling.height,
        .width = x.columns.size(),
        .depth = parts_[k].width,
        .a = {weighted_.data() + parts_[k].start, parts(slice.field) * tiling.height},
        .b = {.data = right.row(k, x.columns.begin),
              .down = parts(slice.field),
              .across = right.row_length(k)},
        .c = {x.strips + slice.plane * tiling.height, tiling.stride},
        .coming = {after(weighted_, k, &Part::start), right.rows_after(k, x.columns)}};
    slice.field == Field::real ? compute(product)
                               : compute(SplitProduct{.real_parts = product, .conjugates_b = true});
  }
}

void Band::times_right(Index k, Panel<const double> x, const RowTable& right, bool adds) {
  const Tiling& tiling = space_->tiling();
  const Slice& slice = space_->slices()[k];
  const SmallProduct product{
      .height = tiling.height,
      .width = parts_[k].width,
      .depth = x.columns.size(),
      .a = {x.strips + slice.plane * tiling.height, tiling.stride},
      .b = {.data = right.row(k, x.columns.begin),
            .down = right.row_length(k),
            .across = parts(slice.field)},
      .c = {sums_.data() + parts_[k].start, parts(slice.field) * tiling.height},
      .accumulate = adds,
      .coming = {after(sums_, k, &Part::start), right.rows_after(k, x.columns)}};
  slice.field == Field::real ? compute(product)
                             : compute(SplitProduct{.real_parts = product, .conjugates_b = false});
}

// As rows, X^H L is L^T times the conjugate of X.
void Band::times_left(Index k, Panel<const double> x, RowTable& sums, bool adds) const {
  const Tiling& tiling = space_->tiling();
  const Slice& slice = space_->slices()[k];
  const SmallProduct product{
      .height = parts_[k].row_length,
      .width = x.columns.size(),
      .depth = rows_.size(),
      .a = {transposed_.data() + parts_[k].row_start, parts_[k].row_length},
      .b = {.data = x.strips + slice.plane * tiling.height, .down = 1, .across = tiling.stride},
      .c = {sums.row(k, x.columns.begin), sums.row_length(k)},
      .accumulate = adds,
      .coming = {after(transposed_, k, &Part::row_start), sums.rows_after(k, x.columns)}};
  if (slice.field == Field::real) return compute(product);
  compute(
      PairedProduct{.real_parts = product, .to_imaginary = tiling.height, .conjugates_b = true});
}

void Band::store_sums(Stack& sums) const {
  const Index height = space_->tiling().height;
  const double* next = sums_.data();
  for (Matrix& matrix : sums) {
    const View rows = matrix.view().rows_of(rows_);
    for (Index j = 0; j < rows.columns; ++j, next += parts(rows.field) * height) {
      if (rows.field == Field::complex) {
        pair_column(next, next + height, rows.column(j));
      } else {
        std::copy_n(next, rows.rows, rows.at(0, j));
      }
    }
  }
}

}  // namespace tubal
