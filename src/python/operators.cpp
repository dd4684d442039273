#include "python/operators.hpp"

#include <pybind11/numpy.h>

#include <algorithm>

#include "python/host.hpp"
#include "tubal/operators/operators.hpp"
#include "tubal/operators/sparse_operator.hpp"

namespace tubal::python {
namespace {

namespace py = pybind11;

/// Of real numbers; those of complex values come in pairs.
using Numbers = py::array_t<double, py::array::c_style>;
using Indices = py::array_t<Index, py::array::c_style>;

Placement numpy_placement(Shape shape, Field field) {
  const Index each = parts(field);
  return {whole_box({shape.n1, shape.n2, shape.n3, each}),
          {each, each * shape.n1, each * shape.n1 * shape.n2, 1}};
}

Placement block_placement(const Grid& grid, Shape shape, Field field) {
  return Placement::column_major(grid.box({shape.n1, shape.n2, shape.n3, parts(field)}));
}

/// A Python operator takes and gives whole vectors. So every process calls it, and keeps its part.
class CallbackOperator final : public LinearOperator {
 public:
  CallbackOperator(const Grid& grid, Shape shape, Index measurements, Field field,
                   py::handle described)
      : LinearOperator(grid, shape, measurements, field),
        described_(described),
        to_whole_(move_to_numpy(grid, shape, field)),
        x_(parts(field) * shape.size()),
        y_(parts(field) * measurements) {}

  void apply(const Tensor& x, std::span<double> values) override {
    to_whole_.forward(x.local().data(), x_.data());
    call("matvec", x_, y_);
    std::ranges::copy(my_values(), values.begin());
  }

  void adjoint(std::span<const double> values, Tensor& x) override {
    std::ranges::copy(values, my_values().begin());
    grid().all().gather_rows(y_, parts(field()));
    call("rmatvec", y_, x_);
    copy_overlap(numpy_placement(shape(), field()), x_.data(),
                 block_placement(grid(), shape(), field()), x.local().data());
  }

 private:
  std::span<double> my_values() {
    return std::span(y_).subspan(owned().empty() ? 0 : parts(field()) * owned().front(),
                                 value_count());
  }

  /// The package has checked the result's length.
  void call(const char* method, std::span<const double> in, std::span<double> out) {
    grid().all().agree([&] {
      call_for_result(std::string("the operator's ") + method, [&] {
        const auto result =
            described_.attr(method)(Numbers(std::ssize(in), in.data())).cast<Numbers>();
        std::copy_n(result.data(), out.size(), out.begin());
      });
    });
  }

  py::handle described_;
  Redistribution to_whole_;
  std::vector<double> x_;
  std::vector<double> y_;
};

/// Every process has all the entries, and hands over an even part of them.
struct BorrowedEntries {
  std::unique_ptr<LinearOperator> operator()(const Grid& grid, Shape shape) const {
    const Range mine = split({0, count}, grid.all().size(), grid.all().process());
    std::vector<SparseEntry> entries;
    entries.reserve(mine.size());
    for (Index n = mine.begin; n < mine.end; ++n) {
      entries.push_back({rows[n], columns[n], values[parts(field) * n],
                         field == Field::complex ? values[2 * n + 1] : 0});
    }
    return make_sparse(grid, shape, height, std::move(entries));
  }

  Index height;
  Index count;
  Field field;
  const Index* rows;
  const Index* columns;
  const double* values;
};

}  // namespace

Redistribution move_to_numpy(const Grid& grid, Shape shape, Field field) {
  return {grid.all(), block_placement(grid, shape, field), numpy_placement(shape, field)};
}

GivenOperator given_operator(py::handle described) {
  const auto height = described.attr("height").cast<Index>();
  const auto width = described.attr("width").cast<Index>();
  const Field field = described.attr("is_complex").cast<bool>() ? Field::complex : Field::real;
  GivenOperator given{described.attr("name").cast<std::string>(), height, width, field,
                      described.attr("digest").cast<std::string>()};
  if (py::hasattr(described, "matvec")) {
    // Each vector is held here, passed on, and returned.
    given.own_bytes = 24 * static_cast<double>(parts(field)) * static_cast<double>(height + width);
    given.make = [=](const Grid& grid, Shape shape) {
      return std::make_unique<CallbackOperator>(grid, shape, height, field, described);
    };
    return given;
  }
  const auto rows = described.attr("rows").cast<Indices>();
  given.shared_bytes = static_cast<double>(sizeof(SparseEntry) * rows.size()) +
                       sparse_operator_bytes(height, width, rows.size(), field);
  given.make = BorrowedEntries{height,
                               rows.size(),
                               field,
                               rows.data(),
                               described.attr("columns").cast<Indices>().data(),
                               described.attr("numbers").cast<Numbers>().data()};
  return given;
}

}  // namespace tubal::python
