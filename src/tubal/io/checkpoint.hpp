#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "tubal/core/archive.hpp"
#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// The checkpoints of one run: the newest and the one before it. Everything is collective.
class CheckpointStore {
 public:
  /// The settings and digests of data, by name, that a resumed run must share with the saved one.
  using Identity = std::map<std::string, std::string>;

  /// Restates the identity in a checkpoint of an earlier format in today's terms.
  using Upgrade = std::function<Identity(const Identity&, Index format)>;

  CheckpointStore(Communicator communicator, std::filesystem::path folder, Identity identity,
                  Upgrade upgrade = {});

  /// Saves what `describe` lists. A kill at any moment leaves a usable checkpoint, if there was
  /// one.
  void save(FunctionRef<void(Archive&)> describe);

  /// Restores the newest checkpoint that is whole; false if the folder has none. Each damaged one
  /// that was passed over adds a line to `warnings`. `describe` is called at most once, and only
  /// after the checksums hold. Throws InputError if all are damaged, if the format is newer than
  /// this build's, or if the identity differs, naming the first difference and both values.
  bool restore(FunctionRef<void(Archive&)> describe, std::vector<std::string>& warnings);

  /// Deletes the folder's checkpoints.
  void clear();

 private:
  Communicator communicator_;
  std::filesystem::path folder_;
  Identity identity_;
  Upgrade upgrade_;
  bool newest_is_damaged_ = false;  // then it must not displace the one before it
};

}  // namespace tubal
