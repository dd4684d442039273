#pragma once

#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

/// The options, resolved for a method that auto tries.
inline SolverOptions options_for(Method method, const MethodDescriptor& descriptor,
                                 const ProblemOutline& problem, SolverOptions options) {
  options.method = method;
  return resolve_for(descriptor, problem, std::move(options));
}

/// Hands over to the method that the options leave no choice about, if there is one.
inline void resolve_auto(const ProblemOutline& problem, SolverOptions& options) {
  if (!options.recipe.empty()) {
    options.method = Method::blend;
  } else if (options.rank || (problem.form != ProblemForm::entries && !problem.has_operator)) {
    options.method = Method::cg;
  } else if (options.patches) {
    options.method = Method::pnp;
  }
}

/// What auto does with no rank given. A pilot run of cg searches for a low rank, and finishes if it
/// finds one. Otherwise a solver for natural data takes over. A derived class says when.
template <class Pilot, class Fallback>
class AutoSolver : public Solver {
 public:
  Advance advance() final {
    if (stage_ == Stage::starting) start();
    if (stage_ == Stage::finishing_cg || stage_ == Stage::finishing_fallback)
      return leader().advance();
    Advance step = stage_ == Stage::pilot ? cg_->advance() : fallback().advance();
    choose_stage();
    if (stage_ != Stage::finishing_fallback || !is_done())
      step.outlook = Advance::Outlook::unsettled;
    return step;
  }

  [[nodiscard]] bool is_done() const final {
    return stage_ == Stage::finishing_fallback ? fallback_->is_done()
                                               : stage_ == Stage::finishing_cg;
  }

  void estimate(Tensor& x) final { leader().estimate(x); }

  void report(Result& result) override {
    const SolverOptions asked = result.options;
    if (stage_ == Stage::finishing_fallback) result.options = fallback_options_;
    leader().report(result);
    if (stage_ == Stage::finishing_fallback) return;
    result.options = stage_ == Stage::finishing_cg ? cg_options_ : asked;
    if (stage_ == Stage::finishing_cg)
      result.options.rank = std::max<Index>(1, std::ranges::max(result.findings.slice_ranks));
  }

 protected:
  enum class Stage { pilot, validating, finishing_cg, finishing_fallback, starting };

  AutoSolver(Objective& objective, const SolverOptions& options, const MethodDescriptor& pilot,
             const MethodDescriptor& fallback, Method fallback_method = Method::blend)
      : objective_(objective),
        cg_options_(options_for(Method::cg, pilot, outline_of(objective), options)),
        fallback_options_(options_for(fallback_method, fallback, outline_of(objective), options)) {}

  /// Chooses the first stage; and after each step until one solver is finishing, the next.
  virtual void start() {}
  virtual void choose_stage() = 0;
  virtual std::unique_ptr<Fallback> make_fallback() = 0;

  void enter(Stage stage) {
    stage_ = stage;
    if (stage == Stage::finishing_cg) fallback_.reset();
    if (stage == Stage::finishing_fallback) {
      cg_.reset();
      fallback();
    } else if (stage != Stage::validating && stage != Stage::starting && !cg_) {
      cg_ = std::make_unique<Pilot>(objective_, cg_options_);
    }
  }

  Fallback& fallback() {
    if (!fallback_) fallback_ = make_fallback();
    return *fallback_;
  }

  virtual Solver& leader() { return cg_ ? static_cast<Solver&>(*cg_) : fallback(); }

  /// Counts a step of the pilot.
  bool has_run_out() { return ++pilot_steps_ >= most_pilot_steps; }
  static constexpr Index most_pilot_steps = 1000;  // on natural data it would go on for ever

  Objective& objective_;
  SolverOptions cg_options_;
  SolverOptions fallback_options_;
  std::unique_ptr<Pilot> cg_;
  std::unique_ptr<Fallback> fallback_;
  Stage stage_ = Stage::starting;
  Index pilot_steps_ = 0;
};

}  // namespace tubal
