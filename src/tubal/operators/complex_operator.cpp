#include <algorithm>

#include "tubal/core/error.hpp"
#include "tubal/linalg/matrix.hpp"
#include "tubal/operators/operators.hpp"

namespace tubal {
namespace {

/// (B + i C)(u + i v) = (B u - C v) + i (B v + C u).
class ComplexOperator final : public LinearOperator {
 public:
  ComplexOperator(std::unique_ptr<LinearOperator> b, std::unique_ptr<LinearOperator> c)
      : LinearOperator(b->grid(), b->shape(), 0, Field::complex),
        b_(std::move(b)),
        c_(std::move(c)),
        x_part_(grid(), shape()),
        y_part_(b_->owned().size()) {
    own(b_->owned());
  }

  void apply(const Tensor& x, std::span<double> values) override {
    std::ranges::fill(values, 0.0);
    const auto add_product = [&](LinearOperator& map, double sign, Index to) {
      map.apply(x_part_, y_part_);
      for (Index j = 0; j < std::ssize(y_part_); ++j) values[2 * j + to] += sign * y_part_[j];
    };
    for (const Index part : {0, 1}) {
      std::ranges::copy(x.part(part), x_part_.local().begin());
      add_product(*b_, 1, part);
      if (c_) add_product(*c_, part == 0 ? 1 : -1, 1 - part);
    }
  }

  void adjoint(std::span<const double> values, Tensor& x) override {
    std::ranges::fill(x.local(), 0.0);
    const auto add_product = [&](LinearOperator& map, double sign, Index to) {
      map.adjoint(y_part_, x_part_);
      combine(sign, x_part_.local(), 1, x.part(to));
    };
    for (const Index part : {0, 1}) {
      for (Index j = 0; j < std::ssize(y_part_); ++j) y_part_[j] = values[2 * j + part];
      add_product(*b_, 1, part);
      if (c_) add_product(*c_, part == 0 ? -1 : 1, 1 - part);
    }
  }

  std::vector<double> squared_row_norms() override {
    std::vector<double> norms = b_->squared_row_norms();
    if (!c_) return norms;
    std::vector<double> others = c_->squared_row_norms();
    if (others.size() > norms.size()) std::swap(norms, others);
    for (std::size_t j = 0; j < norms.size(); ++j) norms[j] += others[j % others.size()];
    return norms;
  }

  [[nodiscard]] bool is_coherent() const override { return b_->is_coherent(); }
  [[nodiscard]] HoldOutGroups hold_out_groups() const override { return b_->hold_out_groups(); }
  [[nodiscard]] Extents array_extents() const override { return b_->array_extents(); }
  [[nodiscard]] std::vector<Index> array_positions() const override {
    return b_->array_positions();
  }

 private:
  std::unique_ptr<LinearOperator> b_;
  std::unique_ptr<LinearOperator> c_;  // may be null
  Tensor x_part_;
  std::vector<double> y_part_;
};

}  // namespace

std::unique_ptr<LinearOperator> make_complex(std::unique_ptr<LinearOperator> real,
                                             std::unique_ptr<LinearOperator> imaginary) {
  if (!imaginary && real->field() == Field::complex) return real;
  real->grid().all().agree([&] {
    if (imaginary && (common_field(real->field(), imaginary->field()) != Field::real ||
                      imaginary->shape() != real->shape() || imaginary->owned() != real->owned()))
      throw InputError("the two parts of a complex operator must be real, and measure alike");
  });
  return std::make_unique<ComplexOperator>(std::move(real), std::move(imaginary));
}

}  // namespace tubal
