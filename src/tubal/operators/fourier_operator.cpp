#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>

#include "tubal/core/error.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/core/vectorised.hpp"
#include "tubal/operators/k_space_groups.hpp"
#include "tubal/operators/slice_fourier.hpp"
#include "tubal/parallel/redistribution.hpp"

namespace tubal {
namespace {

using Complex = std::complex<double>;

// Centring takes no shift, and so no transfer. With c = floor(n / 2) along an axis of length n,
// fftshift(fft(ifftshift(x)))(f) = exp(2 pi i c (f - c) / n) fft(exp(2 pi i c j / n) x(j))(f).

/// exp(2 pi i c (j - from) / n) for each j.
std::vector<Complex> centring_phases(Index n, Index from) {
  std::vector<Complex> phases(n);
  for (Index j = 0; j < n; ++j) {
    const Index turn = n / 2 * (j - from + n) % n;
    phases[j] = 2 * turn == n ? -1.0
                              : std::polar(1.0, 2 * std::numbers::pi * static_cast<double>(turn) /
                                                    static_cast<double>(n));
  }
  return phases;
}

/// Some columns of a slice that has those phases along both axes.
std::vector<Complex> phase_plane(Shape shape, Range columns, bool is_before) {
  const std::vector<Complex> down = centring_phases(shape.n1, is_before ? 0 : shape.n1 / 2);
  const std::vector<Complex> across = centring_phases(shape.n2, is_before ? 0 : shape.n2 / 2);
  std::vector<Complex> plane;
  for (Index j = columns.begin; j < columns.end; ++j) {
    for (const Complex phase : down) plane.push_back(phase * across[j]);
  }
  return plane;
}

/// The two parts of some complex numbers, each in a run of its own.
template <class Number>
struct Split {
  Number* __restrict real;
  Number* __restrict imaginary;
};

/// pairs = map x
TUBAL_VECTORISED void modulate(Index count, Split<const double> map, Split<const double> x,
                               double* __restrict pairs) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    pairs[2 * i] = map.real[i] * x.real[i] - map.imaginary[i] * x.imaginary[i];
    pairs[2 * i + 1] = map.real[i] * x.imaginary[i] + map.imaginary[i] * x.real[i];
  }
}

/// x += conj(map) pairs
TUBAL_VECTORISED void demodulate(Index count, Split<const double> map,
                                 const double* __restrict pairs, Split<double> x) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    x.real[i] += map.real[i] * pairs[2 * i] + map.imaginary[i] * pairs[2 * i + 1];
    x.imaginary[i] += map.real[i] * pairs[2 * i + 1] - map.imaginary[i] * pairs[2 * i];
  }
}

/// X moves from tube layout to whole slices, or to slabs of their columns. Measurements stay where
/// the transform leaves them, and are numbered in the order of their array.
class FourierOperator final : public LinearOperator {
 public:
  FourierOperator(const Tensor& mask, const Tensor* coils, KSpaceOrigin origin)
      : LinearOperator(mask.grid(), mask.shape(), 0, Field::complex),
        fft_(grid().all(), shape()),
        coils_(coils != nullptr ? coils->shape().n3 : 1),
        plane_(shape().n1 * fft_.columns().size()),
        slab_(is_alone() ? 0 : 2 * plane_ * fft_.slices().size()),
        to_slab_(move_to_slab(grid(), shape(), fft_.slices(), Field::complex)) {
    find_places(group_k_space(mask, origin));
    take_maps(coils, origin);
    if (origin == KSpaceOrigin::centre) phases_ = phase_plane(shape(), fft_.columns(), false);
  }

  // y(coil) = mask . F(map(coil) . x)
  void apply(const Tensor& x, std::span<double> values) override {
    if (!is_alone()) to_slab_.forward(x.local().data(), slab_.data());
    fft_.for_each_slice([&](Index k, std::span<Complex> work) {
      const Split<const double> slice =
          slice_of<const double>(is_alone() ? x.local().data() : slab_.data(), k);
      for (Index coil = 0; coil < coils_; ++coil) {
        modulate(plane_, map_of(coil), slice, as_numbers(work));
        fft_.forward(work);
        double* y = values.data() + 2 * coil * std::ssize(places_);
        for (Index n = starts_[k]; n < starts_[k + 1]; ++n) {
          const Complex value = turned(work[places_[n]], places_[n], 1);
          y[2 * n] = value.real();
          y[2 * n + 1] = value.imag();
        }
      }
    });
  }

  // x = sum over the coils of conj(map(coil)) . F^H(mask . y(coil))
  void adjoint(std::span<const double> values, Tensor& x) override {
    fft_.for_each_slice([&](Index k, std::span<Complex> work) {
      const Split<double> slice = slice_of(is_alone() ? x.local().data() : slab_.data(), k);
      std::fill_n(slice.real, plane_, 0.0);
      std::fill_n(slice.imaginary, plane_, 0.0);
      for (Index coil = 0; coil < coils_; ++coil) {
        std::fill_n(as_numbers(work), 2 * plane_, 0.0);
        const double* y = values.data() + 2 * coil * std::ssize(places_);
        for (Index n = starts_[k]; n < starts_[k + 1]; ++n)
          work[places_[n]] = turned({y[2 * n], y[2 * n + 1]}, places_[n], -1);
        fft_.backward(work);
        demodulate(plane_, map_of(coil), as_numbers(work), slice);
      }
    });
    if (!is_alone()) to_slab_.backward(slab_.data(), x.local().data());
  }

  std::vector<double> squared_row_norms() override {
    if (coils_ == 1) return coil_norms_;
    std::vector<double> norms;
    for (const double norm : coil_norms_) norms.insert(norms.end(), measurements() / coils_, norm);
    return norms;
  }

  [[nodiscard]] HoldOutGroups hold_out_groups() const override {
    HoldOutGroups groups{
        group_count_, {}, groups_hide_error_ ? ShowsError::partly : ShowsError::unknown};
    for (Index coil = 0; coil < coils_; ++coil) {
      for (const Index mark : group_marks_)
        groups.of_owned.push_back(mark > 0 ? std::optional(mark - 1) : std::nullopt);
    }
    return groups;
  }

  [[nodiscard]] Extents array_extents() const override {
    Extents extents{shape().n1, shape().n2, shape().n3};
    if (coils_ > 1) extents.push_back(coils_);
    return extents;
  }

  [[nodiscard]] std::vector<Index> array_positions() const override {
    std::vector<Index> positions;
    positions.reserve(owned().size());
    for (Index coil = 0; coil < coils_; ++coil) {
      for (Index k = 0; k < fft_.slices().size(); ++k) {
        const Index slice = fft_.slices().begin + k + shape().n3 * coil;
        const Index first = shape().n1 * (fft_.columns().begin + shape().n2 * slice);
        for (Index n = starts_[k]; n < starts_[k + 1]; ++n) positions.push_back(first + places_[n]);
      }
    }
    return positions;
  }

 private:
  /// Brings this process its columns of some slices, as planes of real numbers.
  [[nodiscard]] Redistribution move_to_slab(const Grid& from, Shape of, Range slices,
                                            Field field) const {
    const Range both{0, parts(field)};
    return {from.all(),
            Placement::column_major({from.rows(of.n1), from.columns(of.n2), {0, of.n3}, both}),
            Placement::column_major({{0, of.n1}, fft_.columns(), slices, both})};
  }

  void find_places(const KSpaceGroups& groups) {
    group_count_ = groups.count;
    groups_hide_error_ = groups.hide_error;
    Buffer marks(plane_ * fft_.slices().size());
    move_to_slab(grid(), shape(), fft_.slices(), Field::real)
        .forward(groups.marks.local().data(), marks.data());
    starts_.push_back(0);
    for (Index k = 0; k < fft_.slices().size(); ++k) {
      for (Index place = 0; place < plane_; ++place) {
        const auto mark = static_cast<Index>(marks[place + plane_ * k]);
        if (mark == 0) continue;
        places_.push_back(place);
        group_marks_.push_back(mark);
      }
      starts_.push_back(std::ssize(places_));
    }
    // Slabs follow one another in the order of the processes.
    auto before = static_cast<double>(places_.size());
    grid().all().sum_before({&before, 1});
    const Index in_a_coil = grid().all().sum_count(std::ssize(places_));
    std::vector<Index> numbers(coils_ * places_.size());
    for (Index coil = 0; coil < coils_; ++coil) {
      const auto mine = std::span(numbers).subspan(coil * places_.size(), places_.size());
      std::iota(mine.begin(), mine.end(), coil * in_a_coil + static_cast<Index>(before));
    }
    own(std::move(numbers));
  }

  void take_maps(const Tensor* coils, KSpaceOrigin origin) {
    const auto area = static_cast<double>(shape().n1 * shape().n2);
    maps_.resize(2 * coils_ * plane_);
    coil_norms_.assign(coils_, coils != nullptr ? 0 : 1);
    if (coils == nullptr) {
      std::fill_n(maps_.begin(), plane_, 1.0);
    } else {
      move_to_slab(coils->grid(), coils->shape(), {0, coils_}, coils->field())
          .forward(coils->local().data(), maps_.data());
      coils->for_each([&](Index i, Index j, Index k) {
        coil_norms_[k % coils_] += std::pow((*coils)(i, j, k), 2) / area;
      });
      grid().all().sum(coil_norms_);
    }
    const std::vector<Complex> phases = origin == KSpaceOrigin::centre
                                            ? phase_plane(shape(), fft_.columns(), true)
                                            : std::vector<Complex>(plane_, 1);
    for (Index at = 0; at < coils_ * plane_; ++at) {
      double& real = maps_[at];
      double& imaginary = maps_[coils_ * plane_ + at];
      const Complex value = Complex(real, imaginary) * phases[at % plane_] / std::sqrt(area);
      real = value.real();
      imaginary = value.imag();
    }
  }

  /// A coefficient times the centring's phase at its place, or with the sign -1 its conjugate.
  [[nodiscard]] Complex turned(Complex value, Index place, double sign) const {
    if (phases_.empty()) return value;
    const double cosine = phases_[place].real();
    const double sine = sign * phases_[place].imag();
    return {cosine * value.real() - sine * value.imag(),
            cosine * value.imag() + sine * value.real()};
  }

  /// X's own planes are then the slab.
  [[nodiscard]] bool is_alone() const { return grid().all().size() == 1; }
  template <class Number>
  [[nodiscard]] Split<Number> slice_of(Number* slab, Index k) const {
    return {slab + plane_ * k, slab + plane_ * (fft_.slices().size() + k)};
  }
  [[nodiscard]] Split<const double> map_of(Index coil) const {
    return {maps_.data() + plane_ * coil, maps_.data() + plane_ * (coils_ + coil)};
  }
  static double* as_numbers(std::span<Complex> pairs) {
    return reinterpret_cast<double*>(pairs.data());
  }

  SliceFourier fft_;
  Index coils_;
  Index plane_;  // entries in this process's columns of a slice
  Buffer slab_;
  Redistribution to_slab_;
  Buffer maps_;  // with the transform's scale, and any phases before it
  std::vector<double> coil_norms_;
  std::vector<Complex> phases_;     // after the transform; empty if there are none
  std::vector<Index> places_;       // of one coil's measurements in their planes, slice by slice
  std::vector<Index> starts_;       // of each slice's places
  std::vector<Index> group_marks_;  // of the places, as KSpaceGroups has them
  Index group_count_ = 0;
  bool groups_hide_error_ = false;
};

void require_fourier_mask(const Tensor& mask) {
  if (mask.field() != Field::real) throw InputError("the mask of k-space must be real");
  if (mask.shape().n1 < 2 || mask.shape().n2 < 2 || mask.shape().n3 < 1) {
    throw InputError(fmt::format("k-space is {}, but each slice needs two rows and two columns",
                                 to_string(mask.shape())));
  }
}

}  // namespace

std::unique_ptr<LinearOperator> make_fourier(const Tensor& mask, KSpaceOrigin origin) {
  require_fourier_mask(mask);
  return std::make_unique<FourierOperator>(mask, nullptr, origin);
}

std::unique_ptr<LinearOperator> make_fourier(const Tensor& mask, const Tensor& coils,
                                             KSpaceOrigin origin) {
  require_fourier_mask(mask);
  if (coils.shape().n1 != mask.shape().n1 || coils.shape().n2 != mask.shape().n2 ||
      coils.shape().n3 < 1) {
    throw InputError(fmt::format("the coil maps are {}, but the mask is {}",
                                 to_string(coils.shape()), to_string(mask.shape())));
  }
  return std::make_unique<FourierOperator>(mask, &coils, origin);
}

}  // namespace tubal
