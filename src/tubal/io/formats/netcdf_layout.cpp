#include "tubal/io/formats/netcdf_layout.hpp"

#include <fmt/format.h>
#include <netcdf.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace tubal {
namespace {

// Bounds the memory that copying a variable takes.
constexpr Index entries_copied_at_once = Index{1} << 20;

int define_doubles(int group, const char* name, const std::vector<int>& dimensions) {
  int id = 0;
  const double gap = std::nan("");
  netcdf_checked(nc_def_var(group, name, NC_DOUBLE, static_cast<int>(dimensions.size()),
                            dimensions.data(), &id));
  netcdf_checked(nc_def_var_fill(group, id, NC_FILL, &gap));
  return id;
}

bool has_own_type(int group, int id) {
  nc_type type = NC_NAT;
  netcdf_checked(nc_inq_vartype(group, id, &type));
  return type > NC_MAX_ATOMIC_TYPE;
}

struct VariableId {
  int group;
  int id;
};

void copy_attributes(VariableId from, VariableId to, bool is_replaced) {
  int count = 0;
  netcdf_checked(nc_inq_varnatts(from.group, from.id, &count));
  for (int number = 0; number < count; ++number) {
    NetcdfName name{};
    netcdf_checked(nc_inq_attname(from.group, from.id, number, name.data()));
    if (is_replaced && describes_stored_values(name.data())) continue;
    const int status = nc_copy_att(from.group, from.id, name.data(), to.group, to.id);
    // NetCDF-4 keeps some names for itself, and takes no _FillValue of another type.
    if (status != NC_ENAMEINUSE && status != NC_EBADTYPE) netcdf_checked(status);
  }
}

void copy_compression(VariableId from, VariableId to, std::size_t axes) {
  int shuffles = 0;
  int deflates = 0;
  int level = 0;
  if (nc_inq_var_deflate(from.group, from.id, &shuffles, &deflates, &level) != NC_NOERR ||
      deflates == 0 || stored_type(from.group, from.id) == NC_STRING)
    return;
  int storage = 0;
  std::vector<std::size_t> chunk(axes);
  netcdf_checked(nc_inq_var_chunking(from.group, from.id, &storage, chunk.data()));
  netcdf_checked(nc_def_var_chunking(to.group, to.id, storage, chunk.data()));
  netcdf_checked(nc_def_var_deflate(to.group, to.id, shuffles, deflates, level));
}

void copy_entries(VariableId from, VariableId to) {
  const NetcdfEntries source(from.group, from.id);
  NetcdfEntries target(to.group, to.id);
  const Extents& extents = source.extents();
  target.set_extents(extents);
  const Index total = count_entries(extents);
  if (total == 0) return;
  // A run must be a box, so it takes whole rows of one block.
  Index block = total;
  Index row = total / extents[0];
  for (std::size_t axis = 1; row > entries_copied_at_once; ++axis)
    block = std::exchange(row, row / extents[axis]);
  for (Index position = 0; position < total;) {
    const Index count = std::min(entries_copied_at_once / row * row, block - position % block);
    std::vector<char> bytes = source.read(position, count);
    target.write(position, bytes);
    if (stored_type(from.group, from.id) == NC_STRING)
      nc_free_string(count, reinterpret_cast<char**>(bytes.data()));
    position += count;
  }
}

class NetcdfCopier {
 public:
  explicit NetcdfCopier(VariableId replaced) : replaced_(replaced) {}

  void define_group(int from, int to) {
    NetcdfName name{};
    copy_attributes({from, NC_GLOBAL}, {to, NC_GLOBAL}, false);
    const auto list = [&](int* count, int* ids) { return nc_inq_dimids(from, count, ids, 0); };
    for (const int dimension : netcdf_ids(list)) {
      std::size_t length = 0;
      netcdf_checked(nc_inq_dim(from, dimension, name.data(), &length));
      netcdf_checked(nc_def_dim(to, name.data(),
                                is_unlimited(from, dimension) ? NC_UNLIMITED : length,
                                &dimensions_[dimension]));
    }
    for (const int id : variables_of(from)) define_variable({from, id}, to);
    for (const int inner : groups_of(from)) {
      int made = 0;
      netcdf_checked(nc_inq_grpname(inner, name.data()));
      netcdf_checked(nc_def_grp(to, name.data(), &made));
      define_group(inner, made);
    }
  }

  void copy_values() const {
    for (const auto& [from, to] : copies_) copy_entries(from, to);
  }

 private:
  void define_variable(VariableId from, int group) {
    const bool is_replaced = from.group == replaced_.group && from.id == replaced_.id;
    if (!is_replaced && has_own_type(from.group, from.id)) return;
    NetcdfName name{};
    netcdf_checked(nc_inq_varname(from.group, from.id, name.data()));
    std::vector<int> dimensions = dimensions_of(from.group, from.id);
    for (int& dimension : dimensions) dimension = dimensions_[dimension];
    VariableId to{group, 0};
    if (is_replaced) {
      to.id = define_doubles(group, name.data(), dimensions);
    } else {
      netcdf_checked(nc_def_var(group, name.data(), stored_type(from.group, from.id),
                                static_cast<int>(dimensions.size()), dimensions.data(), &to.id));
      copies_.emplace_back(from, to);
    }
    copy_compression(from, to, dimensions.size());
    copy_attributes(from, to, is_replaced);
  }

  VariableId replaced_;
  std::map<int, int> dimensions_;  // the source's ids to the copy's
  std::vector<std::pair<VariableId, VariableId>> copies_;
};

}  // namespace

void lay_out_netcdf(const NetcdfFile& file, const std::string& name, const Extents& extents) {
  std::vector<int> dimensions(extents.size());
  for (std::size_t axis = 0; axis < extents.size(); ++axis) {
    netcdf_checked(nc_def_dim(file.id(), fmt::format("axis_{}", axis + 1).c_str(), extents[axis],
                              &dimensions[axis]));
  }
  define_doubles(file.id(), name.empty() ? default_variable : name.c_str(), dimensions);
  netcdf_checked(nc_enddef(file.id()));
}

void lay_out_netcdf_like(const NetcdfFile& file, const NetcdfFile& source,
                         const NetcdfEntries& replaced) {
  NetcdfCopier copier({replaced.group(), replaced.id()});
  copier.define_group(source.id(), file.id());
  netcdf_checked(nc_enddef(file.id()));
  copier.copy_values();
}

std::vector<std::string> uncopied_variables(int group) {
  std::vector<std::string> names;
  for (const int id : variables_of(group)) {
    NetcdfName name{};
    netcdf_checked(nc_inq_varname(group, id, name.data()));
    if (has_own_type(group, id)) names.emplace_back(name.data());
  }
  for (const int inner : groups_of(group)) {
    const std::vector<std::string> more = uncopied_variables(inner);
    names.insert(names.end(), more.begin(), more.end());
  }
  return names;
}

}  // namespace tubal
