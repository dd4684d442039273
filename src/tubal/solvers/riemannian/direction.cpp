#include "tubal/solvers/riemannian/direction.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <functional>

#include "tubal/core/vectorised.hpp"

namespace tubal {
namespace {

// Planning starts when two best steps are within the first factor, and goes on within the second.
// A guess of twice the best step would gain nothing, and waste its evaluation.
constexpr double steady_steps = 1.2;
constexpr double tolerable_guess = 1.4;

bool is_within(double factor, double ratio) { return ratio * factor > 1 && ratio < factor; }

/// Of the new gradient g, the old one h, and the old direction d.
using SixProducts = std::array<double, 6>;

TUBAL_VECTORISED void add_products(std::span<const double> g, const double* h, const double* d,
                                   SixProducts& sums) {
  double gg = 0;
  double gh = 0;
  double gd = 0;
  double hh = 0;
  double hd = 0;
  double dd = 0;
#pragma omp simd reduction(+ : gg, gh, gd, hh, hd, dd)
  for (std::size_t i = 0; i < g.size(); ++i) {
    gg += g[i] * g[i];
    gh += g[i] * h[i];
    gd += g[i] * d[i];
    hh += h[i] * h[i];
    hd += h[i] * d[i];
    dd += d[i] * d[i];
  }
  std::ranges::transform(sums, SixProducts{gg, gh, gd, hh, hd, dd}, sums.begin(), std::plus());
}

struct Weights {
  double reach;  // t* / t
  double beta;
  double step;       // of the planned move, along the new direction
  double shortfall;  // and along the old
};

/// Makes h the gradient at the line's minimum, d the new direction, and g the planned move.
TUBAL_VECTORISED void renew(std::span<double> g, double* h, double* d, Weights by) {
#pragma omp simd
  for (std::size_t i = 0; i < g.size(); ++i) {
    const double old = d[i];
    h[i] = by.reach * g[i] + (1 - by.reach) * h[i];
    d[i] = by.beta * old - h[i];
    g[i] = by.step * d[i] + by.shortfall * old;
  }
}

}  // namespace

struct Direction::Products {
  double gg, gh, gd, hh, hd, dd;
};

Direction::Direction(const Space& space)
    : space_(space),
      gradient_{make_factor(space, space.right(), 0), make_factor(space, space.left(), 0)},
      direction_(gradient_),
      move_(gradient_) {}

void Direction::reset(Tangent& gradient) {
  std::swap(gradient_, gradient);
  for (Stack Tangent::*half : {&Tangent::a, &Tangent::b}) {
    parallel_for(space_.slice_count(),
                 [&](Index k) { (direction_.*half)[k].assign((gradient_.*half)[k]); });
  }
  combine(-1, gradient_, 0, direction_);
  squared_gradient_ = space_.all().sum(dot(gradient_, gradient_));
  derivative_ = -squared_gradient_;
  length_ = std::sqrt(squared_gradient_);
  best_step_ = 0;
  plan_ = {};
}

Direction::Products Direction::inner_products(const Tangent& gradient) const {
  thread_local std::vector<SixProducts> by_slice;
  std::vector<SixProducts>& sums = by_slice;  // this thread's, for all to see
  sums.assign(space_.slice_count(), {});
  parallel_for(space_.slice_count(), [&](Index k) {
    for (Stack Tangent::*half : {&Tangent::a, &Tangent::b}) {
      add_products((gradient.*half)[k].values(), (gradient_.*half)[k].values().data(),
                   (direction_.*half)[k].values().data(), sums[k]);
    }
  });
  SixProducts total{};
  for (const SixProducts& sum : sums)
    std::ranges::transform(total, sum, total.begin(), std::plus());
  space_.all().sum(total);
  return std::bit_cast<Products>(total);
}

// d = -m + beta d, where m = h + reach (g - h) is the gradient at the line's minimum, and beta is
// Polak and Ribiere's <m, m - h> / <h, h>, not below 0.
void Direction::turn(Tangent& gradient, double step, Step kind) {
  const auto [gg, gh, gd, hh, hd, dd] = inner_products(gradient);
  const double measured = hd / (hd - gd);
  const bool plans = kind == Step::planned ? is_within(tolerable_guess, measured) && hd < 0
                                           : is_within(steady_steps, best_step_ / step);
  const double reach = plans && kind == Step::planned ? measured : 1;
  const double mg = reach * gg + (1 - reach) * gh;
  const double mh = reach * gh + (1 - reach) * hh;
  const double md = reach * gd + (1 - reach) * hd;
  const double mm = std::max(0.0, reach * mg + (1 - reach) * mh);
  double beta = std::max(0.0, (mm - mh) / squared_gradient_);
  if (!(beta * md <= mm / 2)) beta = 0;  // it would hardly descend

  best_step_ = reach * step;
  const Weights by{
      .reach = reach, .beta = beta, .step = best_step_, .shortfall = best_step_ - step};
  parallel_for(space_.slice_count(), [&](Index k) {
    for (Stack Tangent::*half : {&Tangent::a, &Tangent::b}) {
      renew((gradient.*half)[k].values(), (gradient_.*half)[k].values().data(),
            (direction_.*half)[k].values().data(), by);
    }
  });
  std::swap(move_, gradient);

  const auto length_of = [&, dd = dd](double of_m, double of_d) {
    return std::sqrt(std::max(0.0, of_m * of_m * mm + 2 * of_m * of_d * md + of_d * of_d * dd));
  };
  squared_gradient_ = mm;
  derivative_ = beta * gd - mg;
  length_ = length_of(-1, beta);
  // A shortfall guess is no line's minimum. Taken for one, it would start the next plan at once,
  // and each miss costs the directions their conjugacy.
  if (kind == Step::planned && !plans) best_step_ = 0;
  plan_ = plans ? Plan{by.step, length_of(-by.step, by.step * beta + by.shortfall)} : Plan{};
}

void Direction::archive(Archive& to) {
  const auto archive_tangent = [&](const std::string& name, Tangent& tangent) {
    tubal::archive(to, name + ".a", space_, space_.right(), tangent.a);
    tubal::archive(to, name + ".b", space_, space_.left(), tangent.b);
  };
  archive_tangent("direction", direction_);
  to.scalar("direction.derivative", derivative_);
  to.scalar("direction.length", length_);
  to.scalar("squared_tangent_gradient", squared_gradient_);
  if (!has_gradient(to)) return;
  archive_tangent("direction.gradient", gradient_);
  to.scalar("direction.best_step", best_step_);
  to.scalar("direction.plan", plan_.step);
  to.scalar("direction.plan.length", plan_.length);
  if (plan_.step != 0) archive_tangent("direction.move", move_);
}

}  // namespace tubal
