// Any bytes as a table. Their number chooses the options.
#include "tests/fuzz/readers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  netrisk::ReadOptions options;
  options.missing = static_cast<netrisk::Missing>(size % 3);
  options.totals = static_cast<netrisk::Totals>(size / 3 % 3);
  if (size % 7 == 0) options.columns["out_strength"] = "out_strength+equity|#4";
  if (size % 5 == 0) options.where[size % 2 == 0 ? "date" : "#1"] = "2024";
  if (size % 11 == 0) options.header_rows = size % 4;
  if (size % 13 == 0) options.form = netrisk::NetworkForm::matrix;
  netrisk::fuzz::try_readers({data, size}, options);
  return 0;
}
