#include "tubal/parallel/grid.hpp"

namespace tubal {

int grid_height(int processes) {
  int height = 1;
  for (int divisor = 2; divisor * divisor <= processes; ++divisor) {
    if (processes % divisor == 0) height = divisor;
  }
  return height;
}

Grid::Grid(MPI_Comm parent)
    : all_(parent),
      height_(grid_height(all_.size())),
      row_(all_.split(all_.process() % height_)),
      column_(all_.split(all_.process() / height_)) {}

Range Grid::rows(Index n1, int process) const { return split({0, n1}, height_, process % height_); }

Range Grid::columns(Index n2, int process) const {
  return split({0, n2}, width(), process / height_);
}

Box Grid::box(const Extents& extents) const {
  Box mine = whole_box(extents);
  mine.at(0) = rows(extents.at(0));
  mine.at(1) = columns(extents.at(1));
  return mine;
}

}  // namespace tubal
