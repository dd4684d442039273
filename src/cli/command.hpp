#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tubal/config/config.hpp"
#include "tubal/parallel/grid.hpp"

namespace tubal::cli {

enum class Exit { finished = 0, internal_error = 1, bad_input = 2, diverged = 3, interrupted = 75 };

/// A parsed command line.
struct Call {
  const Grid& grid;
  double launched;
  std::vector<std::string> operands;
  /// By long name; a switch has an empty value.
  std::map<std::string, std::string> options;
  /// Keys and their values, in the order given; options that stand for keys are among them.
  std::vector<std::pair<std::string, std::string>> keys;

  /// `base` with the keys applied.
  [[nodiscard]] Config config(Config base = {}) const;
};

struct Option {
  const char* name;   ///< "output,o" has a short form
  const char* value;  ///< its name in the help; null for a switch
  const char* key;    ///< the key that it is short for, if any
  const char* help;
  bool required = false;
};

inline constexpr Option mask_option{"mask", "FILE", "data.mask",
                                    "nonzero where observed, unless data.mask_marks=missing"};
inline constexpr Option rank_option{"rank", "R", "solver.rank",
                                    "the largest tubal rank; without it, the data decides"};
inline constexpr Option dry_run_option{"dry-run", nullptr, nullptr,
                                       "say how much memory is needed, and stop"};

struct Command {
  std::string name;
  std::string summary;
  std::vector<std::string> operands;
  std::vector<Option> options;
  /// The keys that it takes: those that start with one of these.
  std::vector<std::string> key_prefixes;
  Exit (*run)(const Call&);
};

Command run_command();
Command complete_command();
Command separate_command();
Command sense_command();
Command tsvd_command();
Command convert_command();
Command info_command();

/// Collective. The one path behind run, complete, separate and sense.
Exit execute(const Call& call, Config config);

/// What --help or --version prints, if the arguments ask for it. It needs no MPI.
std::optional<std::string> help_text(const std::vector<std::string>& arguments);

/// Collective. Parses the arguments and runs their command. Throws InputError for a bad line.
Exit dispatch(const Grid& grid, const std::vector<std::string>& arguments, double launched);

}  // namespace tubal::cli
