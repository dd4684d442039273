#include "tubal/priors/patch_copies.hpp"

#include <cstring>

#include "tubal/core/vectorised.hpp"

namespace tubal {
namespace {

template <int Width>
struct RunVector {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops a dependent attribute from an alias
  typedef float Lanes __attribute__((vector_size(4 * Width)));
};

/// Calls work<Width>() for the narrowest vector that holds a run, or else the widest that every
/// processor with vectors handles well. A wider one would more often span two cache lines.
template <class Work>
[[gnu::always_inline]] inline void with_width_for(Index run, Work work) {
  if (run <= 2) return work.template operator()<2>();
  if (run <= 4) return work.template operator()<4>();
  work.template operator()<8>();
}

}  // namespace

// The last vector of a run may spill on to the next run, so it is copied first.
TUBAL_VECTORISED void copy_patch(const PatchLayout& layout, const float* corner, float* column) {
  const Index run = layout.run;
  const std::span offsets(layout.offsets);
  with_width_for(
      run, [&]<int Width>() __attribute__((always_inline)) {
        for (Index i = (run - 1) / Width * Width; i >= 0; i -= Width) {
          for (Index at = 0; at < std::ssize(offsets); at += run)
            std::memcpy(column + at + i, corner + offsets[at] + i, Width * sizeof(float));
        }
      });
}

TUBAL_VECTORISED void add_patch(const PatchLayout& layout, float weight, const float* column,
                                float* corner) {
  const Index run = layout.run;
  const std::span offsets(layout.offsets);
  with_width_for(
      run, [&]<int Width>() __attribute__((always_inline)) {
        using Lanes = typename RunVector<Width>::Lanes;
        Lanes place{};
        for (int lane = 0; lane < Width; ++lane) place[lane] = static_cast<float>(lane);
        for (Index i = 0; i < run; i += Width) {
          const Lanes share = place < static_cast<float>(run - i) ? weight : Lanes{};
          for (Index at = 0; at < std::ssize(offsets); at += run) {
            Lanes values;
            Lanes total;
            float* to = corner + offsets[at] + i;
            std::memcpy(&values, column + at + i, sizeof values);
            std::memcpy(&total, to, sizeof total);
            total += share * values;
            std::memcpy(to, &total, sizeof total);
          }
        }
      });
}

TUBAL_VECTORISED void centre(std::span<float> columns, std::span<float> mean) {
  const std::size_t size = mean.size();
  const float share = static_cast<float>(size) / static_cast<float>(columns.size());
  for (std::size_t first = 0; first < columns.size(); first += size) {
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i) mean[i] += share * columns[first + i];
  }
  for (std::size_t first = 0; first < columns.size(); first += size) {
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i) columns[first + i] -= mean[i];
  }
}

}  // namespace tubal
