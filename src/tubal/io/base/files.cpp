#include "tubal/io/base/files.hpp"

#include "tubal/io/base/disk.hpp"

namespace tubal {

std::string read_text(const std::filesystem::path& path) {
  constexpr Index longest_text = Index{1} << 30;
  return naming(path, [&] {
    const InputFile file(path);
    if (file.size() > longest_text) throw InputError("at over 1 GiB it is too large to be text");
    return file.read_all();
  });
}

void write_text(const std::filesystem::path& path, std::string_view text) {
  naming(path, [&] {
    AsideFile file(path, std::ssize(text));
    file.write(text);
    file.commit();
  });
}

}  // namespace tubal
