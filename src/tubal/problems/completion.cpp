#include "tubal/problems/completion.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>

#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/ranges.hpp"
#include "tubal/core/vectorised.hpp"
#include "tubal/linalg/matrix.hpp"
#include "tubal/problems/own_draws.hpp"
#include "tubal/problems/problems.hpp"

namespace tubal {
namespace {

constexpr double missing_entry = std::numeric_limits<double>::quiet_NaN();

TUBAL_VECTORISED Index count_finite(const double* values, Index count) {
  Index finite = 0;
#pragma omp simd reduction(+ : finite)
  for (Index i = 0; i < count; ++i)
    finite += std::abs(values[i]) <= std::numeric_limits<double>::max() ? 1 : 0;
  return finite;
}

}  // namespace

std::unique_ptr<Objective> make_completion(const Tensor& data) {
  return std::make_unique<Completion>(data);
}

std::unique_ptr<Objective> make_completion(const Tensor& data, const Tensor& domain) {
  if (domain.shape() != data.shape())
    throw InputError("the domain is " + to_string(domain.shape()) + ", but the data is " +
                     to_string(data.shape()));
  return std::make_unique<Completion>(data, &domain);
}

Completion::Completion(const Tensor& data, const Tensor* domain)
    : Objective(data.grid(), data.shape()),
      tiling_(data.rows().size(), data.columns().size(), data.shape().n3),
      rows_(data.rows()),
      columns_(data.columns()),
      starts_(tiling_.strips() + 1),
      strip_(tiling_),
      residuals_(tiling_) {
  grid().all().agree([&] { narrow(tiling_.strip_size(), "a strip of tubes"); });
  std::optional<Tensor> inside;
  if (domain != nullptr) {
    for (const double mark : domain->local()) outside_.push_back(mark == 0);
    set_outside(inside.emplace(data), missing_entry);
  }
  const double* plain = (inside ? *inside : data).local().data();
  parallel_for(tiling_.strips(), [&](Index strip) {
    tiling_.for_each_run(strip, [&](Index at, Index /*in_strip*/, Index length) {
      starts_[strip + 1] += count_finite(plain + at, length);
    });
  });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  observed_ = grid().all().sum_count(starts_.back());
  if (observed_ == 0) throw InputError("no entry is observed");

  offsets_.resize(starts_.back());
  values_.resize(starts_.back());
  release();
  parallel_for(tiling_.strips(), [&](Index strip) {
    const std::span<double> all = strip_.mine();
    tiling_.read_strip(plain, strip, all.data(), missing_entry);
    // Each entry is written, and kept by moving on: random gaps would defeat a branch.
    for (Index next = starts_[strip], end = ends_[strip], offset = 0; next < end; ++offset) {
      offsets_[next] = static_cast<std::uint32_t>(offset);
      values_[next] = all[offset];
      next += std::isfinite(all[offset]) ? 1 : 0;
    }
  });
}

double Completion::to_residual(Index strip, std::span<double> values) const {
  const std::uint32_t* offsets = offsets_.data() + starts_[strip];
  const double* given = values_.data() + starts_[strip];
  const std::span<double> residuals = residuals_.mine().first(ends_[strip] - starts_[strip]);
#pragma omp simd
  for (std::size_t i = 0; i < residuals.size(); ++i) residuals[i] = values[offsets[i]] - given[i];
  std::ranges::fill(values, 0.0);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < residuals.size(); ++i) values[offsets[i]] = residuals[i];
  return dot(residuals, residuals);
}

double Completion::observed_square(Index strip, std::span<const double> values) const {
  const std::uint32_t* offsets = offsets_.data() + starts_[strip];
  const std::span<double> seen = residuals_.mine().first(ends_[strip] - starts_[strip]);
#pragma omp simd
  for (std::size_t i = 0; i < seen.size(); ++i) seen[i] = values[offsets[i]];
  return dot(seen, seen);
}

double Completion::evaluate(const Tensor& x, Tensor& gradient) {
  return grid().all().sum(parallel_sum(tiling_.strips(), [&](Index strip) {
    const std::span<double> values = strip_.mine();
    tiling_.read_strip(x.local().data(), strip, values.data());
    const double square = to_residual(strip, values);
    tiling_.write_strip(values.data(), strip, gradient.local().data());
    return square / 2;
  }));
}

double Completion::curvature(const Tensor& /*x*/, const Tensor& direction) {
  return grid().all().sum(parallel_sum(tiling_.strips(), [&](Index strip) {
    tiling_.read_strip(direction.local().data(), strip, strip_.mine().data());
    return observed_square(strip, strip_.mine());
  }));
}

double Completion::sum_of_squares() const {
  return grid().all().sum(sum_over_ranges(std::ssize(values_), [&](Range part) {
    const auto values = std::span(values_).subspan(part.begin, part.size());
    return dot(values, values);
  }));
}

double Completion::relative_deviation() const {
  const auto count = static_cast<double>(observed_);
  const double mean =
      grid().all().sum(std::accumulate(values_.begin(), values_.end(), 0.0)) / count;
  const double mean_square = sum_of_squares() / count;
  return mean_square > 0 ? std::sqrt(std::max(0.0, 1 - mean * mean / mean_square)) : 0;
}

Index Completion::position_of(Index strip, Index entry) const {
  const Index i = strip / tiling_.columns * tiling_.height + offsets_[entry] % tiling_.height;
  const Index j = strip % tiling_.columns;
  const Index k = offsets_[entry] / tiling_.height;
  return rows_.begin + i + shape().n1 * (columns_.begin + j + shape().n2 * k);
}

Tensor Completion::data() const {
  Tensor plain(grid(), shape());
  std::ranges::fill(plain.local(), missing_entry);
  keep_observed(plain);
  return plain;
}

void Completion::keep_observed(Tensor& x) const {
  parallel_for(tiling_.strips(), [&](Index strip) {
    double* values = strip_.mine().data();
    tiling_.read_strip(x.local().data(), strip, values);
    for (Index entry = starts_[strip]; entry < starts_[strip + 1]; ++entry)
      values[offsets_[entry]] = values_[entry];
    tiling_.write_strip(values, strip, x.local().data());
  });
}

void Completion::set_outside(Tensor& x, double value) const {
  for (std::size_t at = 0; at < outside_.size(); ++at) {
    if (outside_[at]) x.local()[at] = value;
  }
}

double Completion::squared_misfit(const Tensor& x) const {
  return grid().all().sum(parallel_sum(tiling_.strips(), [&](Index strip) {
    tiling_.read_strip(x.local().data(), strip, strip_.mine().data());
    return to_residual(strip, strip_.mine());
  }));
}

std::array<std::vector<double>, 3> Completion::count_by_line() const {
  std::array counts{std::vector<double>(shape().n1), std::vector<double>(shape().n2),
                    std::vector<double>(shape().n3)};
  // Each thread takes some columns, and counts by place in the strip.
  const Index threads = std::clamp<Index>(tiling_.columns, 1, thread_count());
  std::vector<std::vector<Index>> in_band(threads);
  for (Index band = 0; band < tiling_.bands; ++band) {
    parallel_for(threads, [&](Index thread) {
      in_band[thread].assign(tiling_.strip_size(), 0);
      const Range mine = split({0, tiling_.columns}, threads, thread);
      for (Index j = mine.begin; j < mine.end; ++j) {
        const Range entries{starts_[band * tiling_.columns + j],
                            starts_[band * tiling_.columns + j + 1]};
        counts[1][columns_.begin + j] += static_cast<double>(entries.size());
        for (Index entry = entries.begin; entry < entries.end; ++entry)
          ++in_band[thread][offsets_[entry]];
      }
    });
    const Range rows = tiling_.band_rows(band);
    for (const std::vector<Index>& part : in_band) {
      for (Index k = 0; k < shape().n3; ++k) {
        for (Index i = 0; i < rows.size(); ++i) {
          const auto count = static_cast<double>(part[i + tiling_.height * k]);
          counts[0][rows_.begin + rows.begin + i] += count;
          counts[2][k] += count;
        }
      }
    }
  }
  for (std::vector<double>& along : counts) grid().all().sum(along);
  return counts;
}

void Completion::number_terms() {
  numbered_ = true;
  const Tensor given = data();
  numbers_.reserve(values_.size());
  terms_.reserve(values_.size());
  // An entry's number is the count in all earlier columns of vec(X), plus that above it in its own.
  std::vector<double> earlier(shape().n2 * shape().n3);
  given.for_each_column([&](Index j, Index k, std::span<const double> column) {
    for (const double& value : column) {
      if (std::isnan(value)) continue;
      numbers_.push_back(j + shape().n2 * k);
      terms_.push_back({&value - given.local().data(), value});
      ++earlier[numbers_.back()];
    }
  });
  std::vector<double> above = earlier;
  grid().column().sum_before(above);
  grid().all().sum(earlier);
  double total = 0;
  for (std::size_t column = 0; column < earlier.size(); ++column) {
    above[column] += total;
    total += earlier[column];
  }
  for (Index& number : numbers_) number = static_cast<Index>(above[number]++);
}

std::optional<std::span<const Index>> Completion::own_terms() {
  if (!numbered_) number_terms();
  return numbers_;
}

double Completion::evaluate_batch(const Tensor& x, std::span<const Draw> batch, Tensor& gradient) {
  if (!numbered_) number_terms();
  parallel_ranges(std::ssize(gradient.local()), [&](Range part) {
    std::fill_n(gradient.local().begin() + part.begin, part.size(), 0.0);
  });
  double sum = 0;
  for_each_own_draw(numbers_, batch, [&](Index place, double weight) {
    const auto [local, value] = terms_[place];
    const double residual = x.local()[local] - value;
    const double weighted = weight * static_cast<double>(observed_) * residual;
    gradient.local()[local] += weighted;
    sum += weighted * residual / 2;
  });
  return grid().all().sum(sum);
}

Index Completion::hold_out(double share, std::uint64_t seed) {
  release();
  const std::uint64_t key = Random(seed, Stream::hold_out).bits(0)[0];
  const double count = parallel_sum(tiling_.strips(), [&](Index strip) {
    for (Index entry = ends_[strip]; entry-- > starts_[strip];) {
      if (!is_chosen(key, position_of(strip, entry), share)) continue;
      const Index last = --ends_[strip];
      std::swap(offsets_[entry], offsets_[last]);
      std::swap(values_[entry], values_[last]);
    }
    return static_cast<double>(starts_[strip + 1] - ends_[strip]);
  });
  return grid().all().sum_count(static_cast<Index>(count));
}

double Completion::held_out_error(const Tensor& x) {
  return held_out_error_of(parallel_sum(tiling_.strips(), [&](Index strip) {
    tiling_.read_strip(x.local().data(), strip, strip_.mine().data());
    return held_out_square(strip, strip_.mine());
  }));
}

double Completion::held_out_square(Index strip, std::span<const double> values) const {
  double square = 0;
  for (Index entry = ends_[strip]; entry < starts_[strip + 1]; ++entry)
    square += std::pow(values[offsets_[entry]] - values_[entry], 2);
  return square;
}

double Completion::held_out_error_of(double square) const {
  std::array squares{square, 0.0};
  for (Index strip = 0; strip < tiling_.strips(); ++strip) {
    for (Index entry = ends_[strip]; entry < starts_[strip + 1]; ++entry)
      squares[1] += values_[entry] * values_[entry];
  }
  grid().all().sum(squares);
  return std::sqrt(squares[1] > 0 ? squares[0] / squares[1] : squares[0]);
}

void Completion::release() { ends_.assign(starts_.begin() + 1, starts_.end()); }

}  // namespace tubal
