// The table of fillers. Each is defined in the file of its algorithm.
#include <array>

#include "tubal/priors/filler.hpp"

namespace tubal {

extern const Filler membrane_filler, plate_filler, lines_filler, means_filler, smooth_filler,
    ctv_filler, shrink_filler, unfoldings_filler, patches_filler;

std::span<const Filler> all_fillers() {
  static const std::array fillers{membrane_filler, plate_filler,      lines_filler,
                                  means_filler,    smooth_filler,     ctv_filler,
                                  shrink_filler,   unfoldings_filler, patches_filler};
  return fillers;
}

const Filler* filler_of(Method method) {
  const auto found = std::ranges::find(all_fillers(), method, &Filler::method);
  return found == all_fillers().end() ? nullptr : &*found;
}

}  // namespace tubal
