#pragma once

#include <array>
#include <optional>
#include <vector>

#include "tubal/linalg/matrix.hpp"
#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// ScaLAPACK's SVD. The processes form groups, each of which factors one matrix at a time, held
/// block-cyclically; no process ever holds a whole one. All calls are collective over all groups.
class GroupSvd {
 public:
  GroupSvd(Communicator all, int groups, Index rows, Index columns);
  ~GroupSvd();
  GroupSvd(const GroupSvd&) = delete;
  GroupSvd& operator=(const GroupSvd&) = delete;

  /// Gives a group its matrix; each process brings the box that it holds.
  void put(int group, const Box& box, View block);
  /// Each group that was given a matrix factors it.
  void factor();

  /// Each process fetches the box that it wants of a group's U or V^H.
  void get_u(int group, const Box& box, View block);
  void get_vh(int group, const Box& box, View block);
  std::vector<double> singular_values(int group);

 private:
  /// A process's place in its group's grid.
  struct Seat {
    int height;
    int width;
    int row;
    int column;
  };
  struct Cyclic {
    Matrix local;
    std::array<int, 9> descriptor{};
  };
  enum class Direction { to_group, from_group };

  [[nodiscard]] Range members(int group) const;
  [[nodiscard]] Seat seat(int group, int process) const;
  void shape(Cyclic& matrix, Field field, Index rows, Index columns) const;
  void move(Direction direction, int group, Cyclic& matrix, const Box& box, View block);

  Communicator all_;
  int groups_;
  int group_ = 0;
  Index rows_;
  Index columns_;
  std::optional<Communicator> team_;
  int system_handle_ = 0;
  int context_ = 0;
  bool loaded_ = false;
  Cyclic a_;
  Cyclic u_;
  Cyclic vh_;
  std::vector<double> values_;
};

}  // namespace tubal
