#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include <cmath>
#include <limits>
#include <utility>

#include "tubal/core/error.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/core/vectorised.hpp"
#include "tubal/operators/operators.hpp"
#include "tubal/parallel/scatter.hpp"

namespace tubal {
namespace {

// So many entries of a shot stay in the first cache while the frames go by.
constexpr Index shot_piece = 2048;

/// A process's block of a mask. Applying it is limited by memory, so it is kept in single
/// precision if that changes nothing, and only once if all its slices are alike.
class Code {
 public:
  explicit Code(const Tensor& mask) : stride_(mask.rows().size() * mask.columns().size()) {
    std::span<const double> values = mask.local();
    if (std::ranges::equal(values.subspan(stride_), values.first(values.size() - stride_)))
      values = values.first(std::exchange(stride_, 0));
    const auto is_single = [](double value) {
      return std::abs(value) <= std::numeric_limits<float>::max() &&
             static_cast<float>(value) == value;
    };
    if (std::ranges::all_of(values, is_single)) {
      singles_.assign(values.begin(), values.end());
    } else {
      doubles_.assign(values.begin(), values.end());
    }
  }

  [[nodiscard]] double operator()(Index at, Index k) const {
    return doubles_.empty() ? singles_[at + stride_ * k] : doubles_[at + stride_ * k];
  }

  /// out = mask . in, or else out += mask . in, for the entries `part` of slice k.
  TUBAL_VECTORISED void multiply(Range part, Index k, const double* __restrict in,
                                 double* __restrict out, bool adds) const {
    const auto with = [&](const auto* mask) __attribute__((always_inline)) {
      for (Index i = 0; adds && i < part.size(); ++i) out[i] += mask[i] * in[i];
      for (Index i = 0; !adds && i < part.size(); ++i) out[i] = mask[i] * in[i];
    };
    const Index first = part.begin + stride_ * k;
    doubles_.empty() ? with(singles_.data() + first) : with(doubles_.data() + first);
  }

 private:
  Index stride_;  // from slice to slice
  std::vector<float> singles_;
  std::vector<double> doubles_;
};

/// Of the entries in some rows and columns of every slice, in column-major order.
std::vector<Index> positions_in(Shape shape, Range rows, Range columns) {
  std::vector<Index> positions;
  positions.reserve(rows.size() * columns.size() * shape.n3);
  for (Index k = 0; k < shape.n3; ++k) {
    for (Index j = columns.begin; j < columns.end; ++j) {
      for (Index i = rows.begin; i < rows.end; ++i)
        positions.push_back(i + shape.n1 * (j + shape.n2 * k));
    }
  }
  return positions;
}

/// The shots are in tube layout, as X is, so without a shift nothing is sent. With one, a block of
/// X lands on a wider window of columns, which overlaps those of other processes.
class SnapshotOperator final : public LinearOperator {
 public:
  SnapshotOperator(const Tensor& mask, Index shots, Index shift)
      : LinearOperator(mask.grid(), {mask.shape().n1, mask.shape().n2, mask.shape().n3 * shots}, 0),
        code_(mask),
        frames_(mask.shape().n3),
        shots_{shape().n1, shape().n2 + shift * (frames_ - 1), shots},
        frame_size_(mask.rows().size() * mask.columns().size()),
        step_(frame_size_ > 0 ? mask.rows().size() * shift : 0),
        window_size_(frame_size_ + step_ * (frames_ - 1)) {
    own(positions_in(shots_, mask.rows(), grid().columns(shots_.n2)));
    if (shots_.n2 == shape().n2 || grid().width() == 1) return;
    Range window = mask.columns();
    if (window.size() > 0) window.end += shots_.n2 - shape().n2;
    overlap_.emplace(grid(), shots_, positions_in(shots_, mask.rows(), window));
    landed_.resize(window_size_ * shots);
  }

  // y(:, j + shift k) += mask(:, j, k) . x(:, j, k)
  void apply(const Tensor& x, std::span<double> values) override {
    const Index pieces = divide_up(window_size_, shot_piece);
    parallel_for(shots_.n3 * pieces, [&](Index number) {
      const Index shot = number / pieces;
      const Range piece = split({0, window_size_}, pieces, number % pieces);
      double* y = (overlap_ ? landed_.data() : values.data()) + window_size_ * shot;
      std::fill_n(y + piece.begin, piece.size(), 0.0);
      for (Index k = 0; k < frames_; ++k) {
        const Range part =
            intersect({piece.begin - step_ * k, piece.end - step_ * k}, {0, frame_size_});
        if (part.size() == 0) continue;
        const double* frame = x.local().data() + frame_size_ * (frames_ * shot + k);
        code_.multiply(part, k, frame + part.begin, y + step_ * k + part.begin, true);
      }
    });
    if (!overlap_) return;
    std::ranges::fill(values, 0.0);
    overlap_->add(landed_, values);
  }

  // x(:, j, k) = mask(:, j, k) . y(:, j + shift k)
  void adjoint(std::span<const double> values, Tensor& x) override {
    if (overlap_) overlap_->gather(values, landed_);
    const double* y = overlap_ ? landed_.data() : values.data();
    parallel_for(shape().n3, [&](Index slice) {
      const Index k = slice % frames_;
      code_.multiply({0, frame_size_}, k, y + window_size_ * (slice / frames_) + step_ * k,
                     x.local().data() + frame_size_ * slice, false);
    });
  }

  // Measuring the mask itself sums its squares.
  std::vector<double> squared_row_norms() override {
    Tensor masks(grid(), shape());
    for (Index at = 0; at < std::ssize(masks.local()); ++at)
      masks.local()[at] = code_(at % frame_size_, at / frame_size_ % frames_);
    std::vector<double> mine(value_count());
    apply(masks, mine);
    std::vector<double> norms(measurements());
    for (std::size_t j = 0; j < mine.size(); ++j) norms[owned()[j]] = mine[j];
    grid().all().sum(norms);
    return norms;
  }

  // With a shift, neighbouring measurements share the mask's entries, and nearly repeat each other.
  [[nodiscard]] HoldOutGroups hold_out_groups() const override {
    HoldOutGroups groups = LinearOperator::hold_out_groups();
    if (shots_.n2 > shape().n2) groups.show_error = ShowsError::not_at_all;
    return groups;
  }

  [[nodiscard]] Extents array_extents() const override {
    return shots_.n3 > 1 ? Extents{shots_.n1, shots_.n2, shots_.n3} : Extents{shots_.n1, shots_.n2};
  }

 private:
  Code code_;
  Index frames_;
  Shape shots_;
  // In entries of this process's block.
  Index frame_size_;
  Index step_;  // from where one frame lands to where the next does
  Index window_size_;
  std::optional<Scatter> overlap_;  // if the window is not what this process owns
  std::vector<double> landed_;      // on the window
};

}  // namespace

std::unique_ptr<LinearOperator> make_snapshot(const Tensor& mask, Index shots, Index shift) {
  if (mask.field() != Field::real) throw InputError("a snapshot's mask must be real");
  if (shots < 1 || shift < 0 || mask.shape().size() == 0) {
    throw InputError(fmt::format("no snapshot has a {} mask, {} shots and a shift of {}",
                                 to_string(mask.shape()), shots, shift));
  }
  return std::make_unique<SnapshotOperator>(mask, shots, shift);
}

}  // namespace tubal
