#include "tubal/experiment/problem.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/algebra/t_svd.hpp"
#include "tubal/core/error.hpp"
#include "tubal/problems/completion.hpp"
#include "tubal/problems/dense_operator.hpp"
#include "tubal/problems/fast_operator.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/problems/sensing.hpp"

namespace tubal {
namespace {

class Loader {
 public:
  Loader(const Grid& grid, const Config& config, const RunPlan& plan)
      : grid_(grid), config_(config), plan_(plan), shape_(plan.axes.shape()) {}

  Problem load() && {
    read_options();
    if (config_.has("data.truth")) problem_.truth = truncated(read_whole("data.truth"));
    plan_.is_sensing ? load_sensing() : load_completion();
    return std::move(problem_);
  }

 private:
  [[nodiscard]] Profile::Scope reading() const { return grid_.all().profile().time(Phase::read); }
  [[nodiscard]] std::uint64_t seed() const { return problem_.options.seed; }
  [[nodiscard]] double noise() const { return config_.number("generate.noise").value_or(0); }

  /// A file that must have no gaps.
  Array read_complete(const std::string& key) {
    const auto timer = reading();
    const std::string& name = config_.text(key);
    Array array = read_array(grid_, name);
    require_whole(array.values, name, ", but " + key + " must have no gaps");
    if (key != "data.truth" || !config_.has("sensing.measurements")) {
      problem_.identity[key] = digest(array.values);
    }
    return array;
  }

  Tensor read_whole(const std::string& key) {
    Array array = read_complete(key);
    problem_.type = array.type;
    return plan_.axes.to_working(std::move(array.values));
  }

  void read_options() {
    const auto timer = reading();
    SolverOptions& options = problem_.options = solver_options(config_, plan_.axes);
    transform_ = read_transform(grid_, config_, plan_.axes);
    if (!config_.is("solver.transform", "auto")) options.transform = transform_.kind;
    options.transform_matrix = transform_.matrix;
    if (transform_.kind == Transform::Kind::matrix) {
      const auto first_only =
          std::span(transform_.matrix).first(grid_.all().is_first() ? transform_.matrix.size() : 0);
      problem_.identity["solver.transform"] = digest(grid_.all(), first_only, 0);
    }
    if (options.sampling == Sampling::given) {
      options.probabilities = replicate(read_complete("solver.probabilities").values);
    }
  }

  [[nodiscard]] Tensor truncated(Tensor truth) const {
    const std::optional<Index> rank = config_.integer("data.truth_rank");
    if (!rank) return truth;
    const auto timer = reading();
    require_rank("data.truth_rank", *rank);
    return hard_threshold(truth, *rank, transform_);
  }

  void require_rank(const char* key, Index rank) const {
    if (rank <= std::min(shape_.n1, shape_.n2)) return;
    throw InputError(
        fmt::format("{} is {}, too high for a {} tensor", key, rank, to_string(shape_)));
  }

  [[nodiscard]] Tensor generate() const {
    const auto timer = reading();
    const std::string& kind = config_.text("generate.tensor");
    if (kind == "facade") return facade(grid_, shape_, seed());
    if (kind != "lowrank") {
      return checkerboard(
          grid_, shape_, config_.integer("generate.square").value_or(1),
          kind == "checkerboard" ? Squares::black_and_colour : Squares::two_colours);
    }
    const Index rank = config_.integer("generate.rank").value_or(problem_.options.rank.value_or(0));
    if (rank == 0) throw InputError("generate.tensor=lowrank needs generate.rank or solver.rank");
    require_rank("generate.rank", rank);
    const double condition = config_.number("generate.condition").value_or(0);
    if (condition > 0 && condition < 1)
      throw InputError("generate.condition must be 0, or 1 or more");
    return random_low_rank(grid_, shape_, rank, seed(), condition, transform_);
  }

  /// The input with its gaps marked. Where more gaps are to be made, it is the truth as well.
  Tensor read_data() {
    const bool is_generated = !config_.has("data.input");
    Array array = [&] {
      const auto timer = reading();
      if (!is_generated) return read_array(grid_, config_.text("data.input"));
      return Array{plan_.axes.extents(), plan_.axes.to_user(generate())};
    }();
    problem_.type = array.type;
    const bool is_trial = is_generated || !config_.is("generate.mask", "none") || noise() > 0;
    if (is_trial && !problem_.truth && take_census(array.values).observed == shape_.size()) {
      const auto timer = reading();
      if (!is_generated) problem_.identity["data.truth"] = digest(array.values);
      problem_.truth = truncated(plan_.axes.to_working(std::move(array.values)));
      array.values = plan_.axes.to_user(*problem_.truth);
    }
    const auto timer = reading();
    mark_gaps(array, config_, problem_.warnings);
    if (is_trial) {
      Tensor pattern = array.values;  // made values differ in rounding between process counts
      for (double& value : pattern.local()) value = std::isnan(value) ? value : 0;
      problem_.identity["data.mask"] = digest(pattern);
    }
    if (!is_generated && !(is_trial && problem_.truth && config_.has("data.truth_rank"))) {
      problem_.identity["data.input"] = digest(array.values);
    }
    return std::move(array.values);
  }

  void make_gaps(Tensor& data) const {
    const auto timer = reading();
    const double rate = config_.number("generate.rate").value_or(1);
    if (config_.is("generate.mask", "entries")) keep_random_entries(data, rate, seed());
    if (config_.is("generate.mask", "tubes")) keep_random_tubes(data, rate, seed());
    if (config_.is("generate.mask", "hole")) {
      const Extents hole = config_.lengths("generate.hole");
      if (hole.size() > 2 || hole.front() > data.shape().n1 || hole.back() > data.shape().n2) {
        throw InputError(fmt::format("generate.hole is {}, which is no rectangle within {}",
                                     to_string(hole), to_string(data.shape())));
      }
      cut_hole(data, hole.front(), hole.back());
    }
    if (noise() > 0) add_noise(data, noise(), seed());
  }

  void load_completion() {
    Tensor data = read_data();
    make_gaps(data);
    const std::string name = config_.has("data.input") ? config_.text("data.input") : "the tensor";
    const Census census = take_census(data);
    if (census.observed == 0) {
      throw InputError(fmt::format("{}: no entry is observed{}", name,
                                   config_.has("data.mask") ? "; is data.mask_marks right?" : ""));
    }
    require_moderate(census, name);
    if (census.observed == shape_.size()) {
      problem_.warnings.emplace_back(
          "nothing is missing; if a value such as 0 marks the gaps, give data.missing or a mask");
    }
    if (config_.has("output.given")) problem_.given = {plan_.axes.extents(), data, problem_.type};
    data = plan_.axes.to_working(std::move(data));
    warn_of_blind_spots(data, plan_.axes, problem_.warnings);
    problem_.objective = std::make_unique<Completion>(data);
  }

  std::unique_ptr<SensingOperator> make_operator() {
    const Index count = plan_.measurements;
    if (config_.is("sensing.operator", "fast")) {
      return std::make_unique<FastOperator>(grid_, shape_, count, seed());
    }
    if (!config_.has("sensing.matrix")) {
      const auto kind =
          config_.is("sensing.operator", "gaussian") ? Ensemble::gaussian : Ensemble::rademacher;
      const double variance =
          config_.number("sensing.variance").value_or(1 / static_cast<double>(count));
      return std::make_unique<DenseOperator>(
          grid_, shape_, count, random_rows(grid_.all(), shape_, count, kind, variance, seed()));
    }
    const std::string& name = config_.text("sensing.matrix");
    MatrixRows matrix = read_matrix_rows(grid_.all(), name);
    problem_.identity["sensing.matrix"] =
        digest(grid_.all(), matrix.values, matrix.rows.begin * matrix.width);
    try {
      return std::make_unique<DenseOperator>(grid_, shape_, count, std::move(matrix.values));
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", name, error.what()));
    }
  }

  void load_sensing() {
    const auto timer = reading();
    if (config_.has("data.input")) problem_.truth = truncated(read_whole("data.input"));
    if (!config_.is("generate.tensor", "none")) problem_.truth = truncated(generate());
    std::unique_ptr<SensingOperator> map = make_operator();
    std::vector<double> y(map->held().size());
    if (config_.has("sensing.measurements")) {
      y = held_part(*map, replicate(read_complete("sensing.measurements").values));
    } else if (problem_.truth) {
      map->apply(*problem_.truth, y);
    }
    if (noise() > 0) add_noise(grid_.all(), y, map->held(), noise(), seed());
    if (config_.has("output.given")) {
      std::vector<double> all(plan_.measurements);
      for (std::size_t j = 0; j < y.size(); ++j) all[map->held()[j]] = y[j];
      grid_.all().sum(all);
      Tensor column(grid_, {plan_.measurements, 1, 1});
      column.fill([&](Index i, Index /*j*/, Index /*k*/) { return all[i]; });
      problem_.given = {{plan_.measurements}, std::move(column)};
    }
    problem_.objective = std::make_unique<Sensing>(grid_, shape_, std::move(map), std::move(y));
  }

  const Grid& grid_;
  const Config& config_;
  const RunPlan& plan_;
  Shape shape_;
  Transform transform_;
  Problem problem_;
};

}  // namespace

Problem load_problem(const Grid& grid, const Config& config, const RunPlan& plan) {
  return Loader(grid, config, plan).load();
}

}  // namespace tubal
