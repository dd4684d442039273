#include "tubal/solvers/robust/separator.hpp"

#include <algorithm>

#include "tubal/parallel/memory.hpp"
#include "tubal/solvers/fill/chooser.hpp"

namespace tubal {
namespace {

// Real data would have the probe grow for ever.
constexpr Index highest_probed_rank = 48;
constexpr Index most_probe_steps = 1000;

MemoryNeed robust_auto_memory(const ProblemOutline& problem, const SolverOptions& options) {
  MemoryNeed need = robust_cg_method.memory(problem, for_method(problem, options, Method::cg));
  need.peak = std::max(
      need.peak, sifting_method.memory(problem, for_method(problem, options, Method::blend)).peak);
  return need;
}

/// Whether every slice is level. A drawing on white is exactly that plus outliers, but is not meant
/// so.
bool is_blank(const Tensor& x) {
  std::vector<double> ends(2 * x.shape().n3, std::numeric_limits<double>::lowest());
  x.for_each([&](Index i, Index j, Index k) {
    ends[2 * k] = std::max(ends[2 * k], -x(i, j, k));
    ends[2 * k + 1] = std::max(ends[2 * k + 1], x(i, j, k));
  });
  x.grid().all().max(ends);
  double widest = 0;
  for (std::size_t at = 0; at < ends.size(); at += 2)
    widest = std::max(widest, ends[at] + ends[at + 1]);
  return widest <= 1e-5 * std::ranges::max(ends);
}

}  // namespace

const MethodDescriptor robust_auto_method{.name = "auto",
                                          .summary = "",
                                          .needs = ProblemForm::entries,
                                          .transform = std::nullopt,
                                          .max_iterations = most_sifting_iterations,
                                          .resolve = resolve_auto,
                                          .memory = robust_auto_memory,
                                          .make = make_solver<Separator>};

Separator::Separator(Objective& completion, const SolverOptions& options)
    : completion_(completion),
      cg_options_(for_method(outline_of(completion), options, Method::cg)),
      blend_options_(for_method(outline_of(completion), options, Method::blend)),
      bulk_(completion.observed_entries()->data(), options),
      cg_(std::make_unique<RobustCg>(completion, cg_options_)) {}

Solver& Separator::leader() const {
  if (cg_) return *cg_;
  return *sifter_;
}

bool Separator::is_exact() const {
  // A variable in small units would be lost within the rounding of the others.
  const auto is_resolved = [&](const Bulk::Variable& own) {
    return own.spread == 0 || cg_->scale() <= fitted_scale * own.spread;
  };
  return cg_->is_exact() &&
         (!bulk_.variable_axis() || std::ranges::all_of(bulk_.variables(), is_resolved));
}

bool Separator::cg_wins() const {
  if (is_exact()) {
    if (cg_->iterate().rank() > 1) return true;
    Tensor x(completion_.grid(), completion_.shape());
    cg_->estimate(x);
    return !is_blank(x);
  }
  // Variables in different units do not share one level of noise.
  return cg_->has_met_noise() && !bulk_.variable_axis();
}

void Separator::sift() {
  stage_ = Stage::sifting;
  cg_.reset();
  require_memory(completion_.grid().all(),
                 sifting_method.memory(outline_of(completion_), blend_options_).least,
                 "separating a " + to_string(completion_.shape()) + " tensor of no low rank",
                 "use more nodes, or give `rank`");
  sifter_ = std::make_unique<Sifter>(completion_, bulk_, blend_options_);
}

Advance Separator::advance() {
  Advance advance = leader().advance();
  if (stage_ != Stage::probing || cg_->is_retrying()) return advance;
  if (cg_->is_settled() || is_exact() || cg_->iterate().rank() > highest_probed_rank ||
      ++probe_steps_ >= most_probe_steps) {
    stage_ = Stage::finishing_cg;
    if (cg_wins()) return advance;
    sift();
  }
  advance.outlook = Advance::Outlook::unsettled;
  return advance;
}

void Separator::archive(Archive& to) {
  to.scalar("separator.stage", stage_);
  to.scalar("separator.probe_steps", probe_steps_);
  if (stage_ == Stage::sifting && !sifter_) sift();
  leader().archive(to);
}

void Separator::report(Result& result) {
  result.options = cg_ ? cg_options_ : blend_options_;
  leader().report(result);
  if (cg_) result.options.rank = std::max<Index>(1, std::ranges::max(result.findings.slice_ranks));
}

}  // namespace tubal
