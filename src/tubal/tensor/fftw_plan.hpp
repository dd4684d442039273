#pragma once

#include <fftw3-mpi.h>

#include <memory>
#include <stdexcept>
#include <type_traits>

namespace tubal {

struct DestroyPlan {
  void operator()(fftw_plan plan) const { fftw_destroy_plan(plan); }
};

/// Plans are made with FFTW_ESTIMATE: measuring takes longer than most runs, and would make the
/// rounding differ from one run to the next.
using Plan = std::unique_ptr<std::remove_pointer_t<fftw_plan>, DestroyPlan>;

inline Plan own_plan(fftw_plan plan) {
  if (plan == nullptr) throw std::runtime_error("FFTW could not plan a transform");
  return Plan(plan);
}

}  // namespace tubal
