#include "tubal/operators/linear_operator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/ranges.hpp"
#include "tubal/linalg/matrix.hpp"
#include "tubal/parallel/scatter.hpp"

namespace tubal {
namespace {

constexpr int row_norm_probes = 32;
// Single precision leaves about 1e-6, and one wrong entry among a million leaves 1e-3.
constexpr double largest_dot_test = 1e-4;

/// Uniform in (-1, 1), which is cheap to draw, and the same on any number of processes.
double probe_value(std::uint64_t key, Index index) {
  return 0x1p-63 * static_cast<double>(mix(key + mix(static_cast<std::uint64_t>(index)))) - 1;
}

/// Its entries have a mean square of 1.
Tensor probe_tensor(const LinearOperator& map, std::uint64_t key) {
  const double scale = std::sqrt(3 / static_cast<double>(parts(map.field())));
  Tensor x(map.grid(), map.shape(), map.field());
  x.fill([&](Index i, Index j, Index k) { return scale * probe_value(key, x.position(i, j, k)); });
  return x;
}

}  // namespace

LinearOperator::LinearOperator(Grid grid, Shape shape, Index measurements, Field field)
    : grid_(std::move(grid)), shape_(shape), field_(field), measurements_(measurements) {
  count_entries({measurements});
  const Range mine = split({0, measurements}, grid_.all().size(), grid_.all().process());
  owned_.resize(mine.size());
  std::iota(owned_.begin(), owned_.end(), mine.begin);
}

void LinearOperator::own(std::vector<Index> numbers) {
  owned_ = std::move(numbers);
  measurements_ = grid_.all().sum_count(std::ssize(owned_));
  // Equal sums of hashes show that the numbers are those of the even parts.
  const Range even = split({0, measurements_}, grid_.all().size(), grid_.all().process());
  std::uint64_t difference = std::ranges::is_sorted(owned_) ? 0 : 1;
  for (const Index number : owned_) difference += mix(number + 1);
  for (Index number = even.begin; number < even.end; ++number) difference -= mix(number + 1);
  if (grid_.all().sum_bits(difference) != 0)
    throw InputError("each measurement must have one owner, who lists it in ascending order");
}

double LinearOperator::misfit(const Tensor& x, std::span<const double> y,
                              std::span<const double> weights, Tensor& gradient) {
  residuals_.resize(value_count());
  apply(x, residuals_);
  const int halving = field_ == Field::complex ? 1 : 0;
  const double sum = sum_over_ranges(value_count(), [&](Range part) {
    double square = 0;
    for (Index at = part.begin; at < part.end; ++at) {
      const double residual = residuals_[at] - y[at];
      residuals_[at] = weights[at >> halving] * residual;
      square += residuals_[at] * residual / 2;
    }
    return square;
  });
  adjoint(residuals_, gradient);
  return grid_.all().sum(sum);
}

// The mean of |A_j x|^2 is |A_j|^2 if the entries of x are independent, with a mean square of 1.
std::vector<double> LinearOperator::squared_row_norms() {
  std::vector<double> values(value_count());
  std::vector<double> norms(owned_.size());
  for (int probe = 0; probe < row_norm_probes; ++probe) {
    apply(probe_tensor(*this, mix(probe + 1)), values);
    for (Index at = 0; at < value_count(); ++at)
      norms[at / parts(field_)] += values[at] * values[at] / row_norm_probes;
  }
  return {grid_.all().max(norms.empty() ? 0 : std::ranges::max(norms))};
}

double dot_test(LinearOperator& map, std::uint64_t seed) {
  const Communicator& all = map.grid().all();
  const Index each = parts(map.field());
  const auto keys = Random(seed, Stream::probe).bits(0);
  std::vector<double> y(map.value_count());
  for (Index at = 0; at < map.value_count(); ++at)
    y[at] = probe_value(keys[0], each * map.owned()[at / each] + at % each);
  const Tensor x = probe_tensor(map, keys[1]);

  // The results start out spoilt, so that an operator which adds to them is found out.
  std::vector<double> ax(y.size(), 1.0);
  Tensor ahy = x;
  map.apply(x, ax);
  map.adjoint(y, ahy);

  // The product of a vector with a random one has the vector's norm, times the other's RMS.
  std::array sums{dot(ax, y), dot(ax, ax), dot(y, y)};
  all.sum(sums);
  const double size =
      std::max(std::sqrt(sums[1] * sums[2] /
                         static_cast<double>(each * std::max<Index>(1, map.measurements()))),
               norm(ahy) / std::sqrt(each));
  const double difference = std::abs(sums[0] - inner_product(x, ahy));
  return difference == 0 ? 0 : difference / size;
}

void require_adjoint(LinearOperator& map) {
  const double mismatch = dot_test(map);
  if (!std::isfinite(mismatch))
    throw InputError(
        "the operator or its adjoint gives values that are not finite, or too small or large to "
        "square");
  if (mismatch <= largest_dot_test) return;
  throw InputError(fmt::format(
      "the operator fails the dot test: <A x, y> and <x, A^H y> differ by {:.2g} of their size, so "
      "its adjoint is wrong, or it is not linear",
      mismatch));
}

std::vector<double> owned_values(const LinearOperator& map, const Tensor& array) {
  const Shape wanted = fold(map.array_extents());
  const Shape given = array.shape();
  const bool is_vector = map.array_extents().size() == 1 && given.size() == wanted.size() &&
                         std::max({given.n1, given.n2, given.n3}) == given.size();
  if (given != wanted && !is_vector) {
    throw InputError(fmt::format("the measurements are {}, but the operator gives {}",
                                 to_string(given), to_string(map.array_extents())));
  }
  if (common_field(array.field(), map.field()) != map.field())
    throw InputError("the measurements are complex, but the operator is real");
  Scatter scatter(array.grid(), given, map.array_positions());
  std::vector<double> values(map.value_count());
  std::vector<double> one_part(map.owned().size());
  for (Index part = 0; part < parts(array.field()); ++part) {
    scatter.gather(array.part(part), one_part);
    for (Index j = 0; j < std::ssize(one_part); ++j)
      values[parts(map.field()) * j + part] = one_part[j];
  }
  return values;
}

Tensor to_array(const LinearOperator& map, std::span<const double> values) {
  const Shape shape = fold(map.array_extents());
  Tensor array(map.grid().fitted_to(shape), shape, map.field());
  Scatter scatter(array.grid(), shape, map.array_positions());
  std::vector<double> one_part(map.owned().size());
  for (Index part = 0; part < parts(map.field()); ++part) {
    for (Index j = 0; j < std::ssize(one_part); ++j)
      one_part[j] = values[parts(map.field()) * j + part];
    scatter.add(one_part, array.part(part));
  }
  return array;
}

}  // namespace tubal
