#include "tubal/io/formats/nifti_header.hpp"

#include <fmt/format.h>
#include <nifti2_io.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>

#include "tubal/core/error.hpp"

namespace tubal {
namespace {

constexpr Index most_nifti_axes = 7;
constexpr double longest_extensions = 1 << 26;

void swap_nifti(nifti_1_header& header) { nifti_swap_as_nifti1(&header); }
void swap_nifti(nifti_2_header& header) { nifti_swap_as_nifti2(&header); }

template <class Header>
std::optional<std::endian> nifti_order(std::string_view bytes) {
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    if (unsigned_at(bytes, 0, 4, order) == sizeof(Header)) return order;
  }
  return std::nullopt;
}

/// Hands `use` the header in this machine's byte order, and returns its bytes afterwards.
template <class Header, class Use>
std::string with_nifti_as(std::string_view bytes, std::endian order, Use use) {
  Header header{};
  if (bytes.size() < sizeof header) throw InputError("the file is truncated within its header");
  std::memcpy(&header, bytes.data(), sizeof header);
  if (order != std::endian::native) swap_nifti(header);
  use(header, order);
  if (order != std::endian::native) swap_nifti(header);
  return {reinterpret_cast<const char*>(&header), sizeof header};
}

template <class Use>
std::string with_nifti(std::string_view bytes, Use use) {
  if (bytes.size() >= 4) {
    if (const auto order = nifti_order<nifti_1_header>(bytes))
      return with_nifti_as<nifti_1_header>(bytes, *order, use);
    if (const auto order = nifti_order<nifti_2_header>(bytes))
      return with_nifti_as<nifti_2_header>(bytes, *order, use);
  }
  throw InputError("it is not NIfTI, the only format that is read gzipped; unpack it with gunzip");
}

Element nifti_element(int type, std::endian order) {
  int bytes = 0;
  int swapped = 0;
  nifti_datatype_sizes(type, &bytes, &swapped);
  for (const int real : {DT_FLOAT32, DT_FLOAT64}) {
    if (type == real) return {Element::Kind::real, bytes, order};
  }
  for (const int complex : {DT_COMPLEX64, DT_COMPLEX128}) {
    if (type == complex) return {Element::Kind::real, bytes / 2, order, Field::complex};
  }
  for (const int integer : {DT_INT8, DT_INT16, DT_INT32, DT_INT64}) {
    if (type == integer) return {Element::Kind::integer, bytes, order};
  }
  for (const int natural : {DT_UINT8, DT_UINT16, DT_UINT32, DT_UINT64}) {
    if (type == natural) return {Element::Kind::natural, bytes, order};
  }
  throw InputError(fmt::format("its voxels are of type {}; only real and complex numbers are read",
                               nifti_datatype_string(type)));
}

/// The sform if there is one, and else the qform.
template <class Header>
std::optional<NiftiAffine> nifti_affine(const Header& header) {
  if (header.sform_code <= 0 && header.qform_code <= 0) return std::nullopt;
  const nifti_dmat44 rigid = nifti_quatern_to_dmat44(
      header.quatern_b, header.quatern_c, header.quatern_d, header.qoffset_x, header.qoffset_y,
      header.qoffset_z, header.pixdim[1], header.pixdim[2], header.pixdim[3], header.pixdim[0]);
  NiftiAffine affine{};
  for (std::size_t column = 0; column < 4; ++column) {
    const std::array<double, 3> general{header.srow_x[column], header.srow_y[column],
                                        header.srow_z[column]};
    for (std::size_t row = 0; row < 3; ++row)
      affine[row][column] = header.sform_code > 0 ? general[row] : rigid.m[row][column];
  }
  return affine;
}

template <class Header>
std::string plain_header(const Extents& extents, std::string_view magic) {
  Header header{};
  header.sizeof_hdr = sizeof header;
  std::ranges::copy(magic, header.magic);
  Extents lengths{std::max<Index>(1, std::ssize(extents))};
  lengths.insert(lengths.end(), extents.begin(), extents.end());
  lengths.resize(1 + most_nifti_axes, 1);
  for (Index at = 0; at <= most_nifti_axes; ++at) {
    header.dim[at] = static_cast<std::remove_extent_t<decltype(header.dim)>>(lengths[at]);
    header.pixdim[at] = 1;
  }
  std::string bytes(sizeof header + 4, '\0');
  std::memcpy(bytes.data(), &header, sizeof header);
  set_nifti_floats(bytes, 8);
  return bytes;
}

}  // namespace

NiftiHeader parse_nifti_header(std::string_view bytes) {
  NiftiHeader found;
  with_nifti(bytes, [&](const auto& header, std::endian order) {
    if (header.magic[0] != 'n' || header.magic[1] != '+')
      throw InputError("it is half of a NIfTI pair; join it with: nib-convert FILE out.nii");
    const auto offset = static_cast<double>(header.vox_offset);
    if (header.dim[0] < 1 || header.dim[0] > most_nifti_axes || !(offset >= 0))
      throw InputError("its NIfTI header is damaged");
    if (offset > longest_extensions) throw InputError("its header passes the limit of 64 MiB");
    found.extents.resize(header.dim[0]);
    for (Index axis = 0; axis < header.dim[0]; ++axis) found.extents[axis] = header.dim[axis + 1];
    found.element = nifti_element(header.datatype, order);
    count_entries({count_entries(found.extents), found.element.entry_bytes()});
    found.length = std::max<Index>(sizeof header + 4, static_cast<Index>(offset));
    found.affine = nifti_affine(header);
    if (header.scl_slope == 0 || !std::isfinite(header.scl_slope)) return;
    if (!std::isfinite(header.scl_inter)) throw InputError("its scl_inter is not a finite number");
    found.slope = header.scl_slope;
    found.intercept = header.scl_inter;
  });
  return found;
}

std::vector<AxisLabel> nifti_labels(const NiftiHeader& header) {
  if (!header.affine) return {};
  const NiftiAffine& affine = *header.affine;
  constexpr std::array names{"left-right", "back-front", "foot-head"};
  std::array<double, 3> steps{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    steps[axis] = std::hypot(affine[0][axis], affine[1][axis], affine[2][axis]);
    if (!std::isnormal(steps[axis])) return {};
  }
  const auto nearness = [&](const std::array<std::size_t, 3>& rows) {
    double sum = 0;
    for (std::size_t axis = 0; axis < 3; ++axis)
      sum += std::abs(affine[rows[axis]][axis]) / steps[axis];
    return sum;
  };
  std::array<std::size_t, 3> nearest{0, 1, 2};
  for (std::array rows = nearest; std::ranges::next_permutation(rows).found;) {
    if (nearness(rows) > nearness(nearest)) nearest = rows;
  }
  // A coordinate is the distance along the axis, so an oblique volume's do not depend on the
  // others.
  std::vector<AxisLabel> labels;
  for (std::size_t axis = 0; axis < std::min<std::size_t>(3, header.extents.size()); ++axis) {
    const double step = std::copysign(steps[axis], affine[nearest[axis]][axis]);
    double first = 0;
    for (const auto& row : affine) first += row[3] * row[axis] / step;
    labels.push_back(even_axis({names[nearest[axis]]}, header.extents[axis], first, step));
    for (const auto& row : affine) labels.back().direction.push_back(row[axis] / step);
  }
  return labels;
}

void clear_nifti_meaning(std::string& header) {
  const std::string changed = with_nifti(header, [](auto& fields, std::endian /*order*/) {
    fields.cal_min = 0;
    fields.cal_max = 0;
    fields.intent_code = NIFTI_INTENT_NONE;
  });
  std::ranges::copy(changed, header.begin());
}

void set_nifti_floats(std::string& header, Index bytes, Field field) {
  const std::string changed = with_nifti(header, [&](auto& fields, std::endian /*order*/) {
    fields.datatype = bytes == 4 ? DT_FLOAT32 : DT_FLOAT64;
    if (field == Field::complex) fields.datatype = bytes == 4 ? DT_COMPLEX64 : DT_COMPLEX128;
    fields.bitpix = static_cast<short>(8 * bytes * parts(field));
    fields.vox_offset = static_cast<decltype(fields.vox_offset)>(header.size());
    fields.scl_slope = 1;
    fields.scl_inter = 0;
  });
  std::ranges::copy(changed, header.begin());
}

std::string plain_nifti_header(const Extents& extents) {
  using namespace std::string_view_literals;
  if (std::ssize(extents) > most_nifti_axes) throw InputError("NIfTI holds at most 7 axes");
  const bool is_short = std::ranges::all_of(extents, [](Index length) { return length <= 0x7fff; });
  return is_short ? plain_header<nifti_1_header>(extents, "n+1\0"sv)
                  : plain_header<nifti_2_header>(extents, "n+2\0\r\n\x1a\n"sv);
}

}  // namespace tubal
