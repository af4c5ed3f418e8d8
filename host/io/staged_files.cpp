#include "host/io/staged_files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstring>

#include "host/base/messages.hpp"
#include "netrisk/write.hpp"

namespace netrisk {
namespace {

// Returns the error number, or 0.
int write_all(int file, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = write(file, content.data(), content.size());
    if (written < 0 && errno != EINTR) return errno;
    if (written > 0) content.remove_prefix(static_cast<std::size_t>(written));
  }
  // A full disk or quota may show only when the data is flushed.
  return fsync(file) == 0 || errno == EINVAL ? 0 : errno;
}

}  // namespace

void fail_to_write(const std::filesystem::path& path, int error) {
  throw std::runtime_error(fmt::format("{} cannot be written: {}. Files that were there before are unchanged.",
                                       printable(path.string(), 4096), std::strerror(error)));
}

StagedFiles::~StagedFiles() {
  for (const Staged& file : files_) unlink(file.temporary.c_str());
}

void StagedFiles::add(const std::filesystem::path& path, std::string_view content) {
  static std::atomic<unsigned> serial{0};
  std::error_code ignored;
  const std::filesystem::file_status status = std::filesystem::status(path, ignored);
  if (std::filesystem::exists(status) && !std::filesystem::is_regular_file(status)) {
    fail_to_write(path, std::filesystem::is_directory(status) ? EISDIR : EPERM);
  }
  const std::filesystem::path temporary =
      path.parent_path() / fmt::format(".{}.{}.{}.part", path.filename().string(), getpid(), serial++);
  const int file = open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file < 0) fail_to_write(path, errno);
  files_.push_back({temporary, path});
  const int error = write_all(file, content);
  if (close(file) != 0 && error == 0) fail_to_write(path, errno);
  if (error != 0) fail_to_write(path, error);
}

void StagedFiles::commit() {
  for (; !files_.empty(); files_.pop_back()) {
    if (rename(files_.back().temporary.c_str(), files_.back().path.c_str()) != 0)
      fail_to_write(files_.back().path, errno);
  }
}

void write_file(const std::filesystem::path& path, std::string_view content) {
  StagedFiles staged;
  staged.add(path, content);
  staged.commit();
}

}  // namespace netrisk
