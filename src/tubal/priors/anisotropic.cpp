// Anisotropic smoothing along edges. Over the gaps, preconditioned conjugate gradients
// minimise the sum over tube components of gain (|L x|^2 + tension <x, L x>). L = -div(T grad)
// within each slice, where T is strong along the local edge and weak across it. Components with
// little slope get a large gain, which ties colours and frames together. Each round takes L and the
// gains from x anew.
#include <algorithm>
#include <array>

#include "tubal/core/vectorised.hpp"
#include "tubal/priors/descent.hpp"
#include "tubal/priors/filler.hpp"

namespace tubal {
namespace {

constexpr Index round_steps = 10;
constexpr float anisotropic_tension = 3;
constexpr float edge_decay = 0.47F;  // of the blur that finds edges: a deviation of 2.6 entries
constexpr double isotropy = 0.02;    // edges weaker than this share of the mean count for little
constexpr float gain_power = 0.8F;
constexpr float least_energy = 1e-3F;  // of a component's slopes, over the greatest
// The share of the gains that preconditioning undoes. All of them would suit gaps that are whole
// tubes.
constexpr float preconditioning = 0.5F;

/// A slice with a border of one entry all round, as one list: a step down is 1, and across
/// `stride`.
struct Frame {
  explicit Frame(Shape shape) : rows(shape.n1), columns(shape.n2), stride(rows + 2) {}

  [[nodiscard]] Index size() const { return stride * (columns + 2); }
  [[nodiscard]] Index at(Index i, Index j) const { return i + 1 + stride * (j + 1); }

  /// The border mirrors the edge.
  void load(const float* slice, Floats& framed) const {
    framed.resize(size());
    for (Index j = -1; j <= columns; ++j) {
      const float* column = slice + rows * std::clamp<Index>(j, 0, columns - 1);
      std::copy_n(column, rows, &framed[at(0, j)]);
      framed[at(-1, j)] = column[0];
      framed[at(rows, j)] = column[rows - 1];
    }
  }

  Index rows;
  Index columns;
  Index stride;
};

/// T's three entries, framed.
struct DiffusionTensor {
  Floats down;
  Floats across;
  Floats mixed;
};

/// out = (L + shift) x, for a framed x.
TUBAL_VECTORISED void apply_diffusion(const Frame& frame, const DiffusionTensor& t, const float* x,
                                      float shift, float* out) {
  const Index s = frame.stride;
  const float* down = t.down.data();
  const float* across = t.across.data();
  const float* mixed = t.mixed.data();
  for (Index j = 0; j < frame.columns; ++j, out += frame.rows) {
    const Index first = frame.at(0, j);
#pragma omp simd
    for (Index i = 0; i < frame.rows; ++i) {
      const Index p = first + i;
      const float straight = (down[p] + down[p - 1]) * (x[p] - x[p - 1]) +
                             (down[p] + down[p + 1]) * (x[p] - x[p + 1]) +
                             (across[p] + across[p - s]) * (x[p] - x[p - s]) +
                             (across[p] + across[p + s]) * (x[p] - x[p + s]);
      const float slanted = mixed[p - s] * (x[p - s + 1] - x[p - s - 1]) -
                            mixed[p + s] * (x[p + s + 1] - x[p + s - 1]) +
                            mixed[p - 1] * (x[p - 1 + s] - x[p - 1 - s]) -
                            mixed[p + 1] * (x[p + 1 + s] - x[p + 1 - s]);
      out[i] = shift * x[p] + straight / 2 + slanted / 4;
    }
  }
}

/// Smooths a slice by a decaying sum, forwards and backwards along both axes.
void blur(Shape shape, float decay, float* slice) {
  for (const Lines lines : {Lines{1, shape.n1, shape.n2}, Lines{shape.n1, shape.n2, 1}}) {
    const Index count = lines.inner * lines.length;
    for (float* layer = slice; layer < slice + count * lines.outer; layer += count) {
      for (Index at = lines.inner; at < count; ++at)
        layer[at] += decay * (layer[at - lines.inner] - layer[at]);
      for (Index at = count - lines.inner; at-- > 0;)
        layer[at] += decay * (layer[at + lines.inner] - layer[at]);
    }
  }
}

class AnisotropicEnergy {
 public:
  AnisotropicEnergy(const Block& y, const Block& x)
      : y_(y), shape_(fold(y.extents)), frame_(shape_), work_(y.extents) {
    Block across(y.extents);
    measure_slopes(x, work_, across);
    set_diffusion(work_, across);
    set_gains(work_, across);
  }

  void apply_hessian(const Block& x, Block& result) {
    for (Index first = 0; first < x.size(); first += area()) {
      frame_.load(&x[first], framed_);
      apply_diffusion(frame_, diffusion_, framed_.data(), 0, &work_[first]);
      frame_.load(&work_[first], framed_);
      apply_diffusion(frame_, diffusion_, framed_.data(), anisotropic_tension, &work_[first]);
    }
    weigh(gains_, work_, result);
  }

  void precondition(const Block& residual, Block& result) const {
    weigh(preconditioner_, residual, result);
  }

 private:
  [[nodiscard]] Index area() const { return shape_.n1 * shape_.n2; }
  [[nodiscard]] Lines tubes() const { return {area(), shape_.n3, 1}; }

  void weigh(const Floats& matrix, const Block& x, Block& result) const {
    multiply_lines({matrix.data(), shape_.n3, shape_.n3}, tubes(), x.values.data(),
                   result.values.data());
    keep_gaps(result, y_);
  }

  void measure_slopes(const Block& x, Block& down, Block& across) {
    for (Index first = 0; first < x.size(); first += area()) {
      frame_.load(&x[first], framed_);
      for (Index j = 0, at = first; j < shape_.n2; ++j) {
        const float* here = &framed_[frame_.at(0, j)];
        for (Index i = 0; i < shape_.n1; ++i, ++at) {
          down[at] = (here[i + 1] - here[i - 1]) / 2;
          across[at] = (here[i + frame_.stride] - here[i - frame_.stride]) / 2;
        }
      }
    }
  }

  /// T is the structure tensor turned by a right angle, and scaled to trace 2.
  void set_diffusion(const Block& down, const Block& across) {
    std::array<Floats, 3> t{Floats(area()), Floats(area()), Floats(area())};
    for (Index first = 0; first < down.size(); first += area()) {
      for (Index at = 0; at < area(); ++at) {
        t[0][at] += across[first + at] * across[first + at];
        t[1][at] += down[first + at] * down[first + at];
        t[2][at] -= down[first + at] * across[first + at];
      }
    }
    for (int pass = 0; pass < 2; ++pass) {
      for (Floats& entry : t) blur(shape_, edge_decay, entry.data());
    }
    const double mean = (dot(down.values, down.values) + dot(across.values, across.values)) /
                        static_cast<double>(area());
    const auto floor = static_cast<float>(isotropy * mean + 1e-20);
    for (Index at = 0; at < area(); ++at) {
      const float half_trace = (t[0][at] + t[1][at]) / 2 + floor;
      const Index i = at % shape_.n1;
      const Index j = at / shape_.n1;
      // Without its mixed entry on the edges, L stays symmetric under the mirror.
      const bool is_inside = i > 0 && j > 0 && i + 1 < shape_.n1 && j + 1 < shape_.n2;
      t[0][at] = (t[0][at] + floor) / half_trace;
      t[1][at] = (t[1][at] + floor) / half_trace;
      t[2][at] = is_inside ? t[2][at] / half_trace : 0;
    }
    frame_.load(t[0].data(), diffusion_.down);
    frame_.load(t[1].data(), diffusion_.across);
    frame_.load(t[2].data(), diffusion_.mixed);
  }

  /// The components are the principal axes of the slopes.
  void set_gains(const Block& down, const Block& across) {
    const Index n = shape_.n3;
    Floats axes;
    Floats more;
    gram_of_lines(tubes(), down.values.data(), axes);
    gram_of_lines(tubes(), across.values.data(), more);
    combine(1, more, 1, axes);
    const Floats energies = eigendecompose(axes.data(), n);
    const auto matrix_of = [&](float power) {
      Floats scaled = axes;
      for (Index k = 0; k < n; ++k) {
        const float share = std::max(energies[k], 0.0F) / (energies.back() + 1e-20F) + least_energy;
        combine(0, std::span(axes).first(n), std::pow(share, power),
                std::span(scaled).subspan(k * n, n));
      }
      Floats matrix(n * n);
      multiply(matrix.data(), {scaled.data(), n, n}, {axes.data(), n, n, true});
      return matrix;
    };
    gains_ = matrix_of(-gain_power);
    preconditioner_ = matrix_of(gain_power * preconditioning);
  }

  const Block& y_;
  Shape shape_;
  Frame frame_;
  Block work_;
  Floats framed_;
  DiffusionTensor diffusion_;
  Floats gains_;
  Floats preconditioner_;
};

void fill_anisotropic(const TileJob& job, Block& x) {
  overlay(x, job.y);
  Block preconditioned(x.extents);
  for (Index first = 0; first < job.steps; first += round_steps) {
    AnisotropicEnergy energy(job.y, x);
    GapDescent descent(energy, x, 1e-20);
    for (Index step = first; step < std::min(job.steps, first + round_steps); ++step) {
      energy.precondition(descent.residual(), preconditioned);
      if (!descent.step(preconditioned) || !job.go_on(x)) return;
    }
  }
}

}  // namespace

extern const Filler smooth_filler{
    .method = Method::smooth,
    .name = "smooth",
    .summary = "smooths along edges, with the membrane and the plate",
    .makes_warm_start = true,
    .anchor = Filler::Anchor::rim,
    .steps = 150,
    .patience = 15,
    .cost_penalty = 0.005,
    .needs_smooth_axis = true,
    .variants = [](const Extents& n,
                   const Traits& traits) { return once_if(has_plane(n, traits)); },
    .work = [](const Extents& n, const Traits&,
               Variant) { return 400 + 4 * static_cast<double>(fold(n).n3); },
    .tiles = [](const Extents& n, const Traits& traits, Variant) { return local_tiles(n, traits); },
    .fill = fill_anisotropic};

}  // namespace tubal
