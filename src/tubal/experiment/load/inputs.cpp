#include "tubal/experiment/load/inputs.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <cmath>
#include <limits>
#include <optional>

#include <algorithm>
#include <array>

#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/vectorised.hpp"
#include "tubal/experiment/load/alignment.hpp"
#include "tubal/experiment/load/gaps.hpp"
#include "tubal/tensor/complex.hpp"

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

ArrayHeader stored_header(const Communicator& all, const Config& config, const std::string& key) {
  return config.with_source(key, [&](const auto& source) { return read_header(all, source); });
}

/// The data's extents, if this is a truth or a start that has them once it is turned.
std::optional<Extents> turned_extents(const Communicator& all, const Config& config,
                                      const std::string& key, const Extents& own) {
  if ((key != "data.truth" && key != "solver.start") || !find_alignment(all, config, key))
    return std::nullopt;
  const Extents data = stored_header(all, config, "data.input").extents;
  return count_entries(data) == count_entries(own) ? std::optional(data) : std::nullopt;
}

}  // namespace

ArrayHeader input_header(const Communicator& all, const Config& config, const std::string& key) {
  ArrayHeader header = stored_header(all, config, key);
  header.extents = turned_extents(all, config, key, header.extents).value_or(header.extents);
  return header;
}

std::optional<SparseHeader> sparse_matrix_header(const Communicator& all, const Config& config) {
  if (!config.names_file("sensing.matrix")) return std::nullopt;
  return read_sparse_header(all, config.text("sensing.matrix"));
}

std::string hash_entries(const Tensor& x) {
  std::uint64_t sum = 0;
  x.for_each_column([&](Index j, Index k, std::span<const double> column) {
    sum += hash_run(column, x.position(x.rows().begin, j, k));
  });
  return sum_of_hashes(x.grid().all(), sum);
}

Inputs::Inputs(const Grid& grid, const Config& config) : grid_(grid), config_(config) {
  if (config.given_operator()) digests_["sensing.matrix"] = config.given_operator()->digest;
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

Array Inputs::read_as(const std::string& key, Field field) {
  Array array = read(key);
  Tensor& x = array.values;
  if (x.field() == Field::complex && field == Field::real) {
    const auto counts = [](double imaginary) { return imaginary != 0 && !std::isnan(imaginary); };
    if (x.grid().all().sum_count(std::ranges::count_if(x.part(1), counts)) > 0) {
      throw InputError(
          fmt::format("{}: it is complex, but {} must be real here", config_.text(key), key));
    }
    x = real_part(x);
  }
  x = promoted(std::move(x), field);
  return array;
}

Array Inputs::read_whole(const std::string& key, Field field) {
  Array array = read_as(key, field);
  require_whole(array.values, config_.text(key), ", but " + key + " must have no gaps");
  return array;
}

Array Inputs::read_evenly(const std::string& key) {
  return read_on(grid_.fitted_to(fold(input_header(grid_.all(), config_, key).extents)), key);
}

MatrixRows Inputs::read_sensing_matrix() {
  MatrixRows matrix = config_.with_source(
      "sensing.matrix", [&](const auto& source) { return read_matrix_rows(grid_.all(), source); });
  const Index count = matrix.rows.size() * matrix.width;
  std::uint64_t hash = 0;
  for (Index part = 0; part < parts(matrix.field); ++part) {
    hash += hash_run(std::span(matrix.values).subspan(part * count, count),
                     (part * matrix.height + matrix.rows.begin) * matrix.width);
  }
  digests_["sensing.matrix"] = fmt::format("{}x{} values with hash {}", matrix.height, matrix.width,
                                           sum_of_hashes(grid_.all(), hash));
  return matrix;
}

std::vector<SparseEntry> Inputs::read_sparse_matrix() {
  std::vector<SparseEntry> entries = read_sparse(grid_.all(), config_.text("sensing.matrix"));
  std::uint64_t hash = 0;
  for (const auto& [row, column, real, imaginary] : entries)
    hash += mix(mix(row) + hash_run(std::array{real, imaginary}, 2 * column));
  digests_["sensing.matrix"] =
      fmt::format("{} entries with hash {}", grid_.all().sum_count(std::ssize(entries)),
                  sum_of_hashes(grid_.all(), hash));
  return entries;
}

Transform Inputs::read_transform(const Axes& axes, Index segments) {
  const std::string key = "solver.transform";
  if (!config_.has_array(key)) {
    return {config_.is(key, "dct") ? Transform::Kind::dct : Transform::Kind::fft,
            axes.tube_axes(),
            {},
            segments};
  }
  const Index n3 = axes.shape().n3 / segments;
  const Extents extents = input_header(grid_.all(), config_, key).extents;
  if (!same_extents(extents, {n3, n3})) {
    throw InputError(fmt::format("{}: the transform is {}, but tubes of length {} need {}x{}",
                                 config_.text(key), to_string(extents), n3, n3, n3));
  }
  return {Transform::Kind::matrix, axes.tube_axes(), replicate(read_as(key, Field::real).values),
          segments};
}

const std::string& Inputs::digest(const std::string& key) {
  if (key != "sensing.matrix") {
    read(key);
  } else if (sparse_matrix_header(grid_.all(), config_)) {
    read_sparse_matrix();
  } else {
    read_sensing_matrix();
  }
  return digests_.at(key);
}

}  // namespace tubal
