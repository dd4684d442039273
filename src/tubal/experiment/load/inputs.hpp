#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "tubal/config/axes.hpp"
#include "tubal/io/array.hpp"
#include "tubal/io/sparse.hpp"
#include "tubal/tensor/transform.hpp"

// Every function here is collective.

namespace tubal {

/// By key, what the files that a config names hold: their extents, their type and a hash.
using Digests = std::map<std::string, std::string>;

/// Reads the files that a config's keys name, and keeps a digest of each.
class Inputs {
 public:
  Inputs(const Grid& grid, const Config& config);

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Config& config() const { return config_; }
  [[nodiscard]] const Digests& digests() const { return digests_; }

  Array read(const std::string& key);
  /// A real file will do for a complex array, and the reverse if its imaginary parts are 0.
  Array read_as(const std::string& key, Field field);
  /// The same, and it refuses a file with gaps.
  Array read_whole(const std::string& key, Field field);
  /// On the grid that suits its own shape, so that every process gets an even part even of a
  /// vector.
  Array read_evenly(const std::string& key);
  MatrixRows read_sensing_matrix();
  std::vector<SparseEntry> read_sparse_matrix();
  /// The one that solver.transform names; the FFT for "auto".
  Transform read_transform(const Axes& axes, Index segments = 1);

  /// Reads the key's file as a run would, only for its digest.
  const std::string& digest(const std::string& key);

 private:
  Array read_on(const Grid& grid, const std::string& key);

  const Grid& grid_;
  const Config& config_;
  Digests digests_;
};

/// Of the file or array that a key has.
ArrayHeader input_header(const Communicator& all, const Config& config, const std::string& key);

/// None unless sensing.matrix names the file of a sparse matrix.
std::optional<SparseHeader> sparse_matrix_header(const Communicator& all, const Config& config);

/// Of the values and their places, whatever the number of processes; 16 hexadecimal digits.
std::string hash_entries(const Tensor& x);

}  // namespace tubal
