#include "tubal/problems/evaluator.hpp"

#include <algorithm>

#include "tubal/core/threads.hpp"

namespace tubal {

Evaluator::Evaluator(const Space& space, Objective& objective)
    : space_(space),
      objective_(objective),
      fused_(objective.observed_entries()),
      pass_(space),
      scratch_(space.tiling()) {}

Tensor& Evaluator::made(std::unique_ptr<Tensor>& slot) const {
  if (!slot) slot = std::make_unique<Tensor>(space_.zeros());
  return *slot;
}

double Evaluator::sum_over_tubes(Product x, Pass::Visit visit) {
  return pass_.expand(x, [&](Index strip, std::span<double> values) {
    space_.transform().inverse(values.data(), scratch_.mine().data());
    return visit(strip, scratch_.mine());
  });
}

double Evaluator::fused_gradient(Index strip, std::span<double> values) {
  const std::span<double> tubes = scratch_.mine();
  space_.transform().inverse(values.data(), tubes.data());
  double square = fused_->to_residual(strip, tubes);
  if (loss_ != nullptr) square = loss_->to_gradient(strip, tubes);
  space_.transform().forward(tubes.data(), values.data());
  return square;
}

double Evaluator::combine_in_full(const Factored& x, double keep, double along, Spectrum& result,
                                  FunctionRef<double(const Tensor&, Tensor&)> evaluate) {
  Tensor& point = made(point_);
  pass_.expand(x, [&](Index strip, std::span<double> values) {
    std::ranges::copy(values, result.strip(strip).begin());
    space_.inverse_strip(values.data(), strip, point);
    return 0.0;
  });
  const double value = evaluate(point, made(gradient_));
  parallel_for(space_.tiling().strips(), [&](Index strip) {
    space_.forward_strip(*gradient_, strip, scratch_.mine().data());
    tubal::combine(along, scratch_.mine(), keep, result.strip(strip));
  });
  return value;
}

double Evaluator::combine(const Factored& x, double keep, double along, Spectrum& result) {
  const auto timer = space_.all().profile().time(Phase::gradient);
  if (fused_ == nullptr) {
    return combine_in_full(x, keep, along, result, [&](const Tensor& point, Tensor& gradient) {
      return objective_.evaluate(point, gradient);
    });
  }
  return space_.all().sum(pass_.expand(x, [&](Index strip, std::span<double> values) {
    std::ranges::copy(values, result.strip(strip).begin());
    const double square = fused_gradient(strip, values);
    tubal::combine(along, values, keep, result.strip(strip));
    return square / 2;
  }));
}

double Evaluator::combine(const Factored& x, std::span<const Draw> batch, double along,
                          Spectrum& result) {
  const auto timer = space_.all().profile().time(Phase::gradient);
  return combine_in_full(x, 1, along, result, [&](const Tensor& point, Tensor& gradient) {
    return objective_.evaluate_batch(point, batch, gradient);
  });
}

Evaluator::Slope Evaluator::project(const Factored& x, Stack& g_v, Stack& gh_u) {
  const auto timer = space_.all().profile().time(Phase::gradient);
  if (fused_ != nullptr) {
    const auto visit = [&](Index strip, std::span<double> x_strip) {
      return fused_gradient(strip, x_strip);
    };
    const double square = space_.all().sum(pass_.project(x, visit, g_v, gh_u));
    return {square / 2, loss_ != nullptr ? loss_->squared_gradient() : square};
  }
  pass_.expand(x, made(point_));
  const double value = objective_.evaluate(*point_, made(gradient_));
  const auto visit = [&](Index strip, std::span<double> blank) {
    space_.forward_strip(*gradient_, strip, blank.data());
    return dot(blank, blank);
  };
  return {value, space_.all().sum(pass_.project_again(visit, g_v, gh_u))};
}

double Evaluator::curvature(const Factored& x, Product direction) {
  const auto timer = space_.all().profile().time(Phase::line_search);
  if (fused_ != nullptr) {
    const double share = loss_ != nullptr ? loss_->relative_curvature() : 1;
    const auto square = [&](Index strip, std::span<double> tubes) {
      return fused_->observed_square(strip, tubes);
    };
    return share * space_.all().sum(sum_over_tubes(direction, square));
  }
  if (!objective_.is_least_squares()) pass_.expand(x, made(point_));
  pass_.expand(direction, made(gradient_));
  return objective_.curvature(made(point_), *gradient_);
}

void Evaluator::visit_residuals(const Factored& x,
                                FunctionRef<void(Index, std::span<const double>)> visit) {
  const auto timer = space_.all().profile().time(Phase::gradient);
  sum_over_tubes(x, [&](Index strip, std::span<double> tubes) {
    fused_->to_residual(strip, tubes);
    visit(strip, tubes);
    return 0.0;
  });
}

double Evaluator::held_out_error(const Factored& x) {
  if (fused_ != nullptr) {
    return fused_->held_out_error_of(sum_over_tubes(x, [&](Index strip, std::span<double> tubes) {
      return fused_->held_out_square(strip, tubes);
    }));
  }
  pass_.expand(x, made(point_));
  return objective_.held_out_error(*point_);
}

}  // namespace tubal
