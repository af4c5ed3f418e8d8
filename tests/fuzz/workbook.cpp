// Any bytes as the parts of a workbook: the sheet, the shared strings and the styles, separated by form feeds.
// They are zipped here, because a fuzzer cannot get past an archive's checksums.
#include <zip.h>

#include "tests/fuzz/readers.hpp"

namespace {

using netrisk::fuzz::require;

constexpr std::string_view kWorkbook = R"(<workbook><sheets><sheet name="S" r:id="a"/></sheets></workbook>)";
constexpr std::string_view kRelations = R"(<Relationships><Relationship Id="a" Type="x/worksheet" Target="sheet.xml"/>)"
                                        R"(<Relationship Id="b" Type="x/sharedStrings" Target="strings.xml"/>)"
                                        R"(<Relationship Id="c" Type="x/styles" Target="styles.xml"/></Relationships>)";

std::string zipped(std::string_view parts) {
  zip_source_t* memory = zip_source_buffer_create(nullptr, 0, 0, nullptr);
  zip_t* archive = zip_open_from_source(memory, ZIP_TRUNCATE, nullptr);
  zip_source_keep(memory);
  const auto add = [&](const char* name, std::string_view content) {
    const zip_int64_t index =
        zip_file_add(archive, name, zip_source_buffer(archive, content.data(), content.size(), 0), 0);
    require(zip_set_file_compression(archive, static_cast<zip_uint64_t>(index), ZIP_CM_STORE, 0) == 0);
  };
  add("xl/workbook.xml", kWorkbook);
  add("xl/_rels/workbook.xml.rels", kRelations);
  for (const char* name : {"xl/sheet.xml", "xl/strings.xml", "xl/styles.xml"}) {
    const std::string_view part = parts.substr(0, parts.find('\f'));
    parts.remove_prefix(std::min(part.size() + 1, parts.size()));
    add(name, part.empty() ? "<none/>" : part);
  }
  zip_stat_t status;
  require(zip_close(archive) == 0 && zip_source_stat(memory, &status) == 0 && zip_source_open(memory) == 0);
  std::string bytes(status.size, '\0');
  zip_source_read(memory, bytes.data(), bytes.size());
  zip_source_close(memory);
  zip_source_free(memory);
  return bytes;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  netrisk::fuzz::try_readers(zipped({data, size}), {});
  return 0;
}
