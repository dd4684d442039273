#include "tubal/solvers/plug_and_play/candidates.hpp"

namespace tubal {
namespace {

constexpr float blind_tubes = 0.01F;

constexpr Continuation normal_groups{.steps = 60, .first = 0.6, .last = 0.12, .momentum = 0.9F};
constexpr Continuation quick_groups{.steps = 22, .first = 0.45, .last = 0.1, .momentum = 0.85F};
// A step that only approaches the measurements brings in less for the denoiser to take out.
constexpr double inexact_share = 0.5;
// Where held-out measurements are blind, a lower level would fit noise unseen.
constexpr double blind_share = 0.5;

// Total variation. With quick effort, it takes this share of the steps.
constexpr Continuation usual_start{.steps = 20, .first = 0.5, .last = 0.1, .momentum = 0.8F};
constexpr Continuation blind_start{.steps = 150, .first = 0.5, .last = 0.15, .momentum = 0.95F};
constexpr Continuation variation_alone{.steps = 120, .first = 0.4, .last = 0.03, .momentum = 0.9F};
constexpr double quick_variation = 0.6;

// Longer tubes are cut into patches of this length.
constexpr Index longest_patch = 64;
// Tubes as short as a colour's need wider patches.
constexpr Index short_tubes = 8;
// The usual best choice stands unless another leads it by this share of the error. Held-out pixels
// of a snapshot flatter deep patches, and a few lines of k-space flatter those that gain quickly.
constexpr double unusual_penalty = 0.035;
// Flat patches alone gain the most quickly, and so need more.
constexpr double flat_penalty = 0.07;

Denoiser variation_candidate(const RecoveryTraits& traits, float tube_weight,
                             Continuation continuation) {
  if (traits.effort == Effort::quick)
    continuation.steps = std::lround(quick_variation * static_cast<double>(continuation.steps));
  Denoiser candidate{{}, {}, continuation};
  // That slices share their edges is a safe guess; that they are alike is not.
  candidate.priors.push_back(
      total_variation(traits.extents, tube_weight,
                      traits.is_blind() ? Edges::shared_by_slices : Edges::of_each_slice));
  return candidate;
}

Denoiser groups_candidate(const RecoveryTraits& traits, const std::vector<Shape>& patches) {
  Continuation continuation = traits.effort == Effort::quick ? quick_groups : normal_groups;
  if (!traits.projects_exactly) {
    continuation.first *= inexact_share;
    continuation.last *= inexact_share;
  }
  if (traits.is_blind())
    continuation = {continuation.steps / 2, blind_share, blind_share, continuation.momentum};
  Denoiser candidate{patches, {}, continuation};
  for (const Shape patch : patches)
    candidate.priors.push_back(low_rank_groups(
        traits.extents, patch, traits.effort == Effort::quick ? Search::near : Search::far));
  return candidate;
}

/// The shapes of patch, cut down to fit a small array.
struct PatchShapes {
  explicit PatchShapes(const Extents& of) : extents(of) {}

  [[nodiscard]] Shape cut(Index side, Index depth) const {
    return {std::min(side, divide_up(extents[0], 2)), std::min(side, divide_up(extents[1], 2)),
            std::min(depth, extents[2])};
  }
  [[nodiscard]] bool fit(const std::vector<Shape>& patches) const {
    return std::ranges::all_of(patches, [&](Shape patch) { return has_groups_of(extents, patch); });
  }

  const Extents& extents;
  Shape flat = cut(8, 1);     ///< for fast motion
  Shape shallow = cut(8, 2);  ///< for most video
  Shape deep = cut(4, 4);     ///< for a scene that is nearly still
  Shape tube = cut(extents[2] < short_tubes ? 4 : 2, longest_patch);  ///< for spectra
};

std::vector<std::vector<Shape>> patch_choices(const RecoveryTraits& traits) {
  const PatchShapes shapes(traits.extents);
  // Anatomy that moves in place needs both of these. They are also the safest guess.
  std::vector<std::vector<Shape>> wanted{{shapes.flat, shapes.tube}};
  if (!traits.is_blind()) wanted.insert(wanted.end(), {{shapes.shallow}, {shapes.tube}});
  if (!traits.is_blind() && traits.effort == Effort::normal)
    wanted.insert(wanted.end(), {{shapes.flat}, {shapes.deep}});
  if (shapes.flat == shapes.tube) wanted[0].pop_back();
  std::vector<std::vector<Shape>> choices;
  for (const std::vector<Shape>& patches : wanted) {
    if (shapes.fit(patches) && std::ranges::count(choices, patches) == 0)
      choices.push_back(patches);
  }
  return choices;
}

double penalty_of(const RecoveryTraits& traits, const std::vector<Shape>& patches) {
  const PatchShapes shapes(traits.extents);
  const bool is_pair = patches.size() > 1;
  if (traits.has_groups ? is_pair : !is_pair && patches[0] == shapes.shallow) return 0;
  return !is_pair && patches[0] == shapes.flat && shapes.flat != shapes.shallow ? flat_penalty
                                                                                : unusual_penalty;
}

}  // namespace

double Continuation::share(Index step) const {
  const auto last_step = static_cast<double>(steps - 1);
  return first * std::pow(last / first, std::min(1.0, static_cast<double>(step) / last_step));
}

Denoiser start_candidate(const RecoveryTraits& traits) {
  if (traits.is_blind()) return variation_candidate(traits, blind_tubes, blind_start);
  if (traits.insight == Insight::ghosted)
    return variation_candidate(traits, strong_tubes, blind_start);
  // Held-out pixels of a snapshot favour a still scene, whose ghosts the groups would then keep.
  return variation_candidate(traits, traits.has_groups ? strong_tubes : weak_tubes, usual_start);
}

std::optional<Denoiser> warm_up_candidate(const RecoveryTraits& traits) {
  const PatchShapes shapes(traits.extents);
  if (traits.is_blind() || !shapes.fit({shapes.shallow})) return std::nullopt;
  return groups_candidate(traits, {shapes.shallow});
}

std::vector<Denoiser> main_candidates(const RecoveryTraits& traits,
                                      const std::optional<std::vector<Shape>>& patches) {
  std::vector<Denoiser> candidates;
  for (const std::vector<Shape>& choice :
       patches ? std::vector(1, *patches) : patch_choices(traits)) {
    if (choice.empty()) continue;
    candidates.push_back(groups_candidate(traits, choice));
    candidates.back().penalty = penalty_of(traits, choice);
  }
  if (!candidates.empty()) return candidates;

  if (traits.insight != Insight::ghosted)
    candidates.push_back(
        variation_candidate(traits, traits.is_blind() ? blind_tubes : weak_tubes, variation_alone));
  if (!traits.is_blind() && (traits.extents[2] > 1 || candidates.empty()))
    candidates.push_back(variation_candidate(traits, strong_tubes, variation_alone));
  return candidates;
}

}  // namespace tubal
