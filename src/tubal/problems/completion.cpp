#include "tubal/problems/completion.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/core/vectorised.hpp"
#include "tubal/problems/problems.hpp"

namespace tubal {
namespace {

constexpr double missing_entry = std::numeric_limits<double>::quiet_NaN();

/// Makes infinities missing too, and counts what remains.
TUBAL_VECTORISED double keep_finite(std::span<double> data) {
  double count = 0;
#pragma omp simd reduction(+ : count)
  for (std::size_t i = 0; i < data.size(); ++i) {
    const bool observed = std::abs(data[i]) <= std::numeric_limits<double>::max();
    data[i] = observed ? data[i] : missing_entry;
    count += observed ? 1.0 : 0.0;
  }
  return count;
}

TUBAL_VECTORISED double subtract_observed(const double* data, std::span<double> values) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double difference = values[i] - data[i];
    const double residual = std::isnan(data[i]) ? 0 : difference;
    values[i] = residual;
    sum += residual * residual;
  }
  return sum;
}

TUBAL_VECTORISED double square_observed(const double* data, std::span<const double> values) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double square = values[i] * values[i];
    sum += std::isnan(data[i]) ? 0 : square;
  }
  return sum;
}

}  // namespace

std::unique_ptr<Objective> make_completion(const Tensor& data) {
  return std::make_unique<Completion>(data);
}

Completion::Completion(const Tensor& data)
    : Objective(data.grid(), data.shape()),
      data_(Tiling(data.rows().size(), data.columns().size(), data.shape().n3)),
      scratch_(data_.tiling()) {
  const double count = parallel_sum(data_.tiling().strips(), [&](Index strip) {
    data_.tiling().read_strip(data.local().data(), strip, data_.strip(strip).data(), missing_entry);
    return keep_finite(data_.strip(strip));
  });
  observed_ = grid().all().sum_count(static_cast<Index>(count));
  if (observed_ == 0) throw InputError("no entry is observed");
}

double Completion::to_residual(Index strip, std::span<double> values) const {
  return subtract_observed(data_.strip(strip).data(), values);
}

double Completion::observed_square(Index strip, std::span<const double> values) const {
  return square_observed(data_.strip(strip).data(), values);
}

double Completion::evaluate(const Tensor& x, Tensor& gradient) {
  const Tiling& tiling = data_.tiling();
  return grid().all().sum(parallel_sum(tiling.strips(), [&](Index strip) {
    const std::span<double> values = scratch_.mine();
    tiling.read_strip(x.local().data(), strip, values.data());
    const double square = to_residual(strip, values);
    tiling.write_strip(values.data(), strip, gradient.local().data());
    return square / 2;
  }));
}

double Completion::curvature(const Tensor& /*x*/, const Tensor& direction) {
  return grid().all().sum(parallel_sum(data_.tiling().strips(), [&](Index strip) {
    data_.tiling().read_strip(direction.local().data(), strip, scratch_.mine().data());
    return observed_square(strip, scratch_.mine());
  }));
}

double Completion::value_at_zero() const {
  return grid().all().sum(parallel_sum(data_.tiling().strips(), [&](Index strip) {
    return observed_square(strip, data_.strip(strip)) / 2;
  }));
}

double Completion::relative_deviation() const {
  double sum = 0;
  for (const double value : data_.values()) sum += std::isnan(value) ? 0 : value;
  const double mean = grid().all().sum(sum) / static_cast<double>(observed_);
  const double mean_square = 2 * value_at_zero() / static_cast<double>(observed_);
  return mean_square > 0 ? std::sqrt(std::max(0.0, 1 - mean * mean / mean_square)) : 0;
}

Tensor Completion::data() const {
  Tensor plain(grid(), shape());
  data_.copy_planes(plain);
  return plain;
}

void Completion::keep_observed(Tensor& x) const {
  parallel_for(data_.tiling().strips(), [&](Index strip) {
    data_.tiling().for_each_run(strip, [&](Index plain, Index tiled, Index length) {
      const double* given = &data_.strip(strip)[tiled];
      double* entries = &x.local()[plain];
      for (Index i = 0; i < length; ++i) entries[i] = std::isnan(given[i]) ? entries[i] : given[i];
    });
  });
}

void Completion::for_each_observed(FunctionRef<void(const Entry&, Index)> visit) const {
  const Tiling& tiling = data_.tiling();
  const Index first_row = grid().rows(shape().n1).begin;
  const Index first_column = grid().columns(shape().n2).begin;
  for (Index strip = 0; strip < tiling.strips(); ++strip) {
    const Index row = first_row + tiling.band_rows(strip / tiling.columns).begin;
    const Index column = first_column + strip % tiling.columns;
    tiling.for_each_run(strip, [&](Index plain, Index in_strip, Index length) {
      const Index position = row + shape().n1 * (column + shape().n2 * (in_strip / tiling.height));
      for (Index i = 0, tiled = strip * tiling.stride + in_strip; i < length; ++i, ++tiled) {
        const double value = data_.values()[tiled];
        if (!std::isnan(value)) visit({plain + i, tiled, value}, position + i);
      }
    });
  }
}

void Completion::number_terms() {
  numbered_ = true;
  for_each_observed([&](const Entry& entry, Index at) { terms_.emplace_back(at, entry); });
  std::ranges::sort(terms_, {}, &std::pair<Index, Entry>::first);

  // An entry's number is the count in all earlier columns of vec(X), plus that above it in its own.
  std::vector<double> earlier(shape().n2 * shape().n3);
  for (const auto& [position, entry] : terms_) ++earlier[position / shape().n1];
  std::vector<double> above = earlier;
  grid().column().sum_before(above);
  grid().all().sum(earlier);
  double total = 0;
  for (std::size_t column = 0; column < earlier.size(); ++column) {
    above[column] += total;
    total += earlier[column];
  }
  for (auto& [number, entry] : terms_) number = static_cast<Index>(above[number / shape().n1]++);
}

double Completion::evaluate_batch(const Tensor& x, std::span<const Draw> batch, Tensor& gradient) {
  if (!numbered_) number_terms();
  std::ranges::fill(gradient.local(), 0.0);
  double sum = 0;
  for (const Draw& draw : batch) {
    const auto found =
        std::ranges::lower_bound(terms_, draw.term, {}, &std::pair<Index, Entry>::first);
    if (found == terms_.end() || found->first != draw.term) continue;
    const Entry& entry = found->second;
    const double residual = x.local()[entry.plain] - entry.value;
    const double weighted = draw.weight * static_cast<double>(observed_) * residual;
    gradient.local()[entry.plain] += weighted;
    sum += weighted * residual / 2;
  }
  return grid().all().sum(sum);
}

Index Completion::hold_out(double share, std::uint64_t seed) {
  const std::uint64_t key = Random(seed, Stream::hold_out).bits(0)[0];
  release();
  for_each_observed([&](const Entry& entry, Index position) {
    if (is_chosen(key, position, share)) held_out_.push_back(entry);
  });
  for (const Entry& entry : held_out_) data_.values()[entry.tiled] = missing_entry;
  return grid().all().sum_count(std::ssize(held_out_));
}

double Completion::held_out_error(const Tensor& x) {
  std::array<double, 2> squares{};
  for (const Entry& entry : held_out_) {
    squares[0] += std::pow(x.local()[entry.plain] - entry.value, 2);
    squares[1] += entry.value * entry.value;
  }
  grid().all().sum(squares);
  return std::sqrt(squares[1] > 0 ? squares[0] / squares[1] : squares[0]);
}

void Completion::release() {
  for (const Entry& entry : held_out_) data_.values()[entry.tiled] = entry.value;
  held_out_.clear();
}

}  // namespace tubal
