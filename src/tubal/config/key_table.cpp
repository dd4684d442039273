#include <vector>

#include "tubal/config/keys.hpp"
#include "tubal/solvers/methods.hpp"

namespace tubal {
namespace {

using enum ValueType;
using enum Role;

std::vector<Key> problem_keys() {
  return {
      {"data.input", input, path, "", "", "the array to complete, or the truth to measure"},
      {"data.mask", input, path, "", "",
       "marks entries; one with fewer axes applies along the rest"},
      {"data.mask_marks", iterates, word, "observed|missing", "observed",
       "what a nonzero mask entry means"},
      {"data.mask_axes", iterates, axes, "auto", "auto",
       "the data's axes, from 1, that a smaller mask spans, as in 2+3"},
      {"data.missing", iterates, marker, "", "",
       "further values that mark gaps, as in -999,-9999, or a bound like >=254"},
      {"data.domain", input, path, "", "", "a mask that is nonzero where values exist at all"},
      {"data.variable_axis", iterates, count, "auto|none", "auto",
       "the axis, from 1, along which units differ"},
      {"data.bounds", ending, range, "auto|none", "auto",
       "of the filled values, as in 0.. or 1..5"},
      {"data.outliers", iterates, word, "auto|screen|separate|none", "auto",
       "screen looks only for gross ones; auto separates if another key is about outliers"},
      {"data.sensitivity", iterates, positive, "", "1",
       "of a separation; 2 takes smaller outliers, and 0.5 only larger ones"},
      {"data.background", iterates, count, "", "",
       "the axis, from 1, along which the clean data is still; all that moves is an outlier"},
      {"data.truth", input, path, "", "", "the true tensor, to report errors against"},
      {"data.truth_rank", iterates, count, "", "", "first cut the truth to this tubal rank"},
      {"data.shape", iterates, lengths, "", "", "of a generated or sensed tensor, as in 20x20x10"},

      {"generate.tensor", iterates, word,
       "none|lowrank|checkerboard|two_colour_checkerboard|facade|discs|phantom", "none",
       "make the truth instead of reading it"},
      {"generate.rank", iterates, count, "auto", "auto",
       "of a lowrank tensor; auto is solver.rank"},
      {"generate.condition", iterates, number, "", "0",
       "of a lowrank tensor; 0 means Gaussian factors"},
      {"generate.field", iterates, word, "auto|real|complex", "auto",
       "of a lowrank tensor; auto is complex only for the fourier operator"},
      {"generate.square", iterates, count, "", "16", "the side of a checkerboard's squares"},
      {"generate.mask", iterates, word, "none|entries|tubes|hole", "none",
       "make gaps in the truth"},
      {"generate.rate", iterates, share, "", "0.3",
       "the share of entries or tubes that stay observed"},
      {"generate.hole", iterates, lengths, "", "80x80", "the size of the central hole"},
      {"generate.noise", iterates, number, "", "0",
       "noise deviation, over the largest measurement"},
      {"generate.outliers", iterates, number, "", "0", "the share of entries to make outliers"},
      {"generate.outlier_size", iterates, positive, "", "10",
       "their deviation, over the data's root mean square"},

      {"sensing.operator", iterates, word, "none|snapshot|fourier|gaussian|rademacher|fast", "none",
       "a coded camera, sampled k-space, or a random one; fast stores no matrix"},
      {"sensing.matrix", input, path, "", "",
       "an M x N matrix, dense or sparse, its columns in the order of vec(X)"},
      {"sensing.measurements", input, path, "", "",
       "the M measurements, the shots or k-space; else they are taken of the truth"},
      {"sensing.mask", input, path, "auto|entries|lines", "auto",
       "a snapshot's code, or where k-space is measured; entries and lines make one"},
      {"sensing.shift", iterates, natural, "", "0",
       "the columns by which each slice of a snapshot lands further on"},
      {"sensing.frames", iterates, count, "auto", "auto",
       "in each shot of a snapshot; auto follows the files, or else takes all"},
      {"sensing.coils", input, path, "", "", "n1 x n2 x coils sensitivity maps, for fourier"},
      {"sensing.origin", iterates, word, "auto|corner|centre", "auto",
       "of k-space; auto goes by where the energy is"},
      {"sensing.rate", iterates, positive, "", "0.6",
       "M / N for a random operator, or the share that a made mask lets pass"},
      {"sensing.variance", iterates, positive, "1/m", "1",
       "of a gaussian or rademacher matrix's entries"},
  };
}

std::vector<Key> solver_keys() {
  static const std::string methods = [] {
    std::string names;
    for (const Method method : all_methods())
      (names += names.empty() ? "" : "|") += describe(method).name;
    return names;
  }();
  return {
      {"solver.method", iterates, word, methods, "auto", "the solver; see below"},
      {"solver.rank", iterates, count, "auto", "auto", "the largest tubal rank"},
      {"solver.start", input, path, "", "", "a tensor to start from, for cg and the paper's four"},
      {"solver.step", iterates, positive, "auto|linesearch|bb|trust", "auto",
       "of the paper's four solvers"},
      {"solver.svd", iterates, word, "auto|lapack|scalapack|subspace", "auto", "how to threshold"},
      {"solver.svd_tol", iterates, number, "", "1e-4",
       "the subspace method's error, relative to the step"},
      {"solver.tol", ending, number, "auto", "auto",
       "stop below this relative change; 0 never stops early"},
      {"solver.max_iterations", ending, natural, "auto", "auto", "the iteration limit"},
      {"solver.batch_size", iterates, count, "auto", "auto",
       "of bstoistht; auto is a fifth of the terms"},
      {"solver.probabilities", input, path, "uniform|norm", "uniform", "of drawing each term"},
      {"solver.transform", input, path, "auto|fft|dct", "auto",
       "along tubes; a file holds a matrix"},
      {"solver.tube_axis", iterates, count, "", "3",
       "which of the input's axes, from 1, the tubes run along"},
      {"solver.effort", iterates, word, "normal|quick", "normal",
       "quick leaves out the costly fillers, and gives pnp fewer steps"},
      {"solver.smooth_axes", iterates, axes, "auto|none", "auto",
       "the input's smooth axes, from 1, as in 1+2"},
      {"solver.recipe", iterates, recipe, "auto", "auto",
       "a blend's parts, as METHOD[/AXIS]:STEPS:WEIGHT+..."},
      {"solver.patches", iterates, shapes, "auto|none", "auto",
       "of pnp, as in 8x8x2; none leaves total variation alone"},
  };
}

std::vector<Key> job_keys() {
  return {
      {"run.seed", iterates, natural, "", "1", "of every random number"},
      {"run.threads", incidental, count, "auto", "auto",
       "per process; auto is OMP_NUM_THREADS, SLURM_CPUS_PER_TASK or 1"},
      {"run.grid", incidental, lengths, "auto", "auto",
       "of the processes, as in 4x8; auto follows the shape"},
      {"run.time_limit", incidental, number, "", "0",
       "seconds; checkpoint and stop before then; 0 is none"},
      {"run.progress", incidental, word, "auto|terminal|log|none", "auto", "how to show progress"},

      {"output.file", ending, path, "", "",
       "the recovered tensor; the extension chooses the format"},
      {"output.observed", ending, word, "keep|model", "keep",
       "observed entries as given, or as fitted"},
      {"output.outliers", ending, path, "", "", "of a separation: the input less the output"},
      {"output.given", ending, path, "", "",
       "what the solver saw: the array with gaps, or measurements"},
      {"output.truth", ending, path, "", "", "the truth"},
      {"output.dir", incidental, path, "", "", "the run's folder; else OUTPUT.run, or runs/CONFIG"},

      {"checkpoint.every", incidental, natural, "", "0",
       "iterations between checkpoints; 0 only on a signal"},
      {"checkpoint.resume", incidental, word, "yes|no", "yes",
       "no discards the folder's checkpoints"},

      {"sweep.trials", incidental, count, "", "1", "runs of each case, with successive seeds"},
      {"sweep.processes", incidental, count, "auto", "auto",
       "for each case; auto gives small cases one each"},
      {"sweep.tasks", incidental, count, "", "1", "how many jobs share the sweep"},
      {"sweep.task", incidental, natural, "", "0", "which of them this is, from 0"},
  };
}

}  // namespace

std::span<const Key> all_keys() {
  static const std::vector<Key> keys = [] {
    std::vector<Key> all;
    for (const std::vector<Key>& part : {problem_keys(), solver_keys(), job_keys()})
      all.insert(all.end(), part.begin(), part.end());
    return all;
  }();
  return keys;
}

}  // namespace tubal
