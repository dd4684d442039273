#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/config/resolve.hpp"
#include "tubal/core/random.hpp"
#include "tubal/experiment/load/sensing_model.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/problems/sensing.hpp"

namespace tubal {
namespace {

bool has_tensor_to_measure(const Config& config) {
  return !config.is("generate.tensor", "none") || config.has("data.input") ||
         config.has("data.truth");
}

const SensingModel& model_of(const Communicator& all, const Config& config) {
  if (config.is("sensing.operator", "snapshot")) return snapshot_model();
  if (config.is("sensing.operator", "fourier")) return fourier_model();
  return matrix_model(all, config);
}

void check_instrument_keys(const Config& config) {
  const bool is_snapshot = config.is("sensing.operator", "snapshot");
  const bool is_fourier = config.is("sensing.operator", "fourier");
  forbid(!is_snapshot && !is_fourier && !config.is("sensing.mask", "auto"),
         "sensing.mask is for sensing.operator=snapshot or fourier");
  forbid(!is_snapshot && (!config.is("sensing.shift", "0") || !config.is("sensing.frames", "auto")),
         "sensing.shift and sensing.frames are for sensing.operator=snapshot");
  forbid(!is_fourier && (config.has("sensing.coils") || !config.is("sensing.origin", "auto")),
         "sensing.coils and sensing.origin are for sensing.operator=fourier");
  forbid((is_snapshot || is_fourier) && !config.is("solver.tube_axis", "3"),
         "solver.tube_axis must be 3 with snapshot and fourier, which measure slices");
}

/// Those that the operator takes from y must be finite, and of moderate size.
std::vector<double> measured_values(const LinearOperator& map, const Array& y,
                                    const std::string& name) {
  std::vector<double> values = owned_values(map, y.values);
  Index gaps = 0;
  double largest = 0;
  const Index each = parts(map.field());
  for (Index at = 0; at < std::ssize(values); at += each) {
    gaps += std::isfinite(values[at]) && std::isfinite(values[at + each - 1]) ? 0 : 1;
    largest = std::max({largest, std::abs(values[at]), std::abs(values[at + each - 1])});
  }
  const Communicator& all = map.grid().all();
  if (const Index count = all.sum_count(gaps)) {
    throw InputError(
        fmt::format("{}: {} entries are NaN, infinite or transparent, but sensing.measurements "
                    "must have no gaps",
                    name, count));
  }
  require_moderate({map.measurements(), 0, all.max(largest)}, name);
  return values;
}

class SensingKind final : public ProblemKind {
 public:
  [[nodiscard]] std::string_view name() const override { return "sensing"; }

  void check_keys(const Config& config) const override {
    check_instrument_keys(config);
    forbid(config.has("sensing.matrix") == !config.is("sensing.operator", "none"),
           "sensing needs exactly one of sensing.matrix and sensing.operator");
    forbid(!has_tensor_to_measure(config) && !config.has("sensing.measurements"),
           "sensing needs sensing.measurements, or a tensor to measure");
    forbid(separates_outliers(config) || !config.is("generate.outliers", "0"),
           "outliers are separated from entries, not from measurements");
    forbid(config.has("data.domain"), "data.domain is for completion, not sensing");
    forbid(config.has("data.mask") || config.has("data.missing") ||
               !config.is("generate.mask", "none"),
           "data.mask, data.missing and generate.mask are for completion, not sensing");
    forbid(
        config.has("sensing.matrix") && !config.is("solver.tube_axis", "3"),
        "solver.tube_axis must be 3 with sensing.matrix, whose columns fix the order of the axes");
  }

  [[nodiscard]] Extents implied_extents(const Communicator& all,
                                        const Config& config) const override {
    // A truth that is a single number has none.
    return has_tensor_to_measure(config) ? Extents{}
                                         : model_of(all, config).implied_extents(all, config);
  }

  [[nodiscard]] ProblemSize size(const Grid& grid, const Config& config, const Axes& axes,
                                 Field field) const override {
    const Shape shape = axes.shape();
    std::optional<ArrayHeader> y;
    if (config.has("sensing.measurements"))
      y = input_header(grid.all(), config, "sensing.measurements");
    const OperatorSize map = model_of(grid.all(), config).size(grid, config, axes, y);
    field = common_field(common_field(field, map.field), y ? y->field : Field::real);
    const Index count = count_entries(map.extents);
    // Each measurement has a number, a weight and three values. Those that are read or written are
    // copied a few times on their way.
    const double words =
        2 + 3 * static_cast<double>(parts(field)) + (y || config.has("output.given") ? 6 : 0);
    const double tensors = (has_tensor_to_measure(config) ? 2 : 0) + (field != map.field ? 0.5 : 0);
    const double bytes = map.bytes + tensors * SpaceSizes(grid, shape, {}, field).tensor_bytes() +
                         8 * words * static_cast<double>(count) / grid.all().size();
    return {{grid, shape, ProblemForm::terms, count, field, true},
            map.extents,
            bytes,
            map.advice,
            map.segments};
  }

  void load(Loader& loader) const override {
    const Config& config = loader.config();
    const Communicator& all = loader.inputs.grid().all();
    Problem& problem = loader.problem;
    if (config.has("data.input")) problem.truth = loader.truncated(loader.read_truth("data.input"));
    if (!config.is("generate.tensor", "none")) problem.truth = loader.truncated(loader.generate());
    std::optional<Array> y;
    if (config.has("sensing.measurements"))
      y = loader.noted(loader.inputs.read_evenly("sensing.measurements"));
    // A series goes back to the axis on which BART had it.
    if (y && y->format == "CFL") problem.origin = {"float64", y->format, y->source};

    const bool has_mask =
        config.has_array("sensing.mask") ||
        (y && config.is("sensing.operator", "fourier") && config.is("sensing.mask", "auto"));
    if (has_mask && !config.is_default("sensing.rate"))
      problem.warnings.emplace_back("sensing.rate had no effect: no mask is made");

    std::unique_ptr<LinearOperator> map = model_of(all, config).make(loader, y);
    if (loader.field() == Field::complex) map = make_complex(std::move(map));
    std::vector<double> values(y ? 0 : map->value_count());
    if (y) {
      values = measured_values(*map, *y, config.text("sensing.measurements"));
      y.reset();
    } else {
      map->apply(problem.truth.value(), values);
    }
    if (loader.noise() > 0) add_noise(all, values, map->owned(), loader.noise(), loader.seed());
    if (config.has("output.given")) {
      const Origin origin = problem.origin.format == "CFL" ? problem.origin : Origin{};
      problem.given = origin.array_of(map->array_extents(), to_array(*map, values));
    }
    problem.objective = std::make_unique<Sensing>(std::move(map), std::move(values));
  }

  [[nodiscard]] std::string introduce(const Extents& extents,
                                      const Problem& problem) const override {
    return fmt::format("sensing a {} tensor, {} measurements", describe_tensor(extents, problem),
                       problem.objective->terms());
  }
};

}  // namespace

double mask_rate(const Config& config) {
  const double rate = config.number("sensing.rate").value_or(1);
  forbid(rate > 1, "sensing.rate is the share that a made mask lets pass, and must be at most 1");
  return rate;
}

Tensor random_mask(const Loader& loader, Shape shape) {
  const double rate = mask_rate(loader.config());
  const std::uint64_t key = Random(loader.seed(), Stream::mask).bits(0)[0];
  Tensor mask(loader.inputs.grid(), shape);
  mask.fill([&](Index i, Index j, Index k) {
    return is_chosen(key, mask.position(i, j, k), rate) ? 1 : 0;
  });
  return mask;
}

const ProblemKind& sensing_kind() {
  static const SensingKind kind;
  return kind;
}

}  // namespace tubal
