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
#include "tubal/linalg/matrix.hpp"
#include "tubal/problems/own_draws.hpp"
#include "tubal/problems/problems.hpp"

namespace tubal {
namespace {

constexpr double missing_entry = std::numeric_limits<double>::quiet_NaN();

std::vector<bool> zeros_of(const Tensor* domain) {
  std::vector<bool> outside;
  if (domain == nullptr) return outside;
  outside.reserve(domain->local().size());
  for (const double mark : domain->local()) outside.push_back(mark == 0);
  return outside;
}

}  // namespace

std::unique_ptr<Objective> make_completion(const Tensor& data) {
  return std::make_unique<Completion>(data);
}

std::unique_ptr<Objective> make_completion(const Tensor& data, const Tensor& domain) {
  if (domain.shape() != data.shape())
    throw InputError("the domain is " + to_string(domain.shape()) + ", but the data is " +
                     to_string(data.shape()));
  if (domain.field() != Field::real) throw InputError("the domain must be real");
  return std::make_unique<Completion>(data, &domain);
}

Tensor domain_of(const Objective& completion) {
  Tensor domain(completion.grid(), completion.shape());
  std::ranges::fill(domain.local(), 1.0);
  completion.observed_entries()->set_outside(domain, 0);
  return domain;
}

Completion::Completion(const Tensor& data, const Tensor* domain)
    : Objective(data.grid(), data.shape(), data.field()),
      tiling_(data.rows().size(), data.columns().size(), data.planes()),
      rows_(data.rows()),
      columns_(data.columns()),
      outside_(zeros_of(domain)),
      entries_(pack(data)),
      observed_(grid().all().sum_count(std::ssize(entries_.values())) / parts(field())),
      strip_(tiling_) {
  if (observed_ == 0) throw InputError("no entry is observed");
}

PackedEntries Completion::pack(const Tensor& data) const {
  if (outside_.empty() && field() == Field::real) return {tiling_, data.local().data()};
  Tensor inside = data;
  for (std::size_t at = 0; field() == Field::complex && at < inside.part(0).size(); ++at) {
    if (!std::isfinite(inside.part(0)[at]) || !std::isfinite(inside.part(1)[at]))
      inside.part(0)[at] = inside.part(1)[at] = missing_entry;
  }
  Completion::set_outside(inside, missing_entry);
  return {tiling_, inside.local().data()};
}

double Completion::to_residual(Index strip, std::span<double> values) const {
  return entries_.to_residual(strip, values);
}

double Completion::observed_square(Index strip, std::span<const double> values) const {
  return entries_.square_in_use(strip, values);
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
  return grid().all().sum(sum_over_ranges(std::ssize(entries_.values()), [&](Range part) {
    const auto values = entries_.values().subspan(part.begin, part.size());
    return dot(values, values);
  }));
}

double Completion::relative_deviation() const {
  const auto count = static_cast<double>(parts(field()) * observed_);
  const double mean =
      grid().all().sum(std::reduce(entries_.values().begin(), entries_.values().end())) / count;
  const double mean_square = sum_of_squares() / count;
  return mean_square > 0 ? std::sqrt(std::max(0.0, 1 - mean * mean / mean_square)) : 0;
}

Tensor Completion::data() const {
  Tensor plain(grid(), shape(), field());
  std::ranges::fill(plain.local(), missing_entry);
  keep_observed(plain);
  return plain;
}

void Completion::keep_observed(Tensor& x) const {
  parallel_for(tiling_.strips(), [&](Index strip) {
    double* values = strip_.mine().data();
    tiling_.read_strip(x.local().data(), strip, values);
    entries_.for_each(strip, [&](Index place, double value) { values[place] = value; });
    tiling_.write_strip(values, strip, x.local().data());
  });
}

void Completion::set_outside(Tensor& x, double value) const {
  for (std::size_t at = 0; at < outside_.size(); ++at) {
    for (Index part = 0; outside_[at] && part < parts(x.field()); ++part) x.part(part)[at] = value;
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
                    std::vector<double>(tiling_.planes)};
  // Each thread takes some columns, and counts by place in the strip.
  const Index threads = std::clamp<Index>(tiling_.columns, 1, thread_count());
  std::vector<std::vector<Index>> in_band(threads);
  for (Index band = 0; band < tiling_.bands; ++band) {
    parallel_for(threads, [&](Index thread) {
      in_band[thread].assign(tiling_.strip_size(), 0);
      const Range mine = split({0, tiling_.columns}, threads, thread);
      for (Index j = mine.begin; j < mine.end; ++j) {
        Index count = 0;
        entries_.for_each(band * tiling_.columns + j, [&](Index place, double /*value*/) {
          ++in_band[thread][place];
          ++count;
        });
        counts[1][columns_.begin + j] += static_cast<double>(count);
      }
    });
    const Range rows = tiling_.band_rows(band);
    for (const std::vector<Index>& part : in_band) {
      for (Index k = 0; k < tiling_.planes; ++k) {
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
  numbers_.reserve(entries_.values().size());
  terms_.reserve(entries_.values().size());
  // An entry's number is the count in all earlier columns of vec(X), plus that above it in its own.
  std::vector<double> earlier(shape().n2 * shape().n3);
  given.for_each_column([&](Index j, Index k, std::span<const double> column) {
    for (const double& value : column) {
      if (std::isnan(value)) continue;
      terms_.push_back({&value - given.local().data(), value});
      if (k >= shape().n3) continue;
      numbers_.push_back(j + shape().n2 * k);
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
    for (auto at = static_cast<std::size_t>(place); at < terms_.size(); at += numbers_.size()) {
      const auto [local, value] = terms_[at];
      const double residual = x.local()[local] - value;
      const double weighted = weight * static_cast<double>(observed_) * residual;
      gradient.local()[local] += weighted;
      sum += weighted * residual / 2;
    }
  });
  return grid().all().sum(sum);
}

Index Completion::hold_out(double share, std::uint64_t seed) {
  release();
  const std::uint64_t key = Random(seed, Stream::hold_out).bits(0)[0];
  // From a strip's first entry to each of its places, in vec(X). Two parts share an entry.
  std::vector<Index> distances(tiling_.strip_size());
  for (Index place = 0; place < tiling_.strip_size(); ++place)
    distances[place] =
        place % tiling_.height + place / tiling_.height % shape().n3 * shape().n1 * shape().n2;
  std::vector<double> squares(tiling_.strips());
  const double count = parallel_sum(tiling_.strips(), [&](Index strip) {
    const Index first = rows_.begin + strip / tiling_.columns * tiling_.height +
                        shape().n1 * (columns_.begin + strip % tiling_.columns);
    double held = 0;
    entries_.for_each(strip, [&](Index place, double value) {
      if (!is_chosen(key, first + distances[place], share)) return;
      entries_.hold(strip, place);
      squares[strip] += value * value;
      ++held;
    });
    return held;
  });
  std::array sums{count, std::reduce(squares.begin(), squares.end())};
  grid().all().sum(sums);
  held_square_ = sums[1];
  return static_cast<Index>(sums[0]) / parts(field());
}

double Completion::held_out_error(const Tensor& x) {
  return held_out_error_of(parallel_sum(tiling_.strips(), [&](Index strip) {
    tiling_.read_strip(x.local().data(), strip, strip_.mine().data());
    return held_out_square(strip, strip_.mine());
  }));
}

double Completion::held_out_square(Index strip, std::span<const double> values) const {
  double square = 0;
  entries_.for_each(strip, [&](Index place, double value) {
    if (entries_.is_held(strip, place)) square += std::pow(values[place] - value, 2);
  });
  return square;
}

double Completion::held_out_error_of(double square) const {
  return std::sqrt(grid().all().sum(square) / (held_square_ > 0 ? held_square_ : 1));
}

void Completion::release() { entries_.release(); }

}  // namespace tubal
