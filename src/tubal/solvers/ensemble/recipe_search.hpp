#pragma once

#include "tubal/solvers/ensemble/fill_data.hpp"

namespace tubal {

/// How the chosen mix did on the held-out entries.
struct ValidationScore {
  double rmse;            ///< in the data's units
  double relative_error;  ///< over the entries' own root mean square
  double share_of_mean;   ///< over the error of filling them with the mean
};

struct Choice {
  /// In the order of running, with the axes of FillData::y.
  std::vector<Ingredient> recipe;
  /// Empty if the data is too small to hold anything out.
  std::optional<ValidationScore> score;
};

void archive(Archive& to, const std::string& name, Choice& choice);

/// Collective. Runs the fillers that the options allow on a sample with entries held out, and mixes
/// those that earn their time.
Choice choose_recipe(FillData& data, const SolverOptions& options);

}  // namespace tubal
