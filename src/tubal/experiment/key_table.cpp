#include <array>

#include "tubal/experiment/keys.hpp"

namespace tubal {

std::span<const Key> all_keys() {
  using enum ValueType;
  static constexpr auto keys = std::to_array<Key>({
      {"data.input", path, "", "", "the array to complete, or the truth to measure"},
      {"data.mask", path, "", "", "marks entries; one with fewer axes applies along the rest"},
      {"data.mask_marks", word, "observed|missing", "observed", "what a nonzero mask entry means"},
      {"data.missing", marker, "", "", "a further value that marks a gap, or a bound like >=254"},
      {"data.truth", path, "", "", "the true tensor, to report errors against"},
      {"data.truth_rank", count, "", "", "first cut the truth to this tubal rank"},
      {"data.shape", lengths, "", "", "of a generated or sensed tensor, as in 20x20x10"},

      {"generate.tensor", word, "none|lowrank|checkerboard|two_colour_checkerboard|facade", "none",
       "make the truth instead of reading it"},
      {"generate.rank", count, "auto", "auto", "of a lowrank tensor; auto is solver.rank"},
      {"generate.condition", number, "", "0", "of a lowrank tensor; 0 means Gaussian factors"},
      {"generate.square", count, "", "16", "the side of a checkerboard's squares"},
      {"generate.mask", word, "none|entries|tubes|hole", "none", "make gaps in the truth"},
      {"generate.rate", share, "", "0.3", "the share of entries or tubes that stay observed"},
      {"generate.hole", lengths, "", "80x80", "the size of the central hole"},
      {"generate.noise", number, "", "0", "noise deviation, over the largest measurement"},

      {"sensing.operator", word, "none|gaussian|rademacher|fast", "none",
       "make the operator; fast stores no matrix"},
      {"sensing.matrix", path, "", "", "an M x N matrix, its columns in the order of vec(X)"},
      {"sensing.measurements", path, "", "",
       "the M measurements; else they are taken of the truth"},
      {"sensing.rate", positive, "", "0.6", "M / N, for an operator that is made"},
      {"sensing.variance", positive, "1/m", "1", "of a gaussian or rademacher matrix's entries"},

      {"solver.method", word,
       "auto|istht|aistht|stoistht|bstoistht|cg|shrink|nuclear|ctv|smooth|blend", "auto",
       "the solver"},
      {"solver.rank", count, "auto", "auto", "the largest tubal rank"},
      {"solver.step", positive, "auto|linesearch|bb", "auto", "of the paper's four solvers"},
      {"solver.svd", word, "auto|lapack|scalapack|subspace", "auto", "how to threshold"},
      {"solver.svd_tol", number, "", "1e-4", "the subspace method's error, relative to the step"},
      {"solver.tol", number, "auto", "auto",
       "stop below this relative change; 0 never stops early"},
      {"solver.max_iterations", natural, "auto", "auto", "the iteration limit"},
      {"solver.batch_size", count, "auto", "auto", "of bstoistht; auto is a fifth of the terms"},
      {"solver.probabilities", path, "uniform|norm", "uniform", "of drawing each term"},
      {"solver.transform", path, "auto|fft|dct", "auto", "along tubes; a file holds a matrix"},
      {"solver.tube_axis", count, "", "3",
       "which of the input's axes, from 1, the tubes run along"},

      {"solver.smooth_axes", axes, "auto|none", "auto",
       "the input's smooth axes, from 1, as in 1+2"},
      {"solver.recipe", recipe, "auto", "auto", "a blend's parts, as METHOD:STEPS:WEIGHT+..."},

      {"run.seed", natural, "", "1", "of every random number"},
      {"run.threads", count, "auto", "auto",
       "per process; auto is OMP_NUM_THREADS, SLURM_CPUS_PER_TASK or 1"},
      {"run.time_limit", number, "", "0", "seconds; checkpoint and stop before then; 0 is none"},
      {"run.progress", word, "auto|terminal|log|none", "auto", "how to show progress"},

      {"output.file", path, "", "", "the recovered tensor; the extension chooses the format"},
      {"output.observed", word, "keep|model", "keep", "observed entries as given, or as fitted"},
      {"output.given", path, "", "", "what the solver saw: the array with gaps, or measurements"},
      {"output.truth", path, "", "", "the truth"},
      {"output.dir", path, "", "", "the run's folder; else OUTPUT.run, or runs/CONFIG"},

      {"checkpoint.every", natural, "", "0", "iterations between checkpoints; 0 only on a signal"},
      {"checkpoint.resume", word, "yes|no", "yes", "no discards the folder's checkpoints"},

      {"sweep.trials", count, "", "1", "runs of each case, with successive seeds"},
      {"sweep.processes", count, "auto", "auto", "for each case; auto gives small cases one each"},
      {"sweep.tasks", count, "", "1", "how many jobs share the sweep"},
      {"sweep.task", natural, "", "0", "which of them this is, from 0"},
  });
  return keys;
}

}  // namespace tubal
