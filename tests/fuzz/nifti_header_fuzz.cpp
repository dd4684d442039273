// Any bytes are either refused or give a header that can be changed to describe floats.
#include <cstdint>
#include <cstdlib>

#include "tubal/core/error.hpp"
#include "tubal/io/formats/nifti_header.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tubal;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  NiftiHeader header;
  try {
    header = parse_nifti_header(bytes);
  } catch (const InputError&) {
    return 0;
  }
  if (count_entries(header.extents) > Index{1} << 56) return 0;
  std::string changed(bytes);
  set_nifti_floats(changed, 4);
  const NiftiHeader again = parse_nifti_header(changed);
  if (again.extents != header.extents || again.element.name() != "float32") std::abort();
  return 0;
}
