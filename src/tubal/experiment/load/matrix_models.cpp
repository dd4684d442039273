// The operators whose measurements are a vector.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/experiment/load/sensing_model.hpp"
#include "tubal/io/base/disk.hpp"
#include "tubal/operators/dense_operator.hpp"
#include "tubal/operators/fast_operator.hpp"
#include "tubal/operators/sparse_operator.hpp"

namespace tubal {
namespace {

std::optional<Index> length_of(const Config& config, const std::optional<ArrayHeader>& y) {
  if (!y) return std::nullopt;
  const Index count = count_entries(y->extents);
  if (y->extents.empty() || std::ranges::max(y->extents) == count) return count;
  throw InputError(fmt::format("{}: the measurements must be a vector, but are {}",
                               config.text("sensing.measurements"), to_string(y->extents)));
}

/// Of an operator that is made.
Index rows_to_make(const Config& config, const Axes& axes, const std::optional<ArrayHeader>& y) {
  const double wanted =
      config.number("sensing.rate").value_or(0) * static_cast<double>(axes.shape().size());
  return length_of(config, y).value_or(std::llround(std::clamp(wanted, 1.0, 0x1p59)));
}

/// Of sensing.matrix, which must fit both the tensor and y.
Index rows_given(const Config& config, const Axes& axes, const std::optional<ArrayHeader>& y,
                 const Extents& matrix) {
  const Index rows = length_of(config, y).value_or(fold(matrix).n1);
  const Index size = axes.shape().size();
  if (same_extents(matrix, {rows, size})) return rows;
  throw InputError(
      fmt::format("{}: the sensing matrix is {}, but {} measurements of {} entries need {}x{}",
                  config.text("sensing.matrix"), to_string(matrix), rows, size, rows, size));
}

OperatorSize dense_size(const Grid& grid, Shape shape, Index rows, Field field) {
  // The two parts of a complex matrix are read together, and then parted.
  const double copies = field == Field::complex ? 4 : 1;
  return {{rows},
          copies * dense_operator_bytes(grid.all(), shape, rows),
          field,
          1,
          fmt::format("the dense sensing matrix is {}x{}: use a sparse one, sensing.operator=fast, "
                      "which stores none, or more nodes",
                      rows, shape.size())};
}

class RandomModel final : public SensingModel {
 public:
  [[nodiscard]] OperatorSize size(const Grid& grid, const Config& config, const Axes& axes,
                                  const std::optional<ArrayHeader>& y) const override {
    const Index rows = rows_to_make(config, axes, y);
    if (!config.is("sensing.operator", "fast"))
      return dense_size(grid, axes.shape(), rows, Field::real);
    return {{rows}, fast_operator_bytes(grid.all(), axes.shape(), rows)};
  }

  std::unique_ptr<LinearOperator> make(Loader& loader,
                                       const std::optional<Array>& /*y*/) const override {
    const Config& config = loader.config();
    const auto& [grid, shape, form, rows, field, has_operator] = loader.size().outline;
    if (config.is("sensing.operator", "fast"))
      return std::make_unique<FastOperator>(grid, shape, rows, loader.seed());
    const auto kind =
        config.is("sensing.operator", "gaussian") ? Ensemble::gaussian : Ensemble::rademacher;
    const double variance =
        config.number("sensing.variance").value_or(1 / static_cast<double>(rows));
    return std::make_unique<DenseOperator>(
        grid, shape, rows, random_rows(grid.all(), shape, rows, kind, variance, loader.seed()));
  }
};

class DenseModel final : public SensingModel {
 public:
  [[nodiscard]] OperatorSize size(const Grid& grid, const Config& config, const Axes& axes,
                                  const std::optional<ArrayHeader>& y) const override {
    const auto [extents, field, format] = input_header(grid.all(), config, "sensing.matrix");
    return dense_size(grid, axes.shape(), rows_given(config, axes, y, extents), field);
  }

  std::unique_ptr<LinearOperator> make(Loader& loader,
                                       const std::optional<Array>& /*y*/) const override {
    const ProblemOutline& outline = loader.size().outline;
    MatrixRows matrix = loader.inputs.read_sensing_matrix();
    const auto dense = [&](Buffer rows) -> std::unique_ptr<LinearOperator> {
      return naming(loader.config().text("sensing.matrix"), [&] {
        return std::make_unique<DenseOperator>(outline.grid, outline.shape, outline.terms,
                                               std::move(rows));
      });
    };
    if (matrix.field == Field::real) return dense(std::move(matrix.values));
    const auto middle = matrix.values.begin() + std::ssize(matrix.values) / 2;
    std::unique_ptr<LinearOperator> real = dense({matrix.values.begin(), middle});
    return make_complex(std::move(real), dense({middle, matrix.values.end()}));
  }
};

class SparseModel final : public SensingModel {
 public:
  [[nodiscard]] OperatorSize size(const Grid& grid, const Config& config, const Axes& axes,
                                  const std::optional<ArrayHeader>& y) const override {
    const SparseHeader matrix = sparse_matrix_header(grid.all(), config).value();
    const Index rows = rows_given(config, axes, y, {matrix.height, matrix.width});
    const auto entries = static_cast<double>(matrix.entries);
    // The first process holds all the entries, and a copy to send, while it deals them out.
    return {{rows},
            (grid.all().is_first() ? 64 * entries : 0) +
                sparse_operator_bytes(rows, axes.shape().size(), matrix.entries, matrix.field) /
                    grid.all().size(),
            matrix.field};
  }

  std::unique_ptr<LinearOperator> make(Loader& loader,
                                       const std::optional<Array>& /*y*/) const override {
    const ProblemOutline& outline = loader.size().outline;
    std::vector<SparseEntry> entries = loader.inputs.read_sparse_matrix();
    return naming(loader.config().text("sensing.matrix"), [&] {
      return make_sparse(outline.grid, outline.shape, outline.terms, std::move(entries));
    });
  }
};

class CallersModel final : public SensingModel {
 public:
  [[nodiscard]] OperatorSize size(const Grid& grid, const Config& config, const Axes& axes,
                                  const std::optional<ArrayHeader>& y) const override {
    const GivenOperator& given = config.given_operator().value();
    return {{rows_given(config, axes, y, {given.height, given.width})},
            given.own_bytes + given.shared_bytes / grid.all().size(),
            given.field};
  }

  std::unique_ptr<LinearOperator> make(Loader& loader,
                                       const std::optional<Array>& /*y*/) const override {
    const GivenOperator& given = loader.config().given_operator().value();
    return naming(given.name, [&] {
      std::unique_ptr<LinearOperator> map = given.make(loader.inputs.grid(), loader.axes().shape());
      require_adjoint(*map);
      return map;
    });
  }
};

}  // namespace

const SensingModel& matrix_model(const Communicator& all, const Config& config) {
  static const RandomModel random;
  static const DenseModel dense;
  static const SparseModel sparse;
  static const CallersModel callers;
  if (!config.has("sensing.matrix")) return random;
  if (config.given_operator()) return callers;
  if (sparse_matrix_header(all, config)) return sparse;
  return dense;
}

}  // namespace tubal
