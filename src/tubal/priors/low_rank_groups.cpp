// A group of similar patches is close to low rank, though the whole array is not. For each
// reference patch on a grid, which moves from step to step:
//   1. the nearest patches around it become the columns of X, less their mean;
//   2. with R = t (X^T X + t I)^-1, ridge regression on the group leaves the residuals X R;
//   3. dividing each by R's diagonal leaves the patch out of its own fit, or it would only confirm
//      itself. The patch loses that residual.
#include <array>

#include "tubal/priors/group_algebra.hpp"
#include "tubal/priors/patch_copies.hpp"
#include "tubal/priors/prior.hpp"

namespace tubal {
namespace {

// A patch that is unlike all others would lose everything of its own if it were left out wholly.
constexpr float least_diagonal = 0.3F;
// Of the Gram matrix's trace: a smaller ridge would be lost in its rounding.
constexpr float least_ridge = 2e-6F;

// The corners that are searched. With few slices, large patches gain from following fast motion;
// otherwise more slices gain as much for less.
constexpr Index narrow_reach = 16;
constexpr Index wide_reach = 32;
constexpr Index tube_reach = 24;
constexpr Index few_slices = 8;
constexpr Index wide_patch = 8;
// Distances on a third of the entries are faster, and fit the patches' errors less.
constexpr Index search_thinning = 3;

// Larger tiles repeat less of their margins, and smaller ones keep more processes busy.
constexpr std::array<Index, 3> tile_sides{72, 36, 32};

/// The shape of the patches, and of the search for similar ones.
struct GroupPlan {
  GroupPlan(const Extents& extents, Shape patch, Search search)
      : sides{patch.n1, patch.n2, patch.n3, extents[3]} {
    for (int axis = 0; axis < 4; ++axis) corners.push_back(extents[axis] - sides[axis] + 1);
    const bool is_wide =
        corners[2] <= few_slices && (patch.n1 >= wide_patch || extents[2] < few_slices);
    const Index reach = is_wide && search == Search::far ? wide_reach : narrow_reach;
    reaches = {reach, reach, search == Search::far ? tube_reach : few_slices, 1};
    for (int axis = 0; axis < 4; ++axis) {
      reaches[axis] = std::min(reaches[axis], corners[axis]);
      // A group covers much of its window, so references need not touch.
      const Index side = sides[axis];
      spacings.push_back(axis < 2 ? side + std::max<Index>(2, side / 2)
                                  : std::max<Index>(1, side / 2));
    }
  }

  Extents sides;
  Extents corners;
  Extents reaches;
  Extents spacings;
};

/// How many patches cover each entry of a block. Each patch marks its first and its last column and
/// slice, and running sums fill in the rest.
class Coverage {
 public:
  Coverage(const Extents& extents, const Extents& sides)
      : extents_{extents[0], extents[1], extents[2]},
        across_(sides[1] * extents[0]),
        along_(sides[2] * extents[0] * extents[1]),
        marks_{{}, sides[0]},
        counts_(count_entries(extents_) + across_ + along_ + lane_count) {
    for (const Index first : {Index{0}, across_, along_, across_ + along_}) {
      for (Index i = 0; i < sides[0]; ++i) {
        marks_.offsets.push_back(first + i);
        signs_.push_back(signs_.size() / sides[0] % 3 == 0 ? 1 : -1);
      }
    }
    signs_.resize(signs_.size() + lane_count);
  }

  void add(Index corner) { add_patch(marks_, 1, signs_.data(), &counts_[corner]); }

  /// The marks past a slice's last column fall on the next one's first, so the sums run on.
  void write(std::span<float> to) {
    const auto counts = std::span(counts_).first(to.size());
    for (const Index stride : {extents_[0], extents_[0] * extents_[1]}) {
      for (Index at = stride; at < std::ssize(counts); at += stride)
        combine(1, counts.subspan(at - stride, stride), 1, counts.subspan(at, stride));
    }
    std::ranges::copy(counts, to.begin());
  }

 private:
  Extents extents_;
  Index across_;
  Index along_;
  PatchLayout marks_;
  Floats signs_;
  Floats counts_;
};

/// Shrinks one group after another.
class GroupShrinkage {
 public:
  GroupShrinkage(PatchLayout layout, float noise)
      : layout_(std::move(layout)),
        height_(round_up(layout_.size(), lane_count)),
        // The largest squared singular value of pure noise.
        ridge_(static_cast<float>(
            std::pow(noise * (std::sqrt(group_size) + std::sqrt(layout_.size())), 2))),
        patches_(height_ * group_size + lane_count),
        residuals_(patches_.size()),
        gram_(group_size * group_size) {}

  void add_corrections(const Block& x, std::span<const Index> members, Block& sums) {
    for (Index member = 0; member < group_size; ++member) {
      float* column = &patches_[member * height_];
      copy_patch(layout_, &x[members[member]], column);
      std::fill(column + layout_.size(), column + height_, 0.0F);
    }
    mean_.assign(height_, 0);
    centre(std::span(patches_).first(height_ * group_size), mean_);
    group_gram(patches_.data(), height_, residuals_.data(), gram_.data());
    float trace = 0;
    for (Index member = 0; member < group_size; ++member) trace += diagonal(member);
    const float ridge = std::max(ridge_, least_ridge * trace);
    const float scale = 1 / (trace + ridge);
    for (Index member = 0; member < group_size; ++member) diagonal(member) += ridge;
    invert_scaled(scale, gram_.data());
    group_product(patches_.data(), height_, gram_.data(), residuals_.data());
    for (Index member = 0; member < group_size; ++member) {
      const float weight = -1 / std::max(diagonal(member), least_diagonal / (ridge * scale));
      add_patch(layout_, weight, &residuals_[member * height_], &sums[members[member]]);
    }
  }

 private:
  float& diagonal(Index member) { return gram_[member * (group_size + 1)]; }

  PatchLayout layout_;
  Index height_;  // of a column, with its padding
  float ridge_;
  Floats patches_;
  Floats residuals_;
  Floats mean_;
  Floats gram_;
};

class LowRankGroups final : public Prior {
 public:
  LowRankGroups(const Extents& extents, Shape patch, Search search)
      : extents_(extents), plan_(extents, patch, search) {}

  /// A core counts references, along each axis.
  [[nodiscard]] std::vector<PriorTile> tiles(Index step) const override {
    const std::array references = references_at(step);
    Extents counts;
    Extents longest;
    for (int axis = 0; axis < 3; ++axis) {
      counts.push_back(std::ssize(references[axis]));
      longest.push_back(divide_up(tile_sides[axis], plan_.spacings[axis]));
    }
    const Index searched = count_entries(plan_.reaches) / search_thinning;
    const auto work =
        static_cast<double>(count_entries(plan_.sides) * (searched + 2 * group_size * group_size));
    std::vector<PriorTile> tiles;
    for (const Box& core : cut_evenly(counts, longest)) {
      Box read = whole_box(extents_);
      for (int axis = 0; axis < 3; ++axis) {
        const auto window = [&](Index number) {
          return search_window(references[axis][number], plan_.reaches[axis], plan_.corners[axis]);
        };
        read[axis] = {window(core[axis].begin).begin,
                      window(core[axis].end - 1).end + plan_.sides[axis] - 1};
      }
      tiles.push_back(
          {core, read, read, work * static_cast<double>(count_entries(extents_of(core)))});
      ++tiles.back().written[3].end;
    }
    return tiles;
  }

  [[nodiscard]] Block denoise(Block x, const PriorTile& tile, Index step,
                              float noise) const override {
    const std::array references = references_at(step);
    const Index size = x.size();
    x = with_spare_vector(std::move(x));
    PatchSearch search(x.extents, plan_.sides, plan_.reaches, search_thinning);
    GroupShrinkage shrinkage({patch_offsets(x.extents, plan_.sides), plan_.sides[0]}, noise);
    Coverage coverage(x.extents, plan_.sides);
    Block sums;
    sums.extents = extents_of(tile.written);
    sums.values.resize(count_entries(sums.extents));  // its counts are the spare vector
    Extents corner(4);
    // Along the tubes first, where windows overlap most.
    for (Index j = tile.core[1].begin; j < tile.core[1].end; ++j) {
      for (Index i = tile.core[0].begin; i < tile.core[0].end; ++i) {
        for (Index k = tile.core[2].begin; k < tile.core[2].end; ++k) {
          for (int axis = 0; const Index number : {i, j, k}) {
            corner[axis] = references[axis][number] - tile.read[axis].begin;
            ++axis;
          }
          const std::span members = search.nearest(x, corner, group_size);
          if (std::ssize(members) < group_size) continue;  // the values are not finite
          shrinkage.add_corrections(x, members, sums);
          for (const Index member : members) coverage.add(member);
        }
      }
    }
    coverage.write(std::span(sums.values).subspan(size));
    return sums;
  }

 private:
  [[nodiscard]] std::array<Extents, 3> references_at(Index step) const {
    const auto along = [&](int axis) {
      return reference_corners(plan_.corners[axis], plan_.spacings[axis], axis, step);
    };
    return {along(0), along(1), along(2)};
  }

  Extents extents_;
  GroupPlan plan_;
};

}  // namespace

bool has_groups_of(const Extents& extents, Shape patch) {
  return patch.size() > 0 && patch.n1 <= extents[0] && patch.n2 <= extents[1] &&
         patch.n3 <= extents[2] &&
         count_entries(GroupPlan(extents, patch, Search::near).reaches) >= group_size;
}

std::unique_ptr<Prior> low_rank_groups(const Extents& extents, Shape patch, Search search) {
  return std::make_unique<LowRankGroups>(extents, patch, search);
}

}  // namespace tubal
