#include "tubal/algebra/subspace.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "tubal/algebra/owners.hpp"
#include "tubal/core/threads.hpp"

namespace tubal {

Subspace::Subspace(const Space& space, Pass& pass, std::uint64_t seed)
    : space_(space),
      pass_(pass),
      seed_(seed),
      triplets_(space),
      previous_values_(space.slice_count()),
      found_values_(space.slice_count()),
      active_(space.slice_count()),
      residuals_(space.slice_count()),
      image_(space.slice_count()),
      small_(space.slice_count()),
      turn_(space.slice_count()) {}

void Subspace::start(const std::vector<Index>& widths) {
  const Random random(seed_, Stream::probe, ++round_);
  parallel_for(space_.slice_count(), [&](Index k) {
    triplets_.truncate(k, widths[k]);
    triplets_.s[k].assign(widths[k], 0);
    triplets_.u[k].set_zero();
    triplets_.v[k].set_zero();
    for (Index j = 0; j < widths[k]; ++j) {
      add_random_column(triplets_.v[k], k, j, space_.right(), random, 1);
    }
  });
  qr_.orthonormalise(space_, space_.right(), triplets_.v);
}

void Subspace::apply(const Spectrum& z, Renew side) {
  for (Index k = 0; k < space_.slice_count(); ++k) {
    image_[k].set_columns(active_[k] != 0 ? triplets_.rank(k) : 0);
  }
  if (side == Renew::left) {
    pass_.multiply(z, triplets_.v, image_);
  } else {
    pass_.multiply_adjoint(z, triplets_.u, image_);
  }
}

// With Z V = Q R and R = P S W^H, the new triplets are (Q P, S, V W).
void Subspace::extract(Renew side, std::span<double> numbers) {
  Stack& renewed = side == Renew::left ? triplets_.u : triplets_.v;
  Stack& other = side == Renew::left ? triplets_.v : triplets_.u;
  const Side& other_side = side_of(side == Renew::left ? Renew::right : Renew::left);
  qr_.factor(space_, side_of(side), image_, numbers);
  const auto make_square = [&](Stack& stack, Index k) {
    stack[k].resize(space_.slices()[k].field, image_[k].columns(), image_[k].columns());
  };
  for (const Index k : side_of(side).slices) make_square(small_, k);
  for (const Index k : other_side.slices) make_square(turn_, k);
  for (Index k = 0; k < space_.slice_count(); ++k) found_values_[k].resize(image_[k].columns());
  for_each_of(space_.owned(), [&](Index k) {
    if (active_[k] == 0) return;
    Svd& parts = svd_.mine();
    svd(qr_.r()[k], parts);
    copy(parts.u, small_[k]);
    divide_left(qr_.pending()[k], small_[k]);
    copy_adjoint(parts.vh, turn_[k]);
    found_values_[k] = parts.s;
  });
  send_from_owners(side_of(side), {&small_});
  send_from_owners(other_side, {&turn_});
  share_from_owners(space_, found_values_);
  parallel_for(space_.slice_count(), [&](Index k) {
    if (active_[k] == 0) return;
    if (side_of(side).holds(k)) multiply(renewed[k], image_[k], small_[k]);
    if (other_side.holds(k)) {
      multiply(rotated_.mine(), other[k], turn_[k]);
      other[k].assign(rotated_.mine());
    }
    previous_values_[k] = triplets_.s[k];
    triplets_.s[k] = found_values_[k];
    for (double& value : triplets_.s[k]) value = value < least_length ? 0 : value;
  });
}

void Subspace::explore(const Spectrum& z, const Factored& known, int half_steps) {
  std::ranges::fill(active_, 1);
  for (int step = 0; step < half_steps; ++step) {
    const Renew side = step % 2 == 0 ? Renew::left : Renew::right;
    const Stack& avoided = side == Renew::left ? known.u : known.v;
    apply(z, side);
    multiply_adjoint(side_of(side), small_, avoided, image_);
    sum_over_team(side_of(side), {&small_});
    multiply_add(side_of(side), image_, -1, avoided, small_);
    extract(side, {});
  }
}

void Subspace::measure_residuals(Renew side, Index rank) {
  const Stack& basis = side == Renew::left ? triplets_.u : triplets_.v;
  parallel_for(space_.slice_count(), [&](Index k) {
    residuals_[k] = 0;
    for (Index j = 0; active_[k] != 0 && j < rank; ++j) {
      residuals_[k] += squared_distance(image_[k].view().column(j), triplets_.s[k][j],
                                        basis[k].view().column(j));
    }
  });
}

// A direction that enters Z at right angles to the bases would go unseen for ever. So the least
// column gives way to a random one, too short to disturb the others.
void Subspace::inject_probes() {
  const Random random(seed_, Stream::probe, ++round_);
  parallel_for(space_.slice_count(), [&](Index k) {
    const Index last = triplets_.rank(k) - 1;
    std::ranges::fill(image_[k].view().column(last), 0.0);
    add_random_column(image_[k], k, last, space_.left(), random, 1e-20 * triplets_.s[k][0]);
  });
}

bool Subspace::is_settled(Index slice, Index rank, int step, double allowed) const {
  const std::vector<double>& s = triplets_.s[slice];
  const double residual = std::sqrt(residuals_[slice]);
  // A half step shrinks the error by s(r+1) / s(r). Values that move by more than the residual
  // explains mean that a new direction has come in.
  const double ratio = rank < std::ssize(s) && s[rank - 1] > 0 ? s[rank] / s[rank - 1] : 0;
  double moved = 0;  // summed in plain order, so that every node reaches the same decision
  for (Index j = 0; j < rank; ++j) moved += std::pow(s[j] - previous_values_[slice][j], 2);
  moved = std::sqrt(moved);
  // At first sight, the probe shows only about 1 / sqrt(n) of such a direction.
  if (step == 1 && 4 * ratio * std::sqrt(static_cast<double>(space_.shape().n1)) > 1) return false;
  return !(residual * ratio > allowed || moved > 2 * residual + allowed);  // NaN ends it too
}

bool Subspace::refine(const Spectrum& z, Index rank, double tolerance, int limit) {
  // Bases that span a whole side need no probe, and are exact after three half steps.
  const bool is_whole = triplets_.rank() == space_.full_rank();
  const bool is_warm = triplets_.norm() > 0;
  std::ranges::fill(active_, 1);
  double allowed = 0;
  for (int step = 0; step < limit; ++step) {
    const Renew side = step % 2 == 0 ? Renew::left : Renew::right;
    apply(z, side);
    measure_residuals(side, rank);
    if (step == 0 && is_warm && !is_whole) inject_probes();
    extract(side, residuals_);
    if (step == 0) {
      const double total = std::accumulate(residuals_.begin(), residuals_.end(), 0.0);
      allowed = tolerance * std::sqrt(total / static_cast<double>(space_.slice_count()));
    }
    if (step < (is_whole ? 2 : 1)) continue;
    double largest = 0;
    for (const std::vector<double>& s : triplets_.s) largest = std::max(largest, s[0]);
    const double rounding = 32 * std::numeric_limits<double>::epsilon() * largest;
    for (Index k = 0; k < space_.slice_count(); ++k) {
      if (active_[k] != 0 && (is_whole || is_settled(k, rank, step, allowed + rounding)))
        active_[k] = 0;
    }
    if (std::ranges::count(active_, 1) == 0) return true;
  }
  return false;
}

void Subspace::archive(Archive& to, const std::string& name) {
  to.scalar(name + ".round", round_);
  tubal::archive(to, name, space_, triplets_);
}

}  // namespace tubal
