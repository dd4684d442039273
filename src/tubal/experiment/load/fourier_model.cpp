#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "tubal/core/random.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/experiment/load/alignment.hpp"
#include "tubal/experiment/load/sensing_model.hpp"
#include "tubal/linalg/matrix.hpp"
#include "tubal/parallel/redistribution.hpp"

namespace tubal {
namespace {

// Natural images come to nearly 1, and white noise to nearly 0; see `lean_to_corner`.
constexpr double clear_lean = 0.2;
// A made mask of lines always has the lowest frequencies. Others are drawn with a Gaussian density
// of this deviation, as a share of the rows, on top of an even one.
constexpr Index central_lines = 4;
constexpr double line_spread = 1.0 / 7;
constexpr double even_line_density = 0.1;

/// 1 without sensing.coils.
Index count_coils(const Communicator& all, const Config& config, Shape shape) {
  if (!config.has("sensing.coils")) return 1;
  const Extents maps = input_header(all, config, "sensing.coils").extents;
  const Index coils = fold(maps).n3;
  if (same_extents(maps, {shape.n1, shape.n2, coils}) ||
      same_extents(maps, {shape.n1, shape.n2, 1, coils}))
    return coils;
  throw InputError(fmt::format(
      "{}: the coil maps are {}, but slices of {}x{} need {}x{}xcoils{}",
      config.text("sensing.coils"), to_string(maps), shape.n1, shape.n2, shape.n1, shape.n2,
      maps.size() == 5 ? "; for one set of maps, give BART's ecalib -m1" : ""));
}

/// The tensor that k-space measures. That of a single slice may have its coils on the third axis,
/// except in BART's files.
Shape shape_measured(const Communicator& all, const Config& config, const ArrayHeader& k_space) {
  const Extents& y = k_space.extents;
  const std::string& name = config.text("sensing.measurements");
  Shape shape = fold(y);
  if (shape.n1 < 2 || shape.n2 < 2 ||
      (y.size() > 4 && count_entries({y.begin() + 4, y.end()}) > 1)) {
    throw InputError(fmt::format(
        "{}: k-space is {}, but must be rows x columns x slices, with any coils on a fourth axis",
        name, to_string(y)));
  }
  const Index coils = count_coils(all, config, shape);
  shape.n3 /= coils;
  if (same_extents(y, {shape.n1, shape.n2, shape.n3, coils}) ||
      (k_space.format != "CFL" && same_extents(y, {shape.n1, shape.n2, coils})))
    return shape;
  throw InputError(fmt::format(
      "{}: k-space is {}, with its coils on the fourth axis, but {}", name, to_string(y),
      config.has("sensing.coils") ? fmt::format("sensing.coils has {}", coils)
                                  : "sensing.coils is not given"));
}

/// A mask may have 1 for any length, and applies along that axis. It may also be as large as y.
void require_fitting_mask(const Communicator& all, const Config& config, Shape shape, Index coils) {
  const Extents stated = input_header(all, config, "sensing.mask").extents;
  Extents mask = stated;
  if (shape.n3 == 1 && mask.size() == 3) mask.insert(mask.begin() + 2, 1);
  mask.resize(std::max<std::size_t>(4, mask.size()), 1);
  const Extents whole{shape.n1, shape.n2, shape.n3, coils};
  for (std::size_t axis = 0; axis < mask.size(); ++axis) {
    if (mask[axis] == 1 || (axis < whole.size() && mask[axis] == whole[axis])) continue;
    throw InputError(fmt::format("{}: the mask is {}, but k-space is {}",
                                 config.text("sensing.mask"), to_string(stated), to_string(shape)));
  }
}

/// The squared magnitudes, summed over the coils, on the problem's grid. NaN counts as 0.
Tensor energy_of(const Tensor& y, const Grid& grid, Shape shape) {
  Tensor sums(y.grid(), shape);
  const Census census = take_census(y);
  const double unit = std::max(census.greatest, -census.least);
  y.for_each([&](Index i, Index j, Index k) {
    const double value = y(i, j, k) / unit;
    // A value too small to square is still a measurement.
    if (value != 0 && std::isfinite(value))
      sums(i, j, k % shape.n3) += std::max(value * value, 1e-300);
  });
  Tensor energy(grid, shape);
  Redistribution(grid.all(), Placement::column_major(sums.box()),
                 Placement::column_major(energy.box()))
      .forward(sums.local().data(), energy.local().data());
  return energy;
}

/// The mean of cos(2 pi i / n1) and cos(2 pi j / n2), weighted by energy: 1 if that is all in the
/// corner, and -1 if it is all at the centre.
double lean_to_corner(const Tensor& energy) {
  const auto cosine = [](Index i, Index n) {
    return std::cos(2 * std::numbers::pi * static_cast<double>(i) / static_cast<double>(n));
  };
  std::vector<double> down;
  for (Index i = energy.rows().begin; i < energy.rows().end; ++i)
    down.push_back(cosine(i, energy.shape().n1));
  std::array<double, 2> sums{};
  energy.for_each_column([&](Index j, Index /*k*/, std::span<const double> column) {
    const double total = std::reduce(column.begin(), column.end());
    sums[0] += dot(column, down) + total * cosine(j, energy.shape().n2);
    sums[1] += 2 * total;
  });
  energy.grid().all().sum(sums);
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

/// `evidence` is y's energy, or else a mask that was read. Where it does not tell, BART's files
/// are centred, and others are not.
KSpaceOrigin choose_origin(Loader& loader, const std::optional<Tensor>& evidence,
                           const std::optional<Array>& y) {
  const Config& config = loader.config();
  bool is_centred = config.is("sensing.origin", "centre");
  if (config.is("sensing.origin", "auto")) {
    const double lean = evidence ? lean_to_corner(*evidence) : 0;
    const bool is_barts = (y ? y->format : loader.problem.origin.format) == "CFL";
    is_centred = std::abs(lean) > clear_lean ? lean < 0 : is_barts;
    loader.problem.settled_keys["sensing.origin"] = is_centred ? "centre" : "corner";
    if (y && std::abs(lean) <= clear_lean) {
      loader.problem.warnings.push_back(fmt::format(
          "the energy of k-space does not show where its origin is, so the {} is taken; if that is "
          "wrong the result is shifted, so give sensing.origin",
          is_centred ? "centre" : "corner"));
    }
  }
  return is_centred ? KSpaceOrigin::centre : KSpaceOrigin::corner;
}

/// Whole rows of k-space, drawn anew in each slice.
Tensor line_mask(const Loader& loader, Shape shape, KSpaceOrigin origin) {
  const Index lines =
      std::max<Index>(1, std::llround(mask_rate(loader.config()) * static_cast<double>(shape.n1)));
  std::vector<std::vector<bool>> is_drawn(shape.n3, std::vector<bool>(shape.n1));
  for (Index k = 0; k < shape.n3; ++k) {
    // The least of exponential numbers with these rates are a draw without replacement.
    const Random random(loader.seed(), Stream::mask, k + 1);
    std::vector<std::pair<double, Index>> turns;
    for (Index at = 0; at < shape.n1; ++at) {
      const Index frequency = at - shape.n1 / 2;
      const double distance = static_cast<double>(frequency) / static_cast<double>(shape.n1);
      const double density = std::exp(-std::pow(distance / line_spread, 2) / 2) + even_line_density;
      const bool is_central = Range{-central_lines / 2, central_lines / 2}.contains(frequency);
      turns.emplace_back(
          is_central ? std::abs(distance) - 1 : -std::log(random.uniform(at)) / density,
          origin == KSpaceOrigin::centre ? at : (frequency + shape.n1) % shape.n1);
    }
    std::ranges::sort(turns);
    for (Index turn = 0; turn < lines; ++turn) is_drawn[k][turns[turn].second] = true;
  }
  Tensor mask(loader.inputs.grid(), shape);
  mask.fill([&](Index i, Index /*j*/, Index k) { return is_drawn[k][i] ? 1 : 0; });
  return mask;
}

Tensor read_k_space_mask(Loader& loader, Shape shape) {
  const Array given = loader.noted(loader.inputs.read_whole("sensing.mask", Field::real));
  Extents extents{shape.n1, shape.n2, shape.n3, given.extents.size() > 3 ? given.extents[3] : 1};
  if (shape.n3 == 1 && given.extents.size() == 3) extents[2] = given.extents[2];
  extents.resize(std::max(extents.size(), given.extents.size()), 1);
  Alignment in_order{std::vector<std::size_t>(given.extents.size())};
  std::iota(in_order.axes.begin(), in_order.axes.end(), 0);
  const Tensor spread = spread_over(given, in_order, extents);
  Tensor mask(spread.grid(), shape);
  mask.fill([&](Index i, Index j, Index k) { return spread(i, j, k) != 0 ? 1 : 0; });
  Index differences = 0;
  spread.for_each([&](Index i, Index j, Index k) {
    differences += (spread(i, j, k) != 0) != (mask(i, j, k % shape.n3) != 0) ? 1 : 0;
  });
  if (spread.grid().all().sum_count(differences) > 0)
    throw InputError(loader.config().text("sensing.mask") + ": the mask differs from coil to coil");
  return mask;
}

/// A mask that was shifted apart from its k-space marks entries that were filled with zeros.
void warn_of_empty_measurements(const Tensor& mask, const Tensor& energy, Warnings& warnings) {
  std::array<double, 2> counts{};
  for (std::size_t at = 0; at < mask.local().size(); ++at) {
    counts[0] += mask.local()[at] != 0 && energy.local()[at] == 0 ? 1 : 0;
    counts[1] += mask.local()[at] != 0 ? 1 : 0;
  }
  mask.grid().all().sum(counts);
  if (counts[0] <= 0.01 * counts[1]) return;
  warnings.push_back(fmt::format(
      "{:.0f}% of the entries that sensing.mask marks are exactly 0 in k-space, and count as "
      "measured; if the two do not match, leave the mask out",
      100 * counts[0] / counts[1]));
}

/// Without coils, a row or a column of k-space has nothing to do with the others' factors.
void warn_of_unmeasured_lines(const Tensor& mask, Warnings& warnings) {
  std::array counts{std::vector<double>(mask.shape().n1), std::vector<double>(mask.shape().n2)};
  mask.for_each([&](Index i, Index j, Index k) {
    if (mask(i, j, k) != 0) counts[0][i] = counts[1][j] = 1;
  });
  for (std::size_t axis = 0; axis < counts.size(); ++axis) {
    mask.grid().all().sum(counts[axis]);
    if (const Index blind = std::ranges::count(counts[axis], 0.0)) {
      warnings.push_back(fmt::format(
          "{} of the {} {} of k-space are measured in no slice, so low rank cannot determine them",
          blind, counts[axis].size(), axis == 0 ? "rows" : "columns"));
    }
  }
}

/// Coil maps are commonly cut to the object. Nothing is measured beyond it, and low rank would fill
/// that part with wild values.
void keep_to_support(const Tensor& coils, Shape shape, Problem& problem) {
  const Tensor seen = energy_of(coils, coils.grid(), {shape.n1, shape.n2, 1});
  const Index size = std::ssize(seen.local());
  for (Index at = 0; at < 2 * shape.n3 * size; ++at) {
    if (seen.local()[at % size] == 0) problem.outside.emplace_back(at, 0);
  }
  const Index unseen = coils.grid().all().sum_count(std::ranges::count(seen.local(), 0.0));
  if (unseen == shape.n1 * shape.n2)
    throw InputError("sensing.coils is 0 everywhere, so nothing is measured");
  if (unseen == 0) return;
  problem.warnings.push_back(
      fmt::format("every coil map is 0 at {} of the {} pixels, so the result is 0 there", unseen,
                  shape.n1 * shape.n2));
}

class FourierModel final : public SensingModel {
 public:
  [[nodiscard]] Extents implied_extents(const Communicator& all,
                                        const Config& config) const override {
    const Shape shape =
        shape_measured(all, config, input_header(all, config, "sensing.measurements"));
    return {shape.n1, shape.n2, shape.n3};
  }

  [[nodiscard]] OperatorSize size(const Grid& grid, const Config& config, const Axes& axes,
                                  const std::optional<ArrayHeader>& y) const override {
    const Shape shape = axes.shape();
    if (y && shape_measured(grid.all(), config, *y) != shape) {
      throw InputError(fmt::format("{}: k-space is {}, but the tensor is {}",
                                   config.text("sensing.measurements"), to_string(y->extents),
                                   to_string(axes.extents())));
    }
    if (shape.n1 < 2 || shape.n2 < 2)
      throw InputError("fourier needs slices of two rows and two columns, not " + to_string(shape));
    const Index coils = count_coils(grid.all(), config, shape);
    if (config.has_array("sensing.mask")) require_fitting_mask(grid.all(), config, shape, coils);
    Extents extents{shape.n1, shape.n2, shape.n3};
    if (coils > 1) extents.push_back(coils);
    // X in slabs and twice more as it travels, the places, and the planes of maps, phases and work.
    const double plane = 16 * static_cast<double>(shape.n1 * shape.n2) /
                         static_cast<double>(std::max<Index>(1, grid.all().size() / shape.n3));
    return {extents,
            (grid.all().size() > 1 ? 3.5 : 0.5) *
                    SpaceSizes(grid, shape, {}, Field::complex).tensor_bytes() +
                plane * static_cast<double>(2 * coils + 2 + thread_count()),
            Field::complex};
  }

  std::unique_ptr<LinearOperator> make(Loader& loader,
                                       const std::optional<Array>& y) const override {
    const Config& config = loader.config();
    const Shape shape = loader.axes().shape();
    std::optional<Tensor> energy;
    if (y) energy = energy_of(y->values, loader.inputs.grid(), shape);
    std::optional<Tensor> mask;
    if (config.has_array("sensing.mask")) mask = read_k_space_mask(loader, shape);
    const std::optional<Tensor>& evidence = energy ? energy : mask;
    const KSpaceOrigin origin = choose_origin(loader, evidence, y);
    if (config.is("sensing.mask", "lines")) mask = line_mask(loader, shape, origin);
    if (!mask)
      mask = energy && config.is("sensing.mask", "auto") ? *energy : random_mask(loader, shape);
    if (take_census(*mask).greatest == 0)
      throw InputError(y && config.is("sensing.mask", "auto")
                           ? "k-space is 0 everywhere, so nothing is measured"
                           : "sensing.mask is 0 everywhere, so nothing is measured");
    if (energy) warn_of_empty_measurements(*mask, *energy, loader.problem.warnings);
    if (config.has("sensing.coils")) {
      const Array coils = loader.noted(loader.inputs.read_whole("sensing.coils", Field::complex));
      keep_to_support(coils.values, shape, loader.problem);
      return make_fourier(*mask, coils.values, origin);
    }
    warn_of_unmeasured_lines(*mask, loader.problem.low_rank_warnings);
    return make_fourier(*mask, origin);
  }
};

}  // namespace

const SensingModel& fourier_model() {
  static const FourierModel model;
  return model;
}

}  // namespace tubal
