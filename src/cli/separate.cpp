#include "cli/command.hpp"

namespace tubal::cli {

Command separate_command() {
  return {
      "separate",
      "Split an image, video or array into a clean one and outliers, and fill its gaps.",
      {"INPUT"},
      {{"output,o", "OUTPUT", "output.file", "where to write the clean array", true},
       {"outliers", "FILE", "output.outliers", "where to write the input less the output"},
       {"sensitivity", "S", "data.sensitivity",
        "2 takes smaller outliers, and 0.5 only larger ones"},
       {"background", "AXIS", "data.background", "the clean data is still along this axis, from 1"},
       mask_option,
       rank_option,
       dry_run_option},
      {""},
      [](const Call& call) {
        Config config;
        config.set("data.input", call.operands[0]);
        config.set("data.outliers", "separate");
        return execute(call, call.config(config));
      }};
}

}  // namespace tubal::cli
