#include "tubal/experiment/load/inputs.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <cmath>
#include <limits>
#include <optional>

#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/vectorised.hpp"
#include "tubal/experiment/load/alignment.hpp"
#include "tubal/experiment/load/gaps.hpp"

namespace tubal {
namespace {

/// Stored runs depend on its values.
TUBAL_VECTORISED std::uint64_t hash_run(std::span<const double> values, Index first) {
  std::uint64_t sum = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double value =
        std::isnan(values[i]) ? std::numeric_limits<double>::infinity() : values[i];
    sum += mix(std::bit_cast<std::uint64_t>(value) + 0x9e3779b97f4a7c15U * (first + i + 1));
  }
  return sum;
}

std::string sum_of_hashes(const Communicator& all, std::uint64_t mine) {
  return fmt::format("{:016x}", all.sum_bits(mine));
}

Extents stored_extents(const Communicator& all, const Config& config, const std::string& key) {
  return config.with_source(key, [&](const auto& source) { return read_extents(all, source); });
}

/// The data's extents, if this is a truth or a start that has them once it is turned.
std::optional<Extents> turned_extents(const Communicator& all, const Config& config,
                                      const std::string& key, const Extents& own) {
  if ((key != "data.truth" && key != "solver.start") || !find_alignment(all, config, key))
    return std::nullopt;
  const Extents data = stored_extents(all, config, "data.input");
  return count_entries(data) == count_entries(own) ? std::optional(data) : std::nullopt;
}

}  // namespace

Extents input_extents(const Communicator& all, const Config& config, const std::string& key) {
  const Extents own = stored_extents(all, config, key);
  return turned_extents(all, config, key, own).value_or(own);
}

std::string hash_entries(const Tensor& x) {
  std::uint64_t sum = 0;
  x.for_each_column([&](Index j, Index k, std::span<const double> column) {
    sum += hash_run(column, x.position(x.rows().begin, j, k));
  });
  return sum_of_hashes(x.grid().all(), sum);
}

Array Inputs::read(const std::string& key) { return read_on(grid_, key); }

Array Inputs::read_on(const Grid& grid, const std::string& key) {
  const auto timer = grid_.all().profile().time(Phase::read);
  Array array =
      config_.with_source(key, [&](const auto& source) { return read_array(grid, source); });
  digests_[key] = fmt::format("{} {} values with hash {}", to_string(array.extents), array.type,
                              hash_entries(array.values));
  const std::optional<Alignment> alignment = find_alignment(grid.all(), config_, key);
  if (!alignment) return array;
  if (alignment->moves_entries(array.extents)) {
    digests_[key] += fmt::format(", turned to the axes {}", fmt::join(alignment->axes, " "));
    for (const Extents& order : alignment->orders)
      digests_[key] += fmt::format(" from {}", order.empty() ? 0 : order[0]);
  }
  // A mask is laid later, as it may have fewer axes.
  if (const std::optional<Extents> data = turned_extents(grid.all(), config_, key, array.extents)) {
    array.values = spread_over(array, *alignment, *data);
    array.extents = *data;
    if (!alignment->warning.empty()) array.warnings.push_back(alignment->warning);
  }
  return array;
}

Array Inputs::read_whole(const std::string& key) { return without_gaps(read(key), key); }

Tensor Inputs::read_vector(const std::string& key) {
  const Grid line = grid_.fitted_to(fold(input_extents(grid_.all(), config_, key)));
  return without_gaps(read_on(line, key), key).values;
}

Array Inputs::without_gaps(Array array, const std::string& key) const {
  require_whole(array.values, config_.text(key), ", but " + key + " must have no gaps");
  return array;
}

MatrixRows Inputs::read_sensing_matrix() {
  MatrixRows matrix = config_.with_source(
      "sensing.matrix", [&](const auto& source) { return read_matrix_rows(grid_.all(), source); });
  const std::uint64_t hash = hash_run(matrix.values, matrix.rows.begin * matrix.width);
  digests_["sensing.matrix"] = fmt::format("{}x{} values with hash {}", matrix.height, matrix.width,
                                           sum_of_hashes(grid_.all(), hash));
  return matrix;
}

Transform Inputs::read_transform(const Axes& axes) {
  const std::string key = "solver.transform";
  if (!config_.has_array(key))
    return {config_.is(key, "dct") ? Transform::Kind::dct : Transform::Kind::fft, axes.tube_axes()};
  const Index n3 = axes.shape().n3;
  const Extents extents = input_extents(grid_.all(), config_, key);
  if (!same_extents(extents, {n3, n3})) {
    throw InputError(fmt::format("{}: the transform is {}, but tubes of length {} need {}x{}",
                                 config_.text(key), to_string(extents), n3, n3, n3));
  }
  return {Transform::Kind::matrix, axes.tube_axes(), replicate(read(key).values)};
}

const std::string& Inputs::digest(const std::string& key) {
  key == "sensing.matrix" ? void(read_sensing_matrix()) : void(read(key));
  return digests_.at(key);
}

}  // namespace tubal
