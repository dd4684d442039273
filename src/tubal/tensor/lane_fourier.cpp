#include "tubal/tensor/lane_fourier.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "tubal/linalg/workspace.hpp"
#include "tubal/tensor/butterflies.hpp"

namespace tubal {
namespace {

// So many points of the widest vectors fill half of the first cache.
constexpr Index points_in_cache = 128;

/// exp(-2 pi i part / whole).
std::complex<double> root_of_unity(Index part, Index whole) {
  const long double angle = -2 * std::numbers::pi_v<long double> * static_cast<long double>(part) /
                            static_cast<long double>(whole);
  return {static_cast<double>(std::cos(angle)), static_cast<double>(std::sin(angle))};
}

/// The chirp is even, so its two ends may share a point. Stages of 3 cost more than they save,
/// beyond the first two.
Index convolution_length(Index length) {
  Index points = 2 * length - 2;
  while (!has_no_factor_above(3, points) || points % 27 == 0 || points % 4 != 0) ++points;
  return points;
}

}  // namespace

bool has_no_factor_above(Index prime, Index length) {
  for (Index factor = 2; factor <= prime; ++factor) {
    while (length % factor == 0) length /= factor;
  }
  return length == 1;
}

/// One stage, on some of the points.
template <bool IsInverse>
struct LaneFourier::Butterflies {
  template <class Vector>
  [[gnu::always_inline]] void run() const {
    const Butterflies own = *this;  // a copy that stores cannot alias
    if (stage.radix == 8) return own.template run_radix<Vector, 8>();
    if (stage.radix == 4) return own.template run_radix<Vector, 4>();
    if (stage.radix == 3) return own.template run_radix<Vector, 3>();
    own.template run_radix<Vector, 2>();
  }

  template <class Vector, int Radix>
  [[gnu::always_inline]] void run_radix() const {
    const Index apart = stage.block / Radix;
    for (Index first = part.begin; first < part.end; first += stage.block) {
      simd::butterfly<Vector, Radix, IsInverse, false>(from.every(apart, first),
                                                       to.every(apart, first), roots, 0);
      for (Index j = 1; j < apart; ++j) {
        simd::butterfly<Vector, Radix, IsInverse, true>(
            from.every(apart, first + j), to.every(apart, first + j), roots, j * stage.blocks);
      }
    }
  }

  Stage stage;
  Range part;
  simd::Spaced<const double> from;
  simd::Spaced<double> to;
  const Complex* roots;
};

/// The points of one complex transform in each lane.
template <class Vector>
class LaneFourier::Points {
 public:
  using Point = simd::ComplexLanes<Vector>;
  static constexpr Index size = Index{2} * simd::lanes<Vector>;

  Points(const LaneFourier& plan, double* values) : plan_(plan), values_(values) {}

  [[nodiscard, gnu::always_inline]] Point get(Index at) const {
    return Point::load(values_ + at * size);
  }
  [[gnu::always_inline]] void set(Index at, const Point& z) const { z.store(values_ + at * size); }

  /// To the spectrum in the stages' order, and back from it.
  [[gnu::always_inline]] void forward(simd::Spaced<const double> tubes) const {
    run_stage<false>(plan_.stages_[0], whole(), tubes, own());
    run_later_stages(true, false);
  }
  [[gnu::always_inline]] void inverse(simd::Spaced<double> tubes) const {
    run_later_stages(false, true);
    run_stage<true>(plan_.stages_[0], whole(), {values_, size}, tubes);
  }
  /// Both, in place, with the filter between.
  [[gnu::always_inline]] void convolve() const {
    run_stages<false>(std::span(plan_.stages_).first(1), whole());
    run_later_stages(true, true);
    run_stages<true>(std::span(plan_.stages_).first(1), whole());
  }

 private:
  [[nodiscard]] Range whole() const { return {0, plan_.points_}; }
  [[nodiscard]] simd::Spaced<double> own() const { return {values_, size}; }

  [[gnu::always_inline]] void run_later_stages(bool goes_forth, bool goes_back) const {
    const auto stages = std::span(plan_.stages_).subspan(1);
    const auto outer = stages.first(plan_.long_stages_);
    // The filter takes the last stage in, there and back.
    const bool filters = goes_forth && goes_back;
    const auto inner = stages.first(stages.size() - (filters ? 1 : 0)).subspan(outer.size());
    const Index piece =
        plan_.points_ > points_in_cache ? stages[outer.size()].block : plan_.points_;
    if (goes_forth) run_stages<false>(outer, whole());
    for (Range part{0, piece}; part.begin < plan_.points_; part = {part.end, part.end + piece}) {
      if (goes_forth) run_stages<false>(inner, part);
      if (filters) stages.back().radix == 8 ? filter<8>(part) : filter<4>(part);
      if (goes_back) run_stages<true>(inner, part);
    }
    if (goes_back) run_stages<true>(outer, whole());
  }

  template <int Radix>
  [[gnu::always_inline]] void filter(Range part) const {
    const Complex* weights = plan_.filter_.data();
    for (Index first = part.begin; first < part.end; first += Radix)
      simd::convolve_few<Vector, Radix>(values_ + first * size, weights + first);
  }

  template <bool IsInverse>
  [[gnu::always_inline]] void run_stages(std::span<const Stage> stages, Range part) const {
    for (std::size_t next = 0; next < stages.size(); ++next) {
      run_stage<IsInverse>(stages[IsInverse ? stages.size() - 1 - next : next], part,
                           {values_, size}, own());
    }
  }

  template <bool IsInverse>
  [[gnu::always_inline]] void run_stage(Stage stage, Range part, simd::Spaced<const double> from,
                                        simd::Spaced<double> to) const {
    // A call, since a copy of every butterfly at each use would take minutes to compile.
    simd::run_on(simd::unit_of<Vector>,
                 Butterflies<IsInverse>{stage, part, from, to, plan_.roots_.data()});
  }

  const LaneFourier& plan_;
  double* values_;
};

// With Z the transform of a + ib: A(k) = (Z(k) + Z(-k)*) / 2, and B(k) = (Z(k) - Z(-k)*) / 2i.
template <bool IsInverse>
struct LaneFourier::Kernel {
  template <class Vector>
  [[gnu::always_inline]] void run() const {
    Kernel(*this).template run_lanes<Vector>();  // a copy that stores cannot alias
  }

  template <class Vector>
  [[gnu::always_inline]] void run_lanes() const {
    const Points<Vector> points(plan, work);
    for (Index lane = lanes.begin; lane < lanes.end; lane += points.size) {
      if constexpr (IsInverse) join(points, in + lane);
      if (!chirp.empty()) {
        convolve(points, lane);
      } else if constexpr (IsInverse) {
        points.inverse({out + lane, height});
      } else {
        points.forward({in + lane, height});
      }
      if constexpr (!IsInverse) separate(points, out + lane);
    }
  }

  template <class Vector>
  [[gnu::always_inline]] void convolve(const Points<Vector>& points, Index lane) const {
    for (Index t = 0; !IsInverse && t < std::ssize(chirp); ++t)
      put(points, t, Points<Vector>::Point::load(in + lane + t * height));
    std::fill(work + plan.length_ * points.size, work + plan.points_ * points.size, 0.0);
    points.convolve();
    for (Index t = 0; IsInverse && t < std::ssize(chirp); ++t)
      take(points, t).store(out + lane + t * height);
  }

  template <class Vector>
  [[gnu::always_inline]] void put(const Points<Vector>& points, Index at,
                                  const simd::ComplexLanes<Vector>& z) const {
    chirp.empty() ? points.set(at, z) : points.set(at, z * chirp[at]);
  }

  template <class Vector>
  [[nodiscard, gnu::always_inline]] simd::ComplexLanes<Vector> take(const Points<Vector>& points,
                                                                    Index at) const {
    if (chirp.empty()) return points.get(at);
    return points.get(at) * chirp[at];
  }

  template <class Vector>
  [[gnu::always_inline]] void separate(const Points<Vector>& points, double* planes) const {
    for (const Slice slice : plan.slices_) {
      const auto z = take(points, places[slice.frequency]);
      const auto w = take(points, places[slice.mirror]);
      double* real = planes + slice.plane * height;
      ((z + w) * (slice.scale / 2)).store(real);
      if (slice.field == Field::complex)
        ((w - z) * (slice.scale / 2)).times_i().store(real + height);
    }
  }

  template <class Vector>
  [[gnu::always_inline]] void join(const Points<Vector>& points, const double* planes) const {
    using Point = simd::ComplexLanes<Vector>;
    // The convolution goes only forward, which is the inverse with frequencies negated.
    const double sign = chirp.empty() ? 1 : -1;
    for (const Slice slice : plan.slices_) {
      const double* real = planes + slice.plane * height;
      if (slice.field == Field::real) {
        put(points, places[slice.frequency], Point::load(real) * slice.scale);
        continue;
      }
      const Point even = Point::load(real) * (slice.scale / 2);
      const Point odd = Point::load(real + height).times_i() * (sign * slice.scale / 2);
      put(points, places[slice.frequency], even + odd);
      put(points, places[slice.mirror], even - odd);
    }
  }

  const LaneFourier& plan;
  const double* in;
  double* out;
  Index height;
  Range lanes;
  double* work;
  std::span<const Complex> chirp = plan.chirp_;
  std::span<const Index> places = plan.places_;
};

template <bool IsInverse>
struct LaneFourier::ComplexKernel {
  template <class Vector>
  [[gnu::always_inline]] void run() const {
    ComplexKernel(*this).template run_lanes<Vector>();  // a copy that stores cannot alias
  }

  template <class Vector>
  [[gnu::always_inline]] void run_lanes() const {
    const Points<Vector> points(plan, work);
    const double scale = 1 / std::sqrt(length);
    // Exchanging the two parts, before and after, turns a forward transform into its inverse.
    const Index in_step = IsInverse ? 2 * height : height;
    const Index out_step = IsInverse ? height : 2 * height;
    const double* in_real = IsInverse ? in + height : in;
    const double* in_imaginary = IsInverse ? in : in + apart;
    double* out_real = IsInverse ? out + apart : out;
    double* out_imaginary = IsInverse ? out : out + height;
    for (Index lane = 0; lane < height; lane += simd::lanes<Vector>) {
      for (Index t = 0; t < length; ++t) {
        simd::ComplexLanes<Vector> z;
        simd::load(z.real, in_real + lane + t * in_step);
        simd::load(z.imaginary, in_imaginary + lane + t * in_step);
        chirp.empty() ? points.set(t, z) : points.set(t, z * chirp[t]);
      }
      std::fill(work + length * points.size, work + plan.points_ * points.size, 0.0);
      chirp.empty() ? points.forward({work, points.size}) : points.convolve();
      for (Index k = 0; k < length; ++k) {
        const auto z =
            chirp.empty() ? points.get(places[k]) * scale : points.get(k) * (chirp[k] * scale);
        simd::store(out_real + lane + k * out_step, z.real);
        simd::store(out_imaginary + lane + k * out_step, z.imaginary);
      }
    }
  }

  const LaneFourier& plan;
  const double* in;
  double* out;
  Index apart;
  Index height;
  double* work = at_least(plan.work_.mine(), 2 * vector_length * plan.points_);
  Index length = plan.length_;
  std::span<const Complex> chirp = plan.chirp_;
  std::span<const Index> places = plan.places_;
};

LaneFourier::LaneFourier(Index length, std::vector<Slice> slices, VectorUnit unit)
    : length_(length),
      points_(has_no_factor_above(3, length) ? length : convolution_length(length)),
      slices_(std::move(slices)),
      unit_(unit),
      roots_(points_),
      places_(length) {
  for (Index at = 0; at < points_; ++at) roots_[at] = root_of_unity(at, points_);
  plan_stages();
  if (points_ > length_) plan_chirp();
}

void LaneFourier::plan_stages() {
  // Eight points far apart would evict one another from the first cache, and 16 is best as 4 x 4.
  for (Index block = points_; block > 1; block /= stages_.back().radix) {
    const bool suits_eight = block % 8 == 0 && block != 16 && block <= points_in_cache;
    const int radix = block % 3 == 0 ? 3 : suits_eight ? 8 : block % 4 == 0 ? 4 : 2;
    stages_.push_back({radix, block, points_ / block});
    if (block > points_in_cache && block < points_) ++long_stages_;
  }
  for (Index frequency = 0; frequency < length_; ++frequency) {
    Index digits = frequency;
    for (const Stage& stage : stages_) {
      places_[frequency] += digits % stage.radix * (stage.block / stage.radix);
      digits /= stage.radix;
    }
  }
}

// As kt = (k^2 + t^2 - (k - t)^2) / 2, the transform of z is c (cz * conj c), for the chirp c.
void LaneFourier::plan_chirp() {
  std::iota(places_.begin(), places_.end(), 0);
  Buffer room(points_ * Points<simd::Vector2>::size);
  const Points<simd::Vector2> points(*this, room.data());
  chirp_.resize(length_);
  for (Index t = 0; t < length_; ++t) {
    chirp_[t] = root_of_unity(t * t % (2 * length_), 2 * length_);
    const Complex value = std::conj(chirp_[t]) / static_cast<double>(points_);
    for (const Index at : {t, (points_ - t) % points_})
      points.set(at, {simd::Vector2{value.real()}, simd::Vector2{value.imag()}});
  }
  points.forward({room.data(), Points<simd::Vector2>::size});
  filter_.resize(points_);
  for (Index at = 0; at < points_; ++at)
    filter_[at] = {points.get(at).real[0], points.get(at).imaginary[0]};
}

template <bool IsInverse>
// NOLINTNEXTLINE(readability-non-const-parameter): the kernel writes there
void LaneFourier::run(const double* in, Index height, double* out) const {
  double* work = at_least(work_.mine(), 2 * vector_length * points_);
  // The widest unit takes two vectors at once, which may leave one.
  const Index even = height - height % (2 * vector_length);
  simd::run_on(unit_, Kernel<IsInverse>{*this, in, out, height, {0, even}, work});
  if (even == height) return;
  simd::run_on(std::min(unit_, VectorUnit::avx2),
               Kernel<IsInverse>{*this, in, out, height, {even, height}, work});
}

void LaneFourier::forward(const double* tubes, Index height, double* coefficients) const {
  run<false>(tubes, height, coefficients);
}

void LaneFourier::inverse(const double* coefficients, Index height, double* tubes) const {
  run<true>(coefficients, height, tubes);
}

// NOLINTBEGIN(readability-non-const-parameter): the kernels write there
void LaneFourier::forward_complex(const double* tubes, Index apart, Index height,
                                  double* coefficients) const {
  simd::run_on(unit_, ComplexKernel<false>{*this, tubes, coefficients, apart, height});
}

void LaneFourier::inverse_complex(const double* coefficients, Index apart, Index height,
                                  double* tubes) const {
  simd::run_on(unit_, ComplexKernel<true>{*this, coefficients, tubes, apart, height});
}
// NOLINTEND(readability-non-const-parameter)

}  // namespace tubal
