#pragma once

namespace tubal {

/// Checkpoints store these as numbers, so new ones go at the end.
enum class Method {
  automatic,
  istht,
  aistht,
  stoistht,
  bstoistht,
  cg,
  shrink,
  nuclear,
  ctv,
  smooth,
  blend,
  membrane,
  plate,
  lines,
  means,
  unfoldings,
  patches,
  rpca,
  pnp,
};

}  // namespace tubal
