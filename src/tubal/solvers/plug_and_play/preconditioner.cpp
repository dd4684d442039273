#include "tubal/solvers/plug_and_play/preconditioner.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "tubal/core/random.hpp"
#include "tubal/linalg/matrix.hpp"

namespace tubal {
namespace {

// A user's operator may work in single precision.
constexpr double orthogonal_within = 1e-3;
// Of the geometric mean of the rows' squared norms. A weaker row is mostly noise.
constexpr double weakest_full_row = 0.02;

// Of the mean eigenvalue over the largest. Random matrices have 1/4 or more, coils 1/16 or more,
// and tomography about 1/100.
constexpr double ill_conditioned_below = 0.05;
constexpr double uneven_below = 0.2;
constexpr int norm_probes = 32;
constexpr int power_iterations = 14;
// Those fall short of the largest eigenvalue, past which the polynomial soars.
constexpr double eigenvalue_margin = 1.13;
// Each degree costs a product with A and one with its adjoint.
constexpr int usual_degree = 2;
constexpr int high_degree = 8;
// Momentum of 0.9 diverges if a step overshoots by more than 0.36.
constexpr double overshoot = 1.0 / 6;

/// Those of the Chebyshev polynomial that is 1 at 0, and stays within `overshoot` of 0 for as far
/// below `top` as it can.
std::vector<double> chebyshev_roots(int degree, double top) {
  const double bottom = std::pow(std::tanh(std::acosh(1 / overshoot) / (2 * degree)), 2);
  std::vector<double> roots(degree);
  for (int n = 0; n < degree; ++n)
    roots[n] =
        top * std::lerp(bottom, 1.0, (1 + std::cos(std::numbers::pi * (n + 0.5) / degree)) / 2);
  return roots;
}

}  // namespace

Preconditioner::Preconditioner(LinearOperator& map, Tensor& work, std::uint64_t seed,
                               bool has_like_rows)
    : map_(map), work_(work), seed_(seed), of_ones_(map.value_count()) {
  std::ranges::fill(work_.local(), 0.0);
  std::ranges::fill(work_.part(0), 1.0);
  map_.apply(work_, of_ones_);
  const bool is_orthogonal = find_orthogonal_norms();
  invert_norms();
  if (is_orthogonal) return;

  const auto count = static_cast<double>(map_.measurements());
  const double mean_eigenvalue = count / std::min(count, static_cast<double>(map_.shape().size()));
  double largest = largest_eigenvalue();
  if (mean_eigenvalue < (has_like_rows ? ill_conditioned_below : uneven_below) * largest) {
    estimate_norms();
    invert_norms();
    damp_constant();
    largest = largest_eigenvalue();
  }
  is_ill_conditioned_ = mean_eigenvalue < ill_conditioned_below * largest;
  for (double& weight : weights_) weight /= largest;
  roots_ = chebyshev_roots(is_ill_conditioned_ ? high_degree : usual_degree, eigenvalue_margin);
}

std::vector<double> Preconditioner::signs(Index probe) const {
  const std::uint64_t key = Random(seed_, Stream::probe, 1).bits(probe)[0];
  const Index each = parts(map_.field());
  std::vector<double> values(map_.value_count());
  for (Index at = 0; at < std::ssize(values); ++at)
    values[at] = is_chosen(key, each * map_.owned()[at / each] + at % each, 0.5) ? 1 : -1;
  return values;
}

double Preconditioner::total(std::span<const double> a, std::span<const double> b) const {
  return map_.grid().all().sum(dot(a, b));
}

std::vector<double> Preconditioner::gram_times(std::span<const double> values) {
  std::vector<double> result(values.size());
  map_.adjoint(values, work_);
  map_.apply(work_, result);
  return result;
}

// If the rows are orthogonal, A A^H s = |A_j|^2 s_j for any s, which two sets of signs can tell.
// If not, each row gets the mean.
bool Preconditioner::find_orthogonal_norms() {
  const auto quotients = [&](Index probe) {
    const std::vector<double> given = signs(probe);
    std::vector<double> found = gram_times(given);
    std::ranges::transform(found, given, found.begin(), std::multiplies());
    return found;
  };
  norms_ = quotients(0);
  const std::vector<double> again = quotients(1);
  std::array<double, 2> sums{};
  for (std::size_t at = 0; at < again.size(); ++at) {
    sums[0] += (norms_[at] + again[at]) / 2;
    sums[1] += std::abs(norms_[at] - again[at]);
  }
  map_.grid().all().sum(sums);
  if (sums[1] <= orthogonal_within * sums[0]) return true;
  std::ranges::fill(norms_,
                    sums[0] / static_cast<double>(parts(map_.field()) * map_.measurements()));
  return false;
}

// The mean of |A_j x|^2 is |A_j|^2 for random signs x. Their mean is taken out, as the priors leave
// no error in it.
void Preconditioner::estimate_norms() {
  const Index each = parts(map_.field());
  std::ranges::fill(norms_, 0.0);
  std::vector<double> values(norms_.size());
  for (int probe = 0; probe < norm_probes; ++probe) {
    const std::uint64_t key = Random(seed_, Stream::probe, 2).bits(probe)[0];
    work_.fill([&](Index i, Index j, Index k) {
      return k >= map_.shape().n3 ? 0 : is_chosen(key, work_.position(i, j, k), 0.5) ? 1 : -1;
    });
    const double sum =
        map_.grid().all().sum(std::reduce(work_.part(0).begin(), work_.part(0).end()));
    map_.apply(work_, values);
    combine(-sum / static_cast<double>(map_.shape().size()), of_ones_, 1, values);
    for (Index at = 0; at < std::ssize(values); ++at) {
      for (Index part = 0; part < each; ++part)
        norms_[at / each * each + part] += values[at] * values[at] / norm_probes;
    }
  }
}

void Preconditioner::invert_norms() {
  const Communicator& all = map_.grid().all();
  const double negligible = 1e-14 * all.max(norms_.empty() ? 0 : std::ranges::max(norms_));
  std::array<double, 2> logs{};
  for (const double norm : norms_) {
    if (norm <= negligible) continue;
    logs[0] += std::log(norm);
    logs[1] += 1;
  }
  all.sum(logs);
  const double floor = weakest_full_row * std::exp(logs[0] / logs[1]);
  weights_.clear();
  for (const double norm : norms_) weights_.push_back(logs[1] > 0 ? 1 / std::max(norm, floor) : 0);
}

// A 1 is then nearly an eigenvector, and its eigenvalue is brought down to the next.
void Preconditioner::damp_constant() {
  std::vector<double> weighed = of_ones_;
  weigh(weighed, {});
  const double length = total(weighed, of_ones_);
  if (length == 0) return;
  const double own = total(weighed, gram_times(weighed)) / length;
  damping_ = 1;
  damping_ = std::max(0.0, 1 - largest_eigenvalue() / own);
}

// Power iteration, with the Rayleigh quotient of A^H W A at x = A^H weighed.
double Preconditioner::largest_eigenvalue() {
  std::vector<double> weighed = signs(2);
  weigh(weighed, {});
  double quotient = 1;
  for (int step = 0; step < power_iterations; ++step) {
    const std::vector<double> image = gram_times(weighed);
    const double squared_length = total(weighed, image);
    if (!(squared_length > 0)) break;
    weighed = image;
    weigh(weighed, {});
    quotient = total(weighed, image) / squared_length;
    for (double& value : weighed) value /= std::sqrt(squared_length);
  }
  return quotient;
}

// W = D - damping D u u^H D / (u^H D u), with the diagonal weights D and u = A 1.
void Preconditioner::weigh(std::vector<double>& values, std::span<const Index> left_out) const {
  const auto by_diagonal = [&](std::vector<double>& list) {
    std::ranges::transform(list, weights_, list.begin(), std::multiplies());
    for (const Index at : left_out) list[at] = 0;
  };
  by_diagonal(values);
  if (damping_ == 0) return;
  std::vector<double> u = of_ones_;
  for (Index part = 0; part < parts(map_.field()); ++part) {
    for (std::size_t at = 0; part == 1 && at < u.size(); at += 2)  // times i
      u[at] = -std::exchange(u[at + 1], u[at]);
    std::vector<double> weighed = u;
    by_diagonal(weighed);
    const double length = total(weighed, u);
    const double along = total(values, u);
    if (length > 0) combine(-damping_ * along / length, weighed, 1, values);
  }
}

double Preconditioner::measured_share() const {
  return std::min(1.0, total(weights_, norms_) /
                           static_cast<double>(parts(map_.field()) * map_.shape().size()));
}

// Richardson steps of 1 / root.
void Preconditioner::apply(std::vector<double>& residual, std::span<const Index> left_out) {
  if (is_exact()) return weigh(residual, left_out);
  std::vector<double> sum(residual.size());
  for (const double& root : roots_) {
    std::vector<double> step = residual;
    weigh(step, left_out);
    combine(1 / root, step, 1, sum);
    if (&root != &roots_.back()) combine(-1 / root, gram_times(step), 1, residual);
  }
  residual = std::move(sum);
}

}  // namespace tubal
