#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "tubal/config/axes.hpp"
#include "tubal/io/array.hpp"
#include "tubal/tensor/transform.hpp"

// Every function here is collective.

namespace tubal {

/// By key, what the files that a config names hold: their extents, their type and a hash.
using Digests = std::map<std::string, std::string>;

/// Reads the files that a config's keys name, and keeps a digest of each.
class Inputs {
 public:
  Inputs(const Grid& grid, const Config& config) : grid_(grid), config_(config) {}

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Config& config() const { return config_; }
  [[nodiscard]] const Digests& digests() const { return digests_; }

  Array read(const std::string& key);
  /// Refuses a file with gaps.
  Array read_whole(const std::string& key);
  /// The same for a vector, of which every process gets an even part.
  Tensor read_vector(const std::string& key);
  MatrixRows read_sensing_matrix();
  /// The one that solver.transform names; the FFT for "auto".
  Transform read_transform(const Axes& axes);

  /// Reads the key's file as a run would, only for its digest.
  const std::string& digest(const std::string& key);

 private:
  Array read_on(const Grid& grid, const std::string& key);
  [[nodiscard]] Array without_gaps(Array array, const std::string& key) const;

  const Grid& grid_;
  const Config& config_;
  Digests digests_;
};

/// Of the file or array that a key has.
Extents input_extents(const Communicator& all, const Config& config, const std::string& key);

/// Of the values and their places, whatever the number of processes; 16 hexadecimal digits.
std::string hash_entries(const Tensor& x);

}  // namespace tubal
