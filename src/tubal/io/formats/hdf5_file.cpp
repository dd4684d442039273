#include "tubal/io/formats/hdf5_file.hpp"

#include <algorithm>
#include <array>

namespace tubal {
namespace {

/// The names of a complex type's real and imaginary members; none for another type.
std::optional<std::array<std::string, 2>> complex_members(hid_t type) {
  if (H5Tget_class(type) != H5T_COMPOUND || H5Tget_nmembers(type) != 2) return std::nullopt;
  std::array<std::string, 2> names;
  for (const unsigned member : {0U, 1U}) {
    const H5T_class_t kind = H5Tget_member_class(type, member);
    const std::unique_ptr<char, herr_t (*)(void*)> name(H5Tget_member_name(type, member),
                                                        H5free_memory);
    if (name == nullptr || (kind != H5T_FLOAT && kind != H5T_INTEGER)) return std::nullopt;
    const std::string word = lower_case(name.get());
    if (word == "r" || word == "re" || word == "real") names[0] = name.get();
    if (word == "i" || word == "im" || word == "imag") names[1] = name.get();
  }
  return names[0].empty() || names[1].empty() ? std::nullopt : std::optional(names);
}

}  // namespace

void do_without_locks([[maybe_unused]] hid_t access) {
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
  hdf5_checked(H5Pset_file_locking(access, false, true));
#endif
}

Hdf5Id open_hdf5(const std::filesystem::path& path) {
  const Hdf5Id access(H5Pcreate(H5P_FILE_ACCESS));
  do_without_locks(access);
  return Hdf5Id(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access));
}

std::string hdf5_path(const std::string& name) {
  return name.substr(std::min(name.find_first_not_of('/'), name.size()));
}

Attribute read_attribute(hid_t object, const char* name) {
  Attribute attribute;
  if (H5Aexists(object, name) <= 0) return attribute;
  const Hdf5Id stored(H5Aopen(object, name, H5P_DEFAULT));
  const Hdf5Id type(H5Aget_type(stored));
  const hssize_t count = H5Sget_simple_extent_npoints(Hdf5Id(H5Aget_space(stored)));
  const H5T_class_t kind = H5Tget_class(type);
  constexpr hssize_t longest = 4096;
  if (count < 1 || count > longest || H5Tget_size(type) > longest) return attribute;
  if (kind == H5T_INTEGER || kind == H5T_FLOAT) {
    attribute.numbers.resize(count);
    attribute.is_real = kind == H5T_FLOAT;
    attribute.is_single = kind == H5T_FLOAT && H5Tget_size(type) <= 4;
    hdf5_checked(H5Aread(stored, H5T_NATIVE_DOUBLE, attribute.numbers.data()));
  } else if (kind == H5T_STRING && count == 1 && H5Tis_variable_str(type) > 0) {
    char* text = nullptr;
    hdf5_checked(H5Aread(stored, type, static_cast<void*>(&text)));
    attribute.text = text != nullptr ? text : "";
    H5free_memory(text);
  } else if (kind == H5T_STRING && count == 1) {
    attribute.text.resize(H5Tget_size(type));
    hdf5_checked(H5Aread(stored, type, attribute.text.data()));
    attribute.text.resize(std::min(attribute.text.find('\0'), attribute.text.size()));
    attribute.text.resize(attribute.text.find_last_not_of(' ') + 1);
  }
  return attribute;
}

Hdf5Id complex_type(const std::string& real, const std::string& imaginary) {
  Hdf5Id pair(H5Tcreate(H5T_COMPOUND, 2 * sizeof(double)));
  hdf5_checked(H5Tinsert(pair, real.c_str(), 0, H5T_NATIVE_DOUBLE));
  hdf5_checked(H5Tinsert(pair, imaginary.c_str(), sizeof(double), H5T_NATIVE_DOUBLE));
  return pair;
}

Hdf5Id memory_type_for(hid_t stored) {
  const auto names = complex_members(stored);
  return names ? complex_type((*names)[0], (*names)[1]) : Hdf5Id(H5Tcopy(H5T_NATIVE_DOUBLE));
}

Variable describe_data_set(hid_t set, const std::string& name) {
  const Hdf5Id space(H5Dget_space(set));
  const Hdf5Id entry(H5Dget_type(set));
  const bool is_complex = complex_members(entry).has_value();
  const Hdf5Id type(is_complex ? H5Tget_member_type(entry, 0) : H5Tcopy(entry));
  std::vector<hsize_t> lengths(hdf5_checked(H5Sget_simple_extent_ndims(space)));
  hdf5_checked(H5Sget_simple_extent_dims(space, lengths.data(), nullptr));
  Variable variable{name,
                    {lengths.begin(), lengths.end()},
                    {Element::Kind::real, static_cast<Index>(H5Tget_size(type))},
                    ""};
  if (is_complex) variable.element.field = Field::complex;
  if (H5Sget_simple_extent_type(space) == H5S_NULL) variable.extents = {0};
  const H5T_class_t kind = H5Tget_class(type);
  if (kind == H5T_INTEGER || kind == H5T_ENUM) {
    // h5py stores a bool as an enumeration.
    const bool flag =
        kind == H5T_ENUM && H5Tget_nmembers(type) == 2 && H5Tget_member_index(type, "TRUE") >= 0;
    variable.element.kind = flag                             ? Element::Kind::boolean
                            : H5Tget_sign(type) == H5T_SGN_2 ? Element::Kind::integer
                                                             : Element::Kind::natural;
  } else if (kind != H5T_FLOAT) {
    variable.flaw = kind == H5T_STRING ? "text" : kind == H5T_COMPOUND ? "compound" : "not numbers";
  }
  variable.is_auxiliary = read_attribute(set, "CLASS").text == "DIMENSION_SCALE";
  return variable;
}

std::vector<Variable> list_data_sets(hid_t file) {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5L_info_t* link, void* list) -> herr_t {
    if (link->type == H5L_TYPE_HARD)
      static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  hdf5_checked(H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, collect, &names));
  std::vector<Variable> variables;
  for (const std::string& name : names) {
    const Hdf5Id object(H5Oopen(file, name.c_str(), H5P_DEFAULT));
    if (H5Iget_type(object) == H5I_DATASET) variables.push_back(describe_data_set(object, name));
  }
  return variables;
}

}  // namespace tubal
